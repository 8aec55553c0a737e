#include "transfer.h"
#include "tools/content/client/channel.h"

#include <crumb/base/random.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#define RETRIES 2
#define RETRY_NS (100 * CRUMB_MS)

static const char *header(const struct crumb_transfer *transfer, const char *name)
{
    struct curl_header *found;
    return curl_easy_header(transfer->curl, name, 0, CURLH_HEADER, -1, &found) == CURLHE_OK
               ? found->value
               : "";
}

/* RFC 9110, 8.8: only a strong ETag, or a time at least a second old, vouches for every byte. */
static void read_validator(const struct crumb_transfer *transfer, struct crumb_response *response)
{
    const char *tag = header(transfer, "ETag");
    bool is_strong = tag[0] != '\0' && strncmp(tag, "W/", 2) != 0;
    uint64_t hash = XXH3_64bits(tag, strlen(tag));
    time_t modified = curl_getdate(header(transfer, "Last-Modified"), NULL);
    time_t date = curl_getdate(header(transfer, "Date"), NULL);
    /* Servers make their tags from that time too. */
    response->is_young = modified >= 0 && modified == date;
    if (!response->is_young && (is_strong || modified >= 0))
        response->validator = crumb_mix(hash + (is_strong ? 0 : (uint64_t)modified)) | 1;
}

/* Takes `before` and then a number off the front of `text`. */
static bool take_number(const char **text, const char *before, uint64_t *number)
{
    size_t size = strlen(before);
    if (strncasecmp(*text, before, size) != 0 || strspn(*text + size, "0123456789") == 0)
        return false;
    char *end;
    *number = strtoull(*text + size, &end, 10);
    *text = end;
    return *number <= INT64_MAX;
}

static long status_of(const struct crumb_transfer *transfer)
{
    long status = 0;
    curl_easy_getinfo(transfer->curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static bool is_for_receiver(long status)
{
    return status == 200 || status == 206 || status == 416;
}

static void begin(struct crumb_transfer *transfer)
{
    struct crumb_response response = {.status = status_of(transfer)};
    const char *text =
        header(transfer, response.status == 206 ? "Content-Range" : "Content-Length");
    bool has_size = response.status == 206 ? take_number(&text, "bytes ", &response.first_byte) &&
                                                 take_number(&text, "-", &response.last_byte) &&
                                                 take_number(&text, "/", &response.size_bytes)
                                           : take_number(&text, "", &response.size_bytes);
    if (!has_size)
        response.size_bytes = CRUMB_NEVER;
    read_validator(transfer, &response);
    transfer->has_begun = true;
    transfer->is_unwanted = !transfer->receiver->begin(transfer, &response);
}

static size_t take_body(char *bytes, size_t one, size_t size, void *context)
{
    struct crumb_transfer *transfer = context;
    if (!is_for_receiver(status_of(transfer)))
        return 0;
    transfer->due_ns = transfer->web->now_ns + transfer->web->timeout_ns;
    if (!transfer->has_begun)
        begin(transfer);
    if (!transfer->is_unwanted)
        transfer->is_unwanted =
            !transfer->receiver->take(transfer, (struct crumb_bytes){(uint8_t *)bytes, one * size});
    return transfer->is_unwanted ? 0 : size;
}

const char *crumb_transfer_start(struct crumb_transfer *transfer, const char *path,
                                 uint64_t delay_ns)
{
    char *url = crumb_bases_locate(&transfer->web->bases, path);
    if (url == NULL)
        return "the name is of no file";
    CURL *curl = transfer->curl = curl_easy_init();
    curl_easy_setopt(curl, CURLOPT_URL, url);
    curl_free(url);
    if (curl == NULL)
        return "the publisher is out of memory";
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
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_QUICK_EXIT, 1L); /* or a time-out would wait for the resolver */
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, 1L << 17);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(curl, CURLOPT_PRIVATE, transfer);
    transfer->redirects = transfer->retries = 0;
    transfer->due_ns = transfer->web->now_ns + delay_ns;
    LIST_INSERT_HEAD(&transfer->web->transfers, transfer, link);
    return NULL;
}

static void halt(struct crumb_transfer *transfer)
{
    if (transfer->is_running)
        curl_multi_remove_handle(transfer->web->multi, transfer->curl);
    transfer->is_running = false;
}

void crumb_transfer_cancel(struct crumb_transfer *transfer)
{
    if (transfer->curl == NULL)
        return;
    halt(transfer);
    curl_easy_cleanup(transfer->curl);
    transfer->curl = NULL;
    LIST_REMOVE(transfer, link);
}

static void end(struct crumb_transfer *transfer, const char *problem)
{
    crumb_transfer_cancel(transfer);
    transfer->receiver->end(transfer, problem);
}

/* For what the publisher's owner can mend. Consumers choose the names, so the log is rationed. */
static void fail(struct crumb_transfer *transfer, struct crumb_string problem)
{
    struct crumb_web *web = transfer->web;
    if (web->logged_ns == 0 || web->now_ns >= web->logged_ns + CRUMB_SECOND) {
        fprintf(stderr, "crumb: %s\n", problem.text);
        web->logged_ns = web->now_ns;
    }
    end(transfer, problem.text);
}

static void redirect(struct crumb_transfer *transfer, long status)
{
    /* Relative to the URL that was asked, which libcurl knows only once it has the whole body. */
    const char *asked = NULL;
    char *next = NULL;
    CURLU *url = curl_url();
    curl_easy_getinfo(transfer->curl, CURLINFO_EFFECTIVE_URL, &asked);
    const char *location = header(transfer, "Location");
    if (location[0] != '\0' && curl_url_set(url, CURLUPART_URL, asked, 0) == CURLUE_OK &&
        curl_url_set(url, CURLUPART_URL, location, 0) == CURLUE_OK)
        curl_url_get(url, CURLUPART_URL, &next, 0);
    curl_url_cleanup(url);
    if (next == NULL)
        fail(transfer, crumb_sprintf("the origin answers with HTTP %ld", status));
    else if (!crumb_bases_hold(&transfer->web->bases, next))
        fail(transfer, crumb_sprintf("the origin redirects out of the published URL; to follow, "
                                     "publish with --allow-redirect"));
    else if (transfer->redirects++ == CRUMB_ORIGIN_REDIRECTS)
        fail(transfer, crumb_sprintf("the origin redirects too often"));
    else
        curl_easy_setopt(transfer->curl, CURLOPT_URL, next);
    curl_free(next);
}

static void conclude(struct crumb_transfer *transfer, CURLcode code)
{
    long status = status_of(transfer);
    bool has_own_failure = status == 0 || is_for_receiver(status);
    if (code == CURLE_OK && is_for_receiver(status) && !transfer->has_begun)
        begin(transfer); /* the body is empty */
    halt(transfer);
    transfer->due_ns = transfer->web->now_ns;
    if (transfer->is_unwanted || (code == CURLE_OK && transfer->has_begun))
        end(transfer, NULL);
    else if (status == 404 || status == 410)
        end(transfer, crumb_sprintf("no such file (HTTP %ld)", status).text);
    else if (status / 100 == 3)
        redirect(transfer, status);
    else if ((has_own_failure || status >= 500 || status == 429) && transfer->retries < RETRIES)
        transfer->due_ns += RETRY_NS << transfer->retries++;
    else if (has_own_failure)
        fail(transfer, crumb_sprintf("the origin fails: %s", curl_easy_strerror(code)));
    else
        fail(transfer, crumb_sprintf("the origin answers with HTTP %ld", status));
}

static void run_timers(struct crumb_web *web)
{
    struct crumb_transfer *transfer = LIST_FIRST(&web->transfers);
    while (transfer != NULL) {
        if (transfer->due_ns > web->now_ns) {
            transfer = LIST_NEXT(transfer, link);
        } else if (transfer->is_running) {
            fail(transfer, crumb_sprintf("the origin timed out after %s",
                                         crumb_duration_format(web->timeout_ns).text));
            transfer = LIST_FIRST(&web->transfers); /* its receiver may have changed the list */
        } else {
            transfer->is_running = true;
            transfer->has_begun = transfer->is_unwanted = false;
            transfer->due_ns = web->now_ns + web->timeout_ns;
            curl_multi_add_handle(web->multi, transfer->curl);
        }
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
