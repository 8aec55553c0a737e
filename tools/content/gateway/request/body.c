#include "body.h"

#include <stdlib.h>

#define BLOCK_BYTES (2 * CRUMB_FETCH_ROOM_BYTES)

static enum crumb_fetch_result prepare_page(struct crumb_http_request *request)
{
    size_t skipped = request->gateway->prefix.size;
    request->page = request->page != NULL ? request->page : malloc(sizeof(*request->page));
    if (request->page == NULL) {
        crumb_fail(&request->fetch->error, "no memory for a listing");
        return CRUMB_FETCH_FAILED;
    }
    crumb_page_start(request->page, (struct crumb_bytes){request->name.at + skipped,
                                                         request->name.size - skipped});
    return crumb_fetch_read(request->fetch, &request->page->listing);
}

enum crumb_fetch_result crumb_body_prepare(struct crumb_http_request *request,
                                           struct crumb_span *span)
{
    struct crumb_fetch *fetch = request->fetch;
    if (fetch->info.is_listing)
        return prepare_page(request);
    free(request->page); /* of a version that was a listing */
    request->page = NULL;
    if (fetch->info.has_size && span->size > 0) {
        uint32_t step = fetch->info.segment_bytes;
        crumb_fetch_seek(fetch, (struct crumb_position){span->start / step, span->start % step},
                         (span->start + span->size - 1) / step + 1);
    }
    struct crumb_writer start = crumb_writer_on(
        request->start_storage, CRUMB_MIN(sizeof(request->start_storage), span->size));
    enum crumb_fetch_result result =
        span->size > 0 ? crumb_fetch_read(fetch, &start) : CRUMB_FETCH_READ;
    request->start = crumb_written(&start);
    if (span->size == CRUMB_NEVER && crumb_fetch_is_done(fetch))
        span->size = start.size;
    return result;
}

/* Moves as much as fits. */
static void move(struct crumb_bytes *from, struct crumb_writer *out)
{
    size_t size = CRUMB_MIN(from->size, out->capacity - out->size);
    crumb_write_bytes(out, (struct crumb_bytes){from->at, size});
    *from = (struct crumb_bytes){from->at + size, from->size - size};
}

static bool read_more(struct crumb_fetch *fetch, struct crumb_writer *out)
{
    enum crumb_fetch_result result = crumb_fetch_read(fetch, out);
    if (result == CRUMB_FETCH_CHANGED)
        crumb_fail(&fetch->error, "%s has changed", crumb_name_string(fetch->name).text);
    return result == CRUMB_FETCH_READ;
}

/* These two leave `out` empty at the end of the body. */

static bool read_file(struct crumb_http_request *request, struct crumb_writer *out)
{
    out->capacity = CRUMB_MIN(out->capacity, request->size_bytes - request->access.body_bytes);
    move(&request->start, out);
    return out->size > 0 || out->capacity == 0 || read_more(request->fetch, out);
}

static bool read_page(struct crumb_http_request *request, struct crumb_writer *out)
{
    struct crumb_fetch *fetch = request->fetch;
    while (out->size < out->capacity) {
        enum crumb_page_step step = crumb_page_next(request->page, crumb_fetch_is_done(fetch));
        if (step == CRUMB_PAGE_BROKEN)
            return crumb_fail(&fetch->error, "%s has an entry that is no file's name",
                              crumb_name_string(fetch->name).text);
        if (step == CRUMB_PAGE_TEXT)
            move(&request->page->text, out);
        else if (step == CRUMB_PAGE_ENDED || out->size > 0)
            break;
        else if (!read_more(fetch, &request->page->listing))
            return false;
    }
    return true;
}

/* Without a length or chunks, as in HTTP/1.0, a client would take an orderly close for the end of
 * the body. Dissolving the connection sends it a reset. */
static ssize_t break_off(struct crumb_http_request *request)
{
    const struct crumb_fetch *fetch = request->fetch;
    if (!fetch->is_interrupted)
        crumb_logger_warn(&request->gateway->warnings, "a reply was broken off: %s",
                          fetch->error.text);
    if (request->size_bytes == CRUMB_NEVER && strcmp(request->access.version, "HTTP/1.0") == 0)
        (void)connect(fetch->client, &(struct sockaddr){.sa_family = AF_UNSPEC},
                      sizeof(struct sockaddr));
    return MHD_CONTENT_READER_END_WITH_ERROR;
}

static ssize_t read_body(void *context, uint64_t position, char *block, size_t capacity)
{
    struct crumb_http_request *request = context;
    struct crumb_writer out = crumb_writer_on(block, capacity);
    (void)position;
    crumb_request_begin_wait(request);
    bool good = request->page != NULL ? read_page(request, &out) : read_file(request, &out);
    crumb_request_end_wait(request);
    if (!good)
        return break_off(request);
    request->access.body_bytes += out.size;
    return out.size > 0 ? (ssize_t)out.size : MHD_CONTENT_READER_END_OF_STREAM;
}

struct MHD_Response *crumb_body_response(struct crumb_http_request *request, uint64_t size_bytes)
{
    request->size_bytes = size_bytes;

    return MHD_create_response_from_callback(
        size_bytes != CRUMB_NEVER ? size_bytes : MHD_SIZE_UNKNOWN,
        CRUMB_MIN(CRUMB_MAX(size_bytes, 1), BLOCK_BYTES), read_body, request, NULL);
}
