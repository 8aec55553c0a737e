/* crumb stats: a running router's figures. */
#include "view.h"

#include <crumb/base/config/router.h>
#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>

#include <curl/curl.h>
#include <jansson.h>

#include <langinfo.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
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

static bool aim(struct viewer *viewer, const char *path, struct crumb_error *error)
{
    CURLU *url = curl_url();
    char *text = NULL;
    bool is_bare = strstr(viewer->address, "://") == NULL;
    struct crumb_string given = crumb_sprintf("%s%s", is_bare ? "http://" : "", viewer->address);
    bool good = strncmp(given.text, "http", 4) == 0 &&
                curl_url_set(url, CURLUPART_URL, given.text, 0) == CURLUE_OK &&
                curl_url_set(url, CURLUPART_PATH, path, 0) == CURLUE_OK &&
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

static json_t *fetch(struct viewer *viewer, const char *path, struct crumb_error *error)
{
    if (!aim(viewer, path, error))
        return NULL;
    viewer->reply_size = 0;
    CURLcode code = curl_easy_perform(viewer->curl);
    if (code != CURLE_OK) {
        crumb_fail(error, "no statistics from %s: %s; is a router running with that as its http?",
                   viewer->address, curl_easy_strerror(code));
        return NULL;
    }
    json_t *reply = json_loadb(viewer->reply, viewer->reply_size, 0, NULL);
    return reply != NULL ? reply : json_null();
}

static bool locale_is_utf8(void)
{
    locale_t locale = newlocale(LC_CTYPE_MASK, "", NULL);
    if (locale == NULL)
        return false;
    bool is_utf8 = strcmp(nl_langinfo_l(CODESET, locale), "UTF-8") == 0;
    freelocale(locale);
    return is_utf8;
}

/* A terminal that is watched is drawn over, not cleared, so that it does not flicker. */
static void draw(const struct viewer *viewer, json_t *stats, const json_t *history)
{
    struct crumb_screen screen = {UINT_MAX, UINT_MAX, locale_is_utf8(), "\n"};
    struct winsize size;
    bool in_place =
        viewer->watch && ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0;
    if (in_place) {
        screen = (struct crumb_screen){size.ws_row, size.ws_col, screen.has_blocks, "\033[K\n"};
        fputs("\033[H", stdout);
    }
    crumb_stats_print(&screen, stats, history);
    if (viewer->watch)
        fputs(in_place ? "\033[J" : "\n", stdout);
}

static bool show(struct viewer *viewer, struct crumb_error *error)
{
    json_t *stats = fetch(viewer, "/stats.json", error);
    json_t *history = NULL;
    bool good =
        stats != NULL &&
        (json_is_integer(json_object_get(stats, "requests")) ||
         crumb_fail(error, "%s answers, but is no Crumb router; check the port", viewer->address));
    if (good && viewer->json) {
        size_t indent = viewer->watch ? 0 : JSON_INDENT(2);
        json_dumpf(stats, stdout, indent | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
        putchar('\n');
    } else if (good) {
        history = fetch(viewer, "/history.json", error);
        draw(viewer, stats, history);
    }
    json_decref(history);
    json_decref(stats);
    return good;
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
                    ? (viewer.watch ? watch : show)(&viewer, error)
                    : crumb_fail(error, "no memory for an HTTP client");
    free(viewer.reply);
    curl_easy_cleanup(viewer.curl);
    return good;
}
