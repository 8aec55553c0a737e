#include "answer.h"
#include "body.h"
#include "tools/content/gateway/http/media.h"
#include "tools/content/gateway/http/target.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

/* Room for the name, and for the keywords that a fetch adds to it. */
#define MOST_NAME_BYTES (CRUMB_MAX_FILE_NAME_BYTES - 4)

static bool is_head(const struct crumb_http_request *request)
{
    return strcmp(request->access.method, "HEAD") == 0;
}

static bool queue(struct crumb_http_request *request, unsigned status,
                  struct MHD_Response *response)
{
    request->access.status = status;
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    bool good = MHD_queue_response(request->connection, status, response) == MHD_YES;
    MHD_destroy_response(response);
    return good;
}

/* With one more field, unless `field` is NULL. */
static bool say(struct crumb_http_request *request, unsigned status, const char *text,
                const char *field, const char *value)
{
    char body[sizeof(request->fetch->error.text) + 1];
    snprintf(body, sizeof(body), "%s\n", text);
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(body), body, MHD_RESPMEM_MUST_COPY);
    if (response == NULL)
        return false;
    request->access.body_bytes = is_head(request) ? 0 : strlen(body);
    MHD_add_response_header(response, "Content-Type", "text/plain; charset=utf-8");
    MHD_add_response_header(response, "Cache-Control", "no-store");
    if (field != NULL)
        MHD_add_response_header(response, field, value);
    return queue(request, status, response);
}

bool crumb_answer_text(struct crumb_http_request *request, unsigned status, const char *text)
{
    return say(request, status, text, status == 405 ? "Allow" : NULL, "GET, HEAD");
}

/* It is made from the name and not from the target, so it cannot lead to another host. */
static bool redirect_to_folder(struct crumb_http_request *request)
{
    char location[3 * CRUMB_MAX_FILE_NAME_BYTES + 2];
    struct crumb_writer out = crumb_writer_on(location, sizeof(location));
    size_t skipped = request->gateway->prefix.size;
    struct crumb_bytes steps = {request->name.at + skipped, request->name.size - skipped};
    crumb_write_fixed(&out, '/', 1);
    for (struct crumb_tlv step; crumb_tlv_next(&steps, &step);) {
        crumb_write_url_step(&out, step.value);
        crumb_write_fixed(&out, '/', 1);
    }
    location[out.size] = '\0';
    return say(request, 301, "This is a folder; its path ends in a slash.", "Location", location);
}

static bool answer_problem(struct crumb_http_request *request, bool is_folder)
{
    const struct crumb_fetch *fetch = request->fetch;
    if (fetch->is_interrupted)
        return false;
    if (fetch->problem == CRUMB_PROBLEM_FOLDER && !is_folder)
        return redirect_to_folder(request);
    if (fetch->problem == CRUMB_PROBLEM_FORBIDDEN || fetch->problem == CRUMB_PROBLEM_MISSING)
        return crumb_answer_text(request, fetch->problem, fetch->error.text);
    crumb_logger_warn(&request->gateway->warnings, "%s", fetch->error.text);
    return crumb_answer_text(request, fetch->problem == CRUMB_PROBLEM_SILENT ? 504 : 502,
                             fetch->error.text);
}

static struct crumb_string etag_of(const struct crumb_file_info *info)
{
    struct crumb_bytes name = info->versioned;
    uint64_t version = 0;
    crumb_name_pop_number(&name, CRUMB_TLV_VERSION, &version);
    return crumb_sprintf("\"%016" PRIx64 "\"", version);
}

static struct crumb_string media_type_of(const struct crumb_http_request *request, bool is_folder)
{
    const struct crumb_file_info *info = &request->fetch->info;
    struct crumb_bytes name = request->name;
    struct crumb_bytes last = {0};
    if (info->media_type.size > 0 && !info->is_listing)
        return crumb_sprintf("%.*s", (int)info->media_type.size, info->media_type.at);
    crumb_name_pop(&name, CRUMB_TLV_GENERIC, &last);
    return crumb_sprintf("%s", is_folder || info->is_listing ? "text/html; charset=utf-8"
                                                             : crumb_media_type_of(last));
}

/* The client may keep the file for what is left of the origin's time, and no longer. */
static struct crumb_string cache_control_of(const struct crumb_fetch *fetch, uint64_t now_seconds)
{
    const struct crumb_file_info *info = &fetch->info;
    if (info->no_store || fetch->is_stale || info->expires_seconds <= now_seconds)
        return crumb_sprintf("%s", info->no_store ? "no-store" : "no-cache");
    return crumb_sprintf("max-age=%" PRIu64 "%s",
                         CRUMB_MIN(info->expires_seconds - now_seconds, INT32_MAX),
                         info->must_revalidate ? ", must-revalidate" : "");
}

static bool answer_file(struct crumb_http_request *request, bool is_folder, unsigned status,
                        const struct crumb_representation *file, struct crumb_span span)
{
    const struct crumb_fetch *fetch = request->fetch;
    if (status == 412)
        return say(request, status, "The file is not the one that was expected.", "ETag",
                   file->etag);
    if (status == 416)
        return say(request, status, "The range is outside the file.", "Content-Range",
                   crumb_sprintf("bytes */%" PRIu64, file->size_bytes).text);
    struct MHD_Response *response = crumb_body_response(request, span.size);
    if (response == NULL)
        return false;
    /* libmicrohttpd 0.9.75 sends the last chunk even of a body that is left out. With this there
     * are no chunks, and the connection ends after the head. */
    if (span.size == CRUMB_NEVER && (status == 304 || is_head(request)))
        MHD_set_response_options(response, MHD_RF_HTTP_1_0_COMPATIBLE_STRICT, MHD_RO_END);
    MHD_add_response_header(response, "ETag", file->etag);
    MHD_add_response_header(response, "Cache-Control",
                            cache_control_of(fetch, (uint64_t)time(NULL)).text);
    if (file->modified_seconds != 0)
        MHD_add_response_header(response, "Last-Modified",
                                crumb_http_date(file->modified_seconds).text);
    if (status != 304)
        MHD_add_response_header(response, "Content-Type", media_type_of(request, is_folder).text);
    if (fetch->info.is_listing)
        MHD_add_response_header(response, "Content-Security-Policy", "default-src 'none'");
    else if (fetch->assembly.count != CRUMB_NEVER)
        MHD_add_response_header(response, "Accept-Ranges", "bytes");
    if (status == 206)
        MHD_add_response_header(response, "Content-Range",
                                crumb_sprintf("bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, span.start,
                                              span.start + span.size - 1, file->size_bytes)
                                    .text);
    if (fetch->is_stale) {
        MHD_add_response_header(response, "Warning", "110 - \"Response is Stale\"");
        crumb_logger_warn(&request->gateway->warnings,
                          "%s may be stale: its source does not answer, so this is a cached copy",
                          crumb_name_string(fetch->name).text);
    }
    return queue(request, status, response);
}

/* A time that has only just come could stand for a second change too (RFC 9110, section 8.8.2.2).
 */
static uint64_t modified_seconds_of(const struct crumb_file_info *info)
{
    return !info->is_listing && info->modified_seconds < (uint64_t)time(NULL)
               ? info->modified_seconds
               : 0;
}

/* The fetch is open. If the file changes before its first byte, the request is judged again. */
static bool answer_open(struct crumb_http_request *request, bool is_folder)
{
    struct crumb_fetch *fetch = request->fetch;
    const struct crumb_file_info *info = &fetch->info;
    const struct crumb_conditions conditions = {
        .if_match = crumb_request_field(request, "If-Match"),
        .if_none_match = crumb_request_field(request, "If-None-Match"),
        .if_modified_since = crumb_request_field(request, "If-Modified-Since"),
        .if_unmodified_since = crumb_request_field(request, "If-Unmodified-Since"),
        .range = is_head(request) ? NULL : crumb_request_field(request, "Range"),
        .if_range = crumb_request_field(request, "If-Range"),
    };
    for (enum crumb_fetch_result result = CRUMB_FETCH_CHANGED; result == CRUMB_FETCH_CHANGED;) {
        bool needs_size =
            !info->has_size && !info->is_listing && (conditions.range != NULL || is_head(request));
        result = needs_size ? crumb_fetch_measure(fetch) : CRUMB_FETCH_READ;
        if (result != CRUMB_FETCH_READ)
            continue;
        const struct crumb_string etag = etag_of(info);
        const struct crumb_representation file = {
            etag.text, modified_seconds_of(info),
            info->has_size && !info->is_listing ? info->size_bytes : CRUMB_NEVER};
        struct crumb_span span;
        unsigned status = crumb_conditions_judge(&conditions, &file, &span);
        if (status < 300 && !is_head(request))
            result = crumb_body_prepare(request, &span);
        if (result == CRUMB_FETCH_READ)
            return answer_file(request, is_folder, status, &file, span);
    }
    return answer_problem(request, is_folder);
}

/* A router takes commands under these from its own machine, which the client need not be. */
static bool is_scoped(struct crumb_bytes name)
{
    struct crumb_tlv first;
    return crumb_tlv_next(&name, &first) &&
           (crumb_bytes_equal(first.value, crumb_text_bytes("localhost")) ||
            crumb_bytes_equal(first.value, crumb_text_bytes("localhop")));
}

bool crumb_answer(struct crumb_http_request *request)
{
    struct crumb_writer name = crumb_writer_on(request->name_storage, MOST_NAME_BYTES);
    crumb_write_bytes(&name, request->gateway->prefix);
    bool is_folder;
    unsigned refusal = crumb_target_parse(request->target, &name, &is_folder);
    request->name = crumb_written(&name);
    if (refusal != 0)
        return crumb_answer_text(
            request, refusal,
            refusal == 414 ? "The path is too long for a name."
                           : "A path starts with a slash, and a % in it takes two hex digits.");
    if (name.size == 0)
        return crumb_answer_text(request, 404,
                                 "Ask for a file or a folder by its name, such as /files/.");
    if (request->gateway->prefix.size == 0 && is_scoped(request->name))
        return crumb_answer_text(request, 403,
                                 "Names under /localhost and /localhop are not served.");
    if (!crumb_request_take_fetch(request))
        return crumb_answer_text(request, 503, "The gateway has no memory for another request.");
    bool is_open = is_folder ? crumb_fetch_open_listing(request->fetch, request->name)
                             : crumb_fetch_open(request->fetch, request->name);
    return is_open ? answer_open(request, is_folder) : answer_problem(request, is_folder);
}
