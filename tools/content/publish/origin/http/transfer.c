#include "transfer.h"
#include "tools/content/client/channel.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#define RETRIES 2
#define RETRY_NS (100 * CRUMB_MS)
/* How long a refusal is remembered: if it does not say, and at most. */
#define REFUSAL_NS (2 * CRUMB_SECOND)
#define MOST_REFUSAL_NS (60 * CRUMB_SECOND)

static const char *get_header(void *curl, const char *name, size_t index)
{
    struct curl_header *found;
    return curl_easy_header(curl, name, index, CURLH_HEADER, -1, &found) == CURLHE_OK ? found->value
                                                                                      : NULL;
}

static struct crumb_headers headers_of(const struct crumb_transfer *transfer)
{
    struct crumb_headers headers = {
        0, get_header, transfer->curl, transfer->asked_ns, transfer->web->now_ns, time(NULL)};
    curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &headers.status);
    return headers;
}

static const char *url_of(const struct crumb_transfer *transfer)
{
    const char *url = NULL;
    curl_easy_getinfo(transfer->curl, CURLINFO_EFFECTIVE_URL, &url);
    return url != NULL ? url : "";
}

const char *crumb_transfer_location(const struct crumb_transfer *transfer)
{
    return transfer->location != NULL || transfer->redirects > 0 ? url_of(transfer) : NULL;
}

uint64_t crumb_location_hash(const char *location)
{
    return location != NULL ? XXH3_64bits(location, strlen(location)) : 0;
}

static void set_condition(struct crumb_transfer *transfer, const char *location)
{
    curl_slist_free_all(transfer->condition);
    transfer->condition = NULL;
    if (transfer->tag.text[0] != '\0' && crumb_location_hash(location) == transfer->tagged_at)
        transfer->condition =
            curl_slist_append(NULL, crumb_sprintf("If-None-Match: %s", transfer->tag.text).text);
    curl_easy_setopt(transfer->curl, CURLOPT_HTTPHEADER, transfer->condition);
}

static bool is_for_receiver(const struct crumb_transfer *transfer, long status)
{
    return status == 200 || status == 203 || status == 204 || status == 206 || status == 416 ||
           (status == 304 && transfer->condition != NULL);
}

/* An answer is fresh only while every redirect that led to it is. */
static struct crumb_caching at_end_of_route(const struct crumb_transfer *transfer,
                                            struct crumb_caching caching)
{
    const struct crumb_caching *route = &transfer->route;
    caching.must_revalidate |= route->must_revalidate;
    caching.has_lifetime |= route->has_lifetime && route->fresh_until_ns == 0;
    if (route->has_lifetime)
        caching.fresh_until_ns = CRUMB_MIN(caching.fresh_until_ns, route->fresh_until_ns);
    return caching;
}

static void begin(struct crumb_transfer *transfer, const struct crumb_headers *headers)
{
    struct crumb_response response = crumb_response_read(headers);
    response.facts.caching = at_end_of_route(transfer, response.facts.caching);
    /* RFC 9110, 8.8.1: a validator says nothing about another URL. */
    const char *location = crumb_transfer_location(transfer);
    if (location != NULL && response.validator != 0)
        response.validator =
            XXH3_64bits_withSeed(location, strlen(location), response.validator) | 1;
    transfer->has_begun = true;
    if (response.is_whole && response.coding == CRUMB_CODING_UNKNOWN)
        transfer->decoding_problem = "is not one of gzip, deflate, br and zstd";
    else if (response.is_whole && response.coding != CRUMB_CODING_NONE &&
             (transfer->decoder = crumb_decoder_create(response.coding)) == NULL)
        transfer->decoding_problem = "finds no memory";
    else
        transfer->is_unwanted = !transfer->receiver->begin(transfer, &response);
}

static bool goes_on(const struct crumb_transfer *transfer)
{
    return !transfer->is_unwanted && transfer->decoding_problem == NULL;
}

static size_t take_body(char *at, size_t one, size_t size, void *context)
{
    struct crumb_transfer *transfer = context;
    if (!transfer->has_begun) {
        struct crumb_headers headers = headers_of(transfer);
        if (!is_for_receiver(transfer, headers.status))
            return 0;
        begin(transfer, &headers);
    }
    transfer->due_ns = transfer->web->now_ns + transfer->web->timeout_ns;
    struct crumb_bytes input = {(uint8_t *)at, one * size};
    if (transfer->decoder == NULL && goes_on(transfer))
        transfer->is_unwanted = !transfer->receiver->take(transfer, input);
    for (struct crumb_bytes plain; transfer->decoder != NULL && goes_on(transfer);) {
        if (!crumb_decoder_step(transfer->decoder, &input, &plain))
            transfer->decoding_problem = "is damaged";
        else if (plain.size > 0)
            transfer->is_unwanted = !transfer->receiver->take(transfer, plain);
        else if (input.size == 0)
            break;
    }
    return goes_on(transfer) ? size : 0;
}

bool crumb_transfer_start(struct crumb_transfer *transfer, uint64_t delay_ns,
                          struct crumb_failure *failure)
{
    char *url = crumb_bases_locate(&transfer->web->bases, transfer->path);
    CURL *curl = transfer->curl = url != NULL ? curl_easy_init() : NULL;
    if (curl == NULL) {
        *failure = url == NULL ? *CRUMB_FAILURE(MISSING, "the name is of no file")
                               : *CRUMB_FAILURE(FAILED, "the publisher is out of memory");
        curl_free(url);
        return false;
    }
    curl_easy_setopt(curl, CURLOPT_URL, transfer->location != NULL ? transfer->location : url);
    curl_free(url);
    if (transfer->wanted_bytes > 0)
        curl_easy_setopt(curl, CURLOPT_RANGE,
                         crumb_sprintf("%" PRIu64 "-%" PRIu64, transfer->first_byte,
                                       transfer->first_byte + transfer->wanted_bytes - 1)
                             .text);
    if (transfer->web->ca_file != NULL) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, transfer->web->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "crumb/" CRUMB_VERSION);
    curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "identity");
    curl_easy_setopt(curl, CURLOPT_HTTP_CONTENT_DECODING, 0L);
    curl_easy_setopt(curl, CURLOPT_FRESH_CONNECT, (long)transfer->needs_new_connection);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_QUICK_EXIT, 1L); /* or a time-out would wait for the resolver */
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, 1L << 17);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(curl, CURLOPT_PRIVATE, transfer);
    set_condition(transfer, transfer->location);
    transfer->redirects = transfer->retries = 0;
    transfer->route = (struct crumb_caching){0};
    transfer->due_ns = transfer->web->now_ns + delay_ns;
    LIST_INSERT_HEAD(&transfer->web->transfers, transfer, link);
    return true;
}

static void halt(struct crumb_transfer *transfer)
{
    if (transfer->is_running)
        curl_multi_remove_handle(transfer->web->multi, transfer->curl);
    transfer->is_running = false;
    crumb_decoder_free(transfer->decoder);
    transfer->decoder = NULL;
}

void crumb_transfer_cancel(struct crumb_transfer *transfer)
{
    if (transfer->curl == NULL)
        return;
    halt(transfer);
    curl_easy_cleanup(transfer->curl);
    curl_slist_free_all(transfer->condition);
    transfer->condition = NULL;
    transfer->curl = NULL;
    LIST_REMOVE(transfer, link);
}

static void end(struct crumb_transfer *transfer, const struct crumb_failure *failure)
{
    crumb_transfer_cancel(transfer);
    transfer->receiver->end(transfer, failure);
}

void crumb_web_log(struct crumb_web *web, const char *path, const char *text)
{
    if (web->logged_ns != 0 && web->now_ns < web->logged_ns + CRUMB_SECOND)
        return;
    fprintf(stderr, "crumb: %s: %s\n", crumb_escape_terminal(crumb_text_bytes(path)).text, text);
    web->logged_ns = web->now_ns;
}

static void fail(struct crumb_transfer *transfer, const struct crumb_failure *failure)
{
    crumb_web_log(transfer->web, transfer->path, failure->why.text);
    end(transfer, failure);
}

static uint64_t hash_of_path(const struct crumb_transfer *transfer)
{
    return XXH3_64bits(transfer->path, strlen(transfer->path));
}

static void note_pause(const struct crumb_transfer *transfer, uint64_t pause_ns)
{
    struct crumb_web *web = transfer->web;
    struct crumb_pause *pause = &web->pause;
    if (pause->until_ns <= web->now_ns) {
        *pause = (struct crumb_pause){web->now_ns + pause_ns, hash_of_path(transfer), false};
    } else if (pause_ns > 0) {
        pause->is_for_all |= pause->path_hash != hash_of_path(transfer);
        pause->until_ns = CRUMB_MAX(pause->until_ns, web->now_ns + pause_ns);
    }
}

/* Until when the server does not want this request. */
static uint64_t paused_until_ns(const struct crumb_transfer *transfer)
{
    const struct crumb_pause *pause = &transfer->web->pause;
    return pause->is_for_all || pause->path_hash == hash_of_path(transfer) ? pause->until_ns : 0;
}

static void refuse(struct crumb_transfer *transfer, const struct crumb_headers *headers)
{
    long status = headers->status;
    bool is_missing = status == 404 || status == 410;
    struct crumb_failure failure =
        is_missing ? *CRUMB_FAILURE(MISSING, "no such file (HTTP %ld)", status)
                   : *CRUMB_FAILURE(FAILED, "the origin answers with HTTP %ld", status);
    if (status == 401 || status == 403 || status == 451)
        failure.kind = CRUMB_PROBLEM_FORBIDDEN;
    else if (status == 408 || status == 504)
        failure.kind = CRUMB_PROBLEM_SILENT;
    /* RFC 9110, 15.1 lists the errors that may be reused unless they say otherwise. */
    struct crumb_caching caching = crumb_caching_read(headers);
    uint64_t now_ns = transfer->web->now_ns;
    if (caching.has_lifetime)
        failure.until_ns = CRUMB_MIN(caching.fresh_until_ns, now_ns + MOST_REFUSAL_NS);
    else if (is_missing || status == 405 || status == 414 || status == 501)
        failure.until_ns = now_ns + REFUSAL_NS;
    failure.until_ns = CRUMB_MAX(failure.until_ns, paused_until_ns(transfer));
    (is_missing ? end : fail)(transfer, &failure);
}

/* RFC 9110, 15.4: without a lifetime of its own, only a permanent redirect may be reused. */
static void extend_route(struct crumb_transfer *transfer, const struct crumb_headers *headers)
{
    struct crumb_caching step = crumb_caching_read(headers);
    struct crumb_caching *route = &transfer->route;
    route->must_revalidate |= step.must_revalidate;
    if (!step.has_lifetime && (headers->status == 301 || headers->status == 308))
        return;
    if (!route->has_lifetime || step.fresh_until_ns < route->fresh_until_ns)
        route->fresh_until_ns = step.fresh_until_ns;
    route->has_lifetime = true;
}

static void redirect(struct crumb_transfer *transfer, const struct crumb_headers *headers)
{
    const char *location = get_header(transfer->curl, "Location", 0);
    char *next = location != NULL ? crumb_url_follow(url_of(transfer), location) : NULL;
    if (next == NULL) {
        refuse(transfer, headers);
    } else if (crumb_bases_is_folder(&transfer->web->bases, transfer->path, next)) {
        end(transfer, CRUMB_FAILURE(FOLDER, "it is a folder"));
    } else if (!crumb_bases_hold(&transfer->web->bases, next)) {
        fail(transfer, CRUMB_FAILURE(FAILED, "the origin redirects out of the published URL; to "
                                             "follow, publish with --allow-redirect"));
    } else if (transfer->redirects++ == CRUMB_ORIGIN_REDIRECTS) {
        fail(transfer, CRUMB_FAILURE(FAILED, "the origin redirects too often"));
    } else {
        extend_route(transfer, headers);
        curl_easy_setopt(transfer->curl, CURLOPT_URL, next);
        set_condition(transfer, next);
    }
    curl_free(next);
}

static void conclude(struct crumb_transfer *transfer, CURLcode code)
{
    struct crumb_headers headers = headers_of(transfer);
    long status = headers.status;
    bool has_own_failure = status < 200 || is_for_receiver(transfer, status);
    if (code == CURLE_OK && is_for_receiver(transfer, status) && !transfer->has_begun)
        begin(transfer, &headers); /* the body is empty */
    if (code == CURLE_OK && transfer->decoder != NULL &&
        !crumb_decoder_is_complete(transfer->decoder))
        code = CURLE_PARTIAL_FILE;
    halt(transfer);
    transfer->due_ns = transfer->web->now_ns;
    if (!has_own_failure)
        note_pause(transfer, crumb_retry_after_ns(&headers));
    bool may_pass =
        has_own_failure || status == 408 || status == 429 || (status >= 500 && status != 501);
    if (transfer->decoding_problem != NULL)
        fail(transfer,
             CRUMB_FAILURE(FAILED, "the origin's Content-Encoding %s", transfer->decoding_problem));
    else if (transfer->is_unwanted || (code == CURLE_OK && transfer->has_begun))
        end(transfer, NULL);
    else if (status / 100 == 3 && !has_own_failure)
        redirect(transfer, &headers);
    else if (may_pass && transfer->retries < RETRIES)
        transfer->due_ns += RETRY_NS << transfer->retries++;
    else if (has_own_failure)
        fail(transfer, CRUMB_FAILURE(FAILED, "the origin fails: %s", curl_easy_strerror(code)));
    else
        refuse(transfer, &headers);
}

/* For one that is due. Returns false if it has ended. */
static bool advance(struct crumb_transfer *transfer)
{
    struct crumb_web *web = transfer->web;
    uint64_t paused_ns = paused_until_ns(transfer);
    if (transfer->is_running) {
        fail(transfer, CRUMB_FAILURE(SILENT, "the origin timed out after %s",
                                     crumb_duration_format(web->timeout_ns).text));
        return false;
    }
    if (paused_ns > web->now_ns + web->timeout_ns) {
        struct crumb_failure *failure =
            CRUMB_FAILURE(FAILED, "the origin is busy, and asks not to be tried for %" PRIu64 "s",
                          (paused_ns - web->now_ns + CRUMB_SECOND - 1) / CRUMB_SECOND);
        failure->until_ns = paused_ns;
        fail(transfer, failure);
        return false;
    }
    if (paused_ns > web->now_ns) {
        transfer->due_ns = paused_ns;
        return true;
    }
    transfer->is_running = true;
    transfer->has_begun = transfer->is_unwanted = false;
    transfer->decoding_problem = NULL;
    transfer->asked_ns = web->now_ns;
    transfer->due_ns = web->now_ns + web->timeout_ns;
    curl_multi_add_handle(web->multi, transfer->curl);
    return true;
}

static void run_timers(struct crumb_web *web)
{
    for (struct crumb_transfer *transfer = LIST_FIRST(&web->transfers); transfer != NULL;) {
        /* The receiver of one that ends may change the list. */
        bool has_ended = transfer->due_ns <= web->now_ns && !advance(transfer);
        transfer = has_ended ? LIST_FIRST(&web->transfers) : LIST_NEXT(transfer, link);
    }
}

void crumb_web_wait(struct crumb_web *web, struct pollfd *watched, unsigned count, int most_ms)
{
    struct curl_waitfd extra[1 + CRUMB_PUBLISH_CHANNELS];
    for (unsigned i = 0; i < count; i++) {
        int events = ((watched[i].events & POLLIN) != 0 ? CURL_WAIT_POLLIN : 0) |
                     ((watched[i].events & POLLOUT) != 0 ? CURL_WAIT_POLLOUT : 0);
        extra[i] = (struct curl_waitfd){watched[i].fd, (short)events, 0};
    }
    for (const struct crumb_transfer *transfer = LIST_FIRST(&web->transfers); transfer != NULL;
         transfer = LIST_NEXT(transfer, link))
        most_ms = CRUMB_MIN(most_ms, crumb_poll_ms(transfer->due_ns, web->now_ns));
    curl_multi_poll(web->multi, extra, count, most_ms, NULL);
    for (unsigned i = 0; i < count; i++)
        watched[i].revents = (extra[i].revents & CURL_WAIT_POLLIN) != 0 ? POLLIN : 0;
}

void crumb_web_work(struct crumb_web *web, uint64_t now_ns)
{
    int count;
    web->now_ns = now_ns;
    curl_multi_perform(web->multi, &count);
    for (CURLMsg *message; (message = curl_multi_info_read(web->multi, &count)) != NULL;) {
        void *transfer = NULL;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
        conclude(transfer, message->data.result);
    }
    run_timers(web);
}
