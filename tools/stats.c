/* crumb stats: a running router's figures. */
#include "client/content.h"
#include "clock.h"
#include "commands.h"
#include "flags.h"
#include "signals.h"

#include <crumb/config.h>

#include <curl/curl.h>
#include <jansson.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MOST_REPLY_BYTES (4 << 20)
#define TIMEOUT_MS 5000L

struct viewer {
    const char *address;
    bool json;
    bool watch;
    uint64_t interval_ns;
    CURL *curl;
    char *reply;
    size_t reply_size;
    /* Of the refresh before, for the request rate. */
    uint64_t before_ns;
    double requests_before;
};

static size_t take_reply(char *bytes, size_t one, size_t size, void *context)
{
    struct viewer *viewer = context;
    if (one * size > MOST_REPLY_BYTES - viewer->reply_size)
        return 0;
    memcpy(viewer->reply + viewer->reply_size, bytes, size);
    viewer->reply_size += size;
    return size;
}

static bool aim(struct viewer *viewer, struct crumb_error *error)
{
    CURLU *url = curl_url();
    char *text = NULL;
    bool is_bare = strstr(viewer->address, "://") == NULL;
    struct crumb_phrase given = crumb_phrase_of("%s%s", is_bare ? "http://" : "", viewer->address);
    bool good = strncmp(given.text, "http", 4) == 0 &&
                curl_url_set(url, CURLUPART_URL, given.text, 0) == CURLUE_OK &&
                curl_url_set(url, CURLUPART_PATH, "/stats.json", 0) == CURLUE_OK &&
                curl_url_get(url, CURLUPART_URL, &text, 0) == CURLUE_OK;
    curl_easy_setopt(viewer->curl, CURLOPT_URL, text);
    curl_free(text);
    curl_url_cleanup(url);
    curl_easy_setopt(viewer->curl, CURLOPT_PROXY, "");
    curl_easy_setopt(viewer->curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(viewer->curl, CURLOPT_FAILONERROR, 1L);
    curl_easy_setopt(viewer->curl, CURLOPT_TIMEOUT_MS, TIMEOUT_MS);
    curl_easy_setopt(viewer->curl, CURLOPT_WRITEFUNCTION, take_reply);
    curl_easy_setopt(viewer->curl, CURLOPT_WRITEDATA, viewer);
    if (!good || strchr(viewer->address, ':') == NULL)
        return crumb_reject(error, "\"%s\" is not HOST:PORT; write the router's http key, as in %s",
                            viewer->address, CRUMB_DEFAULT_HTTP);
    return true;
}

static json_t *fetch(struct viewer *viewer, struct crumb_error *error)
{
    viewer->reply_size = 0;
    CURLcode code = curl_easy_perform(viewer->curl);
    if (code != CURLE_OK) {
        crumb_fail(error, "no statistics from %s: %s; is a router running with that as its http?",
                   viewer->address, curl_easy_strerror(code));
        return NULL;
    }
    json_t *stats = json_loadb(viewer->reply, viewer->reply_size, 0, NULL);
    if (json_is_integer(json_object_get(stats, "requests")))
        return stats;
    json_decref(stats);
    crumb_fail(error, "%s answers, but is no Crumb router; check the port", viewer->address);
    return NULL;
}

/* The reply is another program's text, which must not steer the terminal. */
static struct crumb_phrase plain(const char *text)
{
    return crumb_plain_phrase(crumb_text_bytes(text == NULL ? "" : text));
}

static double number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void print_requests(struct viewer *viewer, const json_t *stats)
{
    static const char *const outcomes[] = {"hits", "search_hits", "aggregated", "forwarded",
                                           "refused"};
    double requests = number(stats, "requests");
    uint64_t now_ns = crumb_now_ns();
    printf("%-14s %14.0f", "requests", requests);
    if (viewer->before_ns != 0 && requests >= viewer->requests_before)
        printf("  %.0f a second", (requests - viewer->requests_before) * (double)CRUMB_SECOND /
                                      (double)(now_ns - viewer->before_ns));
    putchar('\n');
    viewer->before_ns = now_ns;
    viewer->requests_before = requests;
    for (size_t i = 0; i < CRUMB_LENGTH(outcomes); i++) {
        double count = number(stats, outcomes[i]);
        printf("  %-12s %14.0f  %5.1f%%\n", outcomes[i], count, 100 * count / fmax(requests, 1));
    }
}

static void print_tables(const json_t *stats)
{
    const json_t *store = json_object_get(stats, "store");
    printf("%-14s %14.0f  objects, %s of %s\n", "store", number(store, "objects"),
           crumb_size_format((uint64_t)number(store, "bytes")).text,
           crumb_size_format((uint64_t)number(store, "capacity_bytes")).text);
    printf("%-14s %14.0f\n", "counters", number(stats, "counters"));
    printf("%-14s %14.0f\n", "breadcrumbs", number(stats, "breadcrumbs"));
    const json_t *model = json_object_get(stats, "model");
    printf("%-14s %14s  hit rate %.3f measured, %.3f predicted, over %.0f s\n", "model",
           plain(json_string_value(json_object_get(model, "state"))).text,
           number(model, "measured_hit_rate"), number(model, "predicted_hit_rate"),
           number(model, "window_seconds"));
}

static void print_drops(json_t *drops)
{
    double total = 0;
    for (void *at = json_object_iter(drops); at != NULL; at = json_object_iter_next(drops, at))
        total += json_number_value(json_object_iter_value(at));
    printf("%-14s %14.0f\n", "drops", total);
    for (void *at = json_object_iter(drops); at != NULL; at = json_object_iter_next(drops, at)) {
        double count = json_number_value(json_object_iter_value(at));
        if (count > 0)
            printf("  %-18s %8.0f\n", plain(json_object_iter_key(at)).text, count);
    }
}

static bool show(struct viewer *viewer, struct crumb_error *error)
{
    json_t *stats = fetch(viewer, error);
    if (stats == NULL)
        return false;
    if (viewer->json) {
        size_t indent = viewer->watch ? 0 : JSON_INDENT(2);
        json_dumpf(stats, stdout, indent | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
        putchar('\n');
    } else {
        if (viewer->watch)
            fputs(isatty(STDOUT_FILENO) ? "\033[H\033[J" : "\n", stdout);
        print_requests(viewer, stats);
        print_tables(stats);
        print_drops(json_object_get(stats, "drops"));
    }
    json_decref(stats);
    return true;
}

/* Once it has seen the router it outlasts a restart. It ends when its reader does. */
static bool watch(struct viewer *viewer, struct crumb_error *error)
{
    crumb_signals_hold();
    if (!show(viewer, error))
        return false;
    while (fflush(stdout) == 0 && !crumb_signals_wait(viewer->interval_ns)) {
        if (!show(viewer, error))
            fprintf(stderr, "crumb: %s\n", error->text);
    }
    clearerr(stdout);
    return true;
}

bool crumb_stats_main(int argc, char **argv, struct crumb_error *error)
{
    struct viewer viewer = {.address = CRUMB_DEFAULT_HTTP, .interval_ns = CRUMB_SECOND};
    const struct crumb_flag flags[] = {
        {"[HOST:PORT]", NULL, CRUMB_TEXT(&viewer.address), "The router's http address"},
        {"--json", NULL, CRUMB_BOOL(&viewer.json), "Print every figure, as JSON"},
        {"--watch", NULL, CRUMB_BOOL(&viewer.watch), "Refresh until interrupted"},
        {"--interval", "TIME",
         CRUMB_DURATION(&viewer.interval_ns, 10 * CRUMB_MS, 3600 * CRUMB_SECOND),
         "Between refreshes"},
    };
    const struct crumb_usage usage = {"stats", "Shows a running router's figures.", flags,
                                      CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    viewer.curl = curl_easy_init();
    viewer.reply = malloc(MOST_REPLY_BYTES);
    bool good = viewer.curl != NULL && viewer.reply != NULL
                    ? aim(&viewer, error) && (viewer.watch ? watch : show)(&viewer, error)
                    : crumb_fail(error, "no memory for an HTTP client");
    free(viewer.reply);
    curl_easy_cleanup(viewer.curl);
    return good;
}
