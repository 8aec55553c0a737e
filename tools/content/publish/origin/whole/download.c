#include "download.h"
#include "tools/content/publish/origin/versions.h"

#include <errno.h>
#include <stdlib.h>

/* A file that is young for longer than this is made anew for each request. */
#define YOUTH_WAITS 5
#define YOUTH_WAIT_NS (250 * CRUMB_MS)
/* After this many responses of another version, no server of the origin has the wanted one. */
#define WHOLE_TRIES 4
/* A download that failed part of the way is not begun again at once: it might do so for ever. */
#define BROKEN_DOWNLOAD_NS (5 * CRUMB_SECOND)

static bool fail(struct crumb_download *download, const struct crumb_failure *failure)
{
    crumb_web_log(download->transfer.web, download->transfer.path, failure->why.text);
    download->has_failed = true;
    download->failure = *failure;
    return false;
}

static bool fail_to_spool(struct crumb_download *download)
{
    return fail(download, CRUMB_FAILURE(FAILED, "cannot spool it in $TMPDIR: %s", strerror(errno)));
}

static bool have_room(struct crumb_download *download, uint64_t more_bytes)
{
    struct crumb_origin *origin = crumb_origin_of(&download->transfer);
    return crumb_versions_make_room(origin, more_bytes) ||
           fail(download,
                CRUMB_FAILURE(FAILED, "the origin gives it only whole, and --spool %s is too small",
                              crumb_size_format(origin->spool_bytes).text));
}

static bool open_spool(struct crumb_download *download, struct crumb_spool **spool)
{
    uint64_t size_bytes = download->response.size_bytes;
    if (size_bytes != CRUMB_NEVER && !have_room(download, size_bytes))
        return false;
    *spool = crumb_spool_open(&crumb_origin_of(&download->transfer)->spooled_bytes);
    return *spool != NULL || fail_to_spool(download);
}

/* Counts those that serve a version, or else those that serve a look. */
static unsigned count_downloads(const struct crumb_origin *origin, bool of_versions)
{
    unsigned count = 0;
    for (size_t i = 0; i < CRUMB_LENGTH(origin->downloads); i++)
        count +=
            of_versions ? origin->downloads[i].version != NULL : origin->downloads[i].item != NULL;
    return count;
}

static void end_look(struct crumb_download *download, struct crumb_web_version *version)
{
    version->version.facts = download->response.facts;
    version->round += version->version.facts.caching.no_store;
    version->failed_until_ns = 0;
    crumb_item_found(crumb_origin_of(&download->transfer)->catalog, &version->version);
    download->item = NULL;
}

/* Ends the look with a new version, which takes its spool if it has one. NULL for no memory. */
static struct crumb_web_version *add_version(struct crumb_download *download, uint64_t identity)
{
    struct crumb_web_version *version = calloc(1, sizeof(*version));
    if (version == NULL) {
        fail(download, CRUMB_FAILURE(FAILED, "the publisher is out of memory"));
        return NULL;
    }
    version->version.size_bytes = download->response.size_bytes;
    version->validators[0] = download->response.validator;
    if (download->response.validator != 0)
        version->tag = download->response.tag;
    version->location = download->location;
    version->spool = download->spool;
    download->location = NULL;
    download->spool = NULL;
    crumb_item_add(crumb_origin_of(&download->transfer)->catalog, download->item, &version->version,
                   identity);
    end_look(download, version);
    return version;
}

/* Waiting pays if it saves a large download, or lets one be served as it arrives. */
static bool should_wait(const struct crumb_download *download)
{
    const struct crumb_response *response = &download->response;
    bool is_large = response->has_strong_tag && response->size_bytes != CRUMB_NEVER &&
                    response->size_bytes > CRUMB_ORIGIN_BLOCK_BYTES;
    return response->is_young && download->tries < YOUTH_WAITS &&
           (response->is_range || (is_large && !response->facts.caching.no_store));
}

/* What names the content of a whole body before it has come, or 0 if it must come first. That is so
 * if it has no validator, or may turn out to be a version that routers hold already. */
static uint64_t early_identity(struct crumb_download *download)
{
    struct crumb_origin *origin = crumb_origin_of(&download->transfer);
    const struct crumb_response *response = &download->response;
    if (response->facts.caching.no_store)
        return crumb_random_next(&origin->random) | 1;
    bool may_have_twin = response->size_bytes != CRUMB_NEVER ||
                         crumb_item_is_unsteady(origin, download->item, response->validator);
    return may_have_twin && crumb_versions_twin(download->item, response->size_bytes, NULL) != NULL
               ? 0
               : response->validator;
}

static bool begin_look(struct crumb_download *download)
{
    const struct crumb_response *response = &download->response;
    const char *location = crumb_transfer_location(&download->transfer);
    crumb_spool_free(download->spool);
    free(download->location);
    download->spool = NULL;
    download->location = location != NULL ? strdup(location) : NULL;
    if (!response->is_whole) /* reading its one byte keeps the connection */
        return response->is_range && response->last_byte == 0;
    if (should_wait(download) || crumb_versions_match(download->item, response) != NULL ||
        !open_spool(download, &download->spool))
        return false;
    uint64_t identity = early_identity(download);
    if (identity == 0 ||
        count_downloads(crumb_origin_of(&download->transfer), true) == CRUMB_ORIGIN_DOWNLOADS)
        return true;
    download->version = add_version(download, identity);
    if (download->version == NULL)
        return false;
    download->version->download = download;
    download->transfer.location = download->version->location;
    download->transfer.tag = (struct crumb_tag){""};
    download->tries = 0;
    return true;
}

static bool begin_version(struct crumb_download *download)
{
    struct crumb_origin *origin = crumb_origin_of(&download->transfer);
    struct crumb_web_version *version = download->version;
    const struct crumb_response *response = &download->response;
    if (version->version.item == NULL)
        return false;
    download->is_wrong = !response->is_whole || !crumb_response_is_of(response, version);
    /* A file that has merely changed keeps its new validator. */
    if (version->rival != 0 && response->validator != version->rival)
        crumb_item_note_unsteady(origin, version->version.item);
    return !download->is_wrong && (version->spool != NULL || open_spool(download, &version->spool));
}

static bool begin(struct crumb_transfer *transfer, const struct crumb_response *response)
{
    struct crumb_download *download = (struct crumb_download *)transfer;
    download->response = *response;
    download->position = 0;
    return download->version != NULL ? begin_version(download) : begin_look(download);
}

static bool take(struct crumb_transfer *transfer, struct crumb_bytes bytes)
{
    struct crumb_download *download = (struct crumb_download *)transfer;
    struct crumb_spool *spool =
        download->version != NULL ? download->version->spool : download->spool;
    if (spool == NULL)
        return bytes.size <= 1;
    /* After a retry, the spool has the start already. */
    size_t held = CRUMB_MIN(bytes.size, spool->size_bytes - download->position);
    download->position += bytes.size;
    bytes = (struct crumb_bytes){bytes.at + held, bytes.size - held};
    crumb_origin_of(transfer)->catalog->has_news |= download->version != NULL;
    return have_room(download, bytes.size) &&
           (crumb_spool_append(spool, bytes) || fail_to_spool(download));
}

static void ask(struct crumb_download *download, uint64_t wanted_bytes, uint64_t delay_ns)
{
    download->transfer.wanted_bytes = wanted_bytes;
    download->has_failed = !crumb_transfer_start(&download->transfer, delay_ns, &download->failure);
}

static void conclude_spooled(struct crumb_download *download)
{
    struct crumb_origin *origin = crumb_origin_of(&download->transfer);
    struct crumb_response *response = &download->response;
    response->size_bytes = download->spool->size_bytes;
    uint64_t hash = crumb_spool_hash(download->spool);
    struct crumb_web_version *twin =
        crumb_versions_twin(download->item, response->size_bytes, download->spool);
    if (response->facts.caching.no_store) {
        add_version(download, crumb_random_next(&origin->random));
    } else if (twin == NULL) {
        add_version(download, response->validator != 0 ? response->validator : hash);
    } else {
        if (crumb_item_is_unsteady(origin, download->item, 0))
            crumb_item_note_unsteady(origin, download->item);
        crumb_versions_alias(twin, response->validator);
        end_look(download, twin);
    }
}

/* RFC 9111, 4.3.4. A 304 must repeat the caching headers. One that does not is asked in full. */
static void conclude_unchanged(struct crumb_download *download)
{
    struct crumb_version *version = crumb_item_version(download->item, download->tagged_version);
    const struct crumb_caching caching = download->response.facts.caching;
    if (version == NULL || caching.no_store ||
        (version->facts.caching.has_lifetime && !caching.has_lifetime)) {
        download->transfer.tag = (struct crumb_tag){""};
        ask(download, 1, 0);
        return;
    }
    download->response.facts = version->facts;
    download->response.facts.caching = caching;
    end_look(download, (struct crumb_web_version *)version);
}

/* Ends the look, asks again, or fails. */
static void conclude_look(struct crumb_download *download)
{
    struct crumb_origin *origin = crumb_origin_of(&download->transfer);
    const struct crumb_response *response = &download->response;
    struct crumb_web_version *known = response->is_whole || response->is_range
                                          ? crumb_versions_match(download->item, response)
                                          : NULL;
    if (download->spool != NULL) {
        conclude_spooled(download);
    } else if (response->is_unchanged) {
        conclude_unchanged(download);
    } else if (known != NULL) {
        end_look(download, known);
    } else if (should_wait(download)) {
        download->tries++;
        ask(download, 1, YOUTH_WAIT_NS);
    } else if (response->is_range && response->validator != 0 &&
               !crumb_item_is_unsteady(origin, download->item, response->validator)) {
        add_version(download, response->validator);
    } else if (download->transfer.wanted_bytes > 0) {
        if (response->is_range && response->validator != 0)
            crumb_item_note_unsteady(origin, download->item);
        ask(download, 0, 0);
    } else {
        fail(download, CRUMB_FAILURE(FAILED, "the origin does not give the whole file"));
    }
}

static void conclude_version(struct crumb_download *download)
{
    struct crumb_web_version *version = download->version;
    uint64_t *size_bytes = &version->version.size_bytes;
    if (download->is_wrong && version->validators[0] != 0 && ++download->tries < WHOLE_TRIES) {
        download->transfer.needs_new_connection = true;
        ask(download, 0, 0);
    } else if (download->is_wrong) {
        crumb_versions_lose(crumb_origin_of(&download->transfer), version);
    } else if (download->position != version->spool->size_bytes ||
               (*size_bytes != CRUMB_NEVER && *size_bytes != download->position)) {
        fail(download, CRUMB_FAILURE(FAILED, "the origin gives two sizes for one version"));
    } else {
        *size_bytes = download->position;
    }
}

static void end(struct crumb_transfer *transfer, const struct crumb_failure *failure)
{
    struct crumb_download *download = (struct crumb_download *)transfer;
    struct crumb_catalog *catalog = crumb_origin_of(transfer)->catalog;
    struct crumb_web_version *version = download->version;
    catalog->has_news = true;
    if (failure == NULL && !download->has_failed && version == NULL)
        conclude_look(download);
    else if (failure == NULL && !download->has_failed && version->version.item != NULL)
        conclude_version(download);
    if (failure == NULL && download->has_failed)
        failure = &download->failure;
    if (failure != NULL && version != NULL) {
        struct crumb_failure lasting = *failure;
        lasting.until_ns = CRUMB_MAX(failure->until_ns, catalog->now_ns + BROKEN_DOWNLOAD_NS);
        crumb_version_fail(catalog, &version->version, &lasting);
        crumb_version_drop(catalog, &version->version);
    } else if (failure != NULL) {
        crumb_item_fail(catalog, download->item, failure);
    }
    if (transfer->curl == NULL)
        crumb_download_clear(download);
}

static const struct crumb_receiver receiver = {begin, take, end};

static struct crumb_download *new_download(struct crumb_origin *origin, const char *path)
{
    struct crumb_download *download = origin->downloads;
    while (download->item != NULL || download->version != NULL)
        download++;
    download->transfer =
        (struct crumb_transfer){.web = &origin->web, .receiver = &receiver, .path = path};
    return download;
}

static void start(struct crumb_download *download, uint64_t wanted_bytes)
{
    ask(download, wanted_bytes, 0);
    if (download->has_failed)
        end(&download->transfer, NULL);
}

bool crumb_download_look(struct crumb_origin *origin, struct crumb_item *item)
{
    if (count_downloads(origin, false) == CRUMB_PUBLISH_LOOKS)
        return false;
    struct crumb_download *download = new_download(origin, item->path);
    download->item = item;
    const struct crumb_web_version *newest =
        (struct crumb_web_version *)LIST_FIRST(&item->versions);
    if (newest != NULL && !newest->version.facts.caching.no_store) {
        download->transfer.tag = newest->tag;
        download->transfer.tagged_at = crumb_location_hash(newest->location);
        download->tagged_version = newest->version.number;
    }
    start(download, 1);
    return true;
}

bool crumb_download_whole(struct crumb_origin *origin, struct crumb_web_version *version)
{
    if (count_downloads(origin, true) == CRUMB_ORIGIN_DOWNLOADS)
        return false;
    struct crumb_download *download = new_download(origin, version->version.item->path);
    download->version = version;
    download->transfer.location = version->location;
    version->download = download;
    start(download, 0);
    return true;
}

void crumb_download_clear(struct crumb_download *download)
{
    crumb_transfer_cancel(&download->transfer);
    if (download->version != NULL)
        download->version->download = NULL;
    crumb_spool_free(download->spool);
    free(download->location);
    *download = (struct crumb_download){0};
}
