/* A look asks for the file's first byte. If the server gives ranges and a validator, the file is
 * then read by ranges. If not, only one response can be trusted to be of one version, so the whole
 * body is spooled to disk and served from there. */
#include "origin.h"

#include <crumb/cli/clock.h>

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* A file that is young for longer than this is made anew for each request. */
#define YOUTH_WAITS 5
#define YOUTH_WAIT_NS (250 * CRUMB_MS)

static bool should_wait(const struct crumb_probe *probe)
{
    return probe->response.status == 206 && probe->response.is_young && probe->waits < YOUTH_WAITS;
}

static bool is_spooled_already(const struct crumb_probe *probe)
{
    const struct crumb_item *item = probe->item;
    const struct crumb_response *response = &probe->response;
    return item->content.is_open && response->validator != 0 &&
           response->validator == item->validator &&
           (response->size_bytes == item->size_bytes || response->size_bytes == CRUMB_NEVER);
}

/* Drops the spooled files that were used longest ago, until `more_bytes` fit. */
static bool make_room(struct crumb_origin *origin, uint64_t more_bytes)
{
    for (;;) {
        uint64_t used_bytes = 0;
        uint64_t spare_bytes = 0;
        struct crumb_item *oldest = NULL;
        for (unsigned i = 0; i < CRUMB_PUBLISH_LOOKS; i++)
            used_bytes += origin->probes[i].item != NULL ? origin->probes[i].spooled_bytes : 0;
        for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++) {
            struct crumb_item *item = &origin->catalog->items[i];
            used_bytes += item->candidate.is_open ? (uint64_t)item->candidate.status.st_size : 0;
            spare_bytes += item->content.is_open ? item->size_bytes : 0;
            if (item->content.is_open && (oldest == NULL || item->used_ns < oldest->used_ns))
                oldest = item;
        }
        if (used_bytes + more_bytes > origin->spool_bytes)
            return false;
        if (oldest == NULL || used_bytes + spare_bytes + more_bytes <= origin->spool_bytes)
            return true;
        crumb_item_lose(origin->catalog, oldest, NULL);
    }
}

static bool have_room(struct crumb_probe *probe, uint64_t more_bytes)
{
    struct crumb_origin *origin = crumb_origin_of(&probe->transfer);
    if (make_room(origin, more_bytes))
        return true;
    probe->problem = crumb_sprintf("the origin gives it only whole, and --spool %s is too small",
                                   crumb_size_format(origin->spool_bytes).text);
    return false;
}

static bool note_disk_problem(struct crumb_probe *probe)
{
    probe->problem = crumb_sprintf("cannot spool it in $TMPDIR: %s", strerror(errno));
    return false;
}

static void drop_spool(struct crumb_probe *probe)
{
    if (probe->spool >= 0)
        close(probe->spool);
    probe->spool = -1;
    probe->spooled_bytes = 0;
}

static int open_spool(void)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/crumb-XXXXXX",
             folder != NULL && *folder ? folder : "/var/tmp");
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor >= 0)
        unlink(path);
    return descriptor;
}

static bool begin(struct crumb_transfer *transfer, const struct crumb_response *response)
{
    struct crumb_probe *probe = (struct crumb_probe *)transfer;
    drop_spool(probe);
    probe->response = *response;
    if (response->status != 200) /* reading its one byte keeps the connection */
        return response->status == 206 && response->last_byte == 0;
    if (is_spooled_already(probe) ||
        (response->size_bytes != CRUMB_NEVER && !have_room(probe, response->size_bytes)))
        return false;
    probe->spool = open_spool();
    return probe->spool >= 0 || note_disk_problem(probe);
}

static bool take(struct crumb_transfer *transfer, struct crumb_bytes bytes)
{
    struct crumb_probe *probe = (struct crumb_probe *)transfer;
    if (probe->spool < 0)
        return bytes.size <= 1;
    if (!have_room(probe, bytes.size))
        return false;
    errno = ENOSPC; /* the cause of a short write */
    if (write(probe->spool, bytes.at, bytes.size) != (ssize_t)bytes.size)
        return note_disk_problem(probe);
    probe->spooled_bytes += bytes.size;
    return true;
}

/* Ends the look or asks again. Returns what is wrong, or NULL. */
static const char *conclude(struct crumb_catalog *catalog, struct crumb_probe *probe)
{
    struct crumb_item *item = probe->item;
    const struct crumb_response *response = &probe->response;
    if (probe->spool >= 0) {
        /* Until the new content is hashed, the old must not pass for it. */
        crumb_item_lose(catalog, item, NULL);
        item->validator = response->validator;
        crumb_item_adopt(catalog, item, probe->spool);
        probe->spool = -1;
    } else if (response->status == 200 && item->has_version) {
        crumb_item_keep(catalog, item);
    } else if (should_wait(probe)) {
        probe->waits++;
        return crumb_transfer_start(&probe->transfer, item->path, YOUTH_WAIT_NS);
    } else if (response->status == 206 && response->validator != 0 &&
               response->size_bytes != CRUMB_NEVER && response->size_bytes > 0) {
        item->validator = response->validator;
        crumb_item_found(catalog, item, response->validator, response->size_bytes);
    } else if (probe->transfer.wanted_bytes > 0) {
        probe->transfer.wanted_bytes = 0;
        return crumb_transfer_start(&probe->transfer, item->path, 0);
    } else {
        return "the origin does not give the whole file";
    }
    return NULL;
}

static void end(struct crumb_transfer *transfer, const char *problem)
{
    struct crumb_probe *probe = (struct crumb_probe *)transfer;
    struct crumb_catalog *catalog = crumb_origin_of(transfer)->catalog;
    if (problem == NULL)
        problem = probe->problem.text[0] != '\0' ? probe->problem.text : conclude(catalog, probe);
    if (problem != NULL)
        crumb_item_fail(catalog, probe->item, problem);
    drop_spool(probe);
    if (transfer->curl == NULL)
        probe->item = NULL;
}

static const struct crumb_receiver receiver = {begin, take, end};

static void look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    struct crumb_origin *origin = (struct crumb_origin *)catalog->source;
    struct crumb_probe *probe = origin->probes;
    while (probe->item != NULL) /* there is one for each look */
        probe++;
    origin->catalog = catalog;
    origin->web.now_ns = catalog->now_ns;
    *probe = (struct crumb_probe){
        .transfer = {.web = &origin->web, .receiver = &receiver, .wanted_bytes = 1},
        .item = item,
        .spool = -1,
    };
    const char *problem = crumb_transfer_start(&probe->transfer, item->path, 0);
    if (problem != NULL)
        end(&probe->transfer, problem);
}

static void poll_origin(struct crumb_catalog *catalog, struct pollfd *watched, unsigned count,
                        int most_ms)
{
    struct crumb_web *web = &((struct crumb_origin *)catalog->source)->web;
    crumb_web_wait(web, watched, count, most_ms);
    catalog->now_ns = crumb_now_ns();
    crumb_web_work(web, catalog->now_ns);
}

static void close_origin(struct crumb_source *source)
{
    struct crumb_origin *origin = (struct crumb_origin *)source;
    for (unsigned i = 0; i < CRUMB_PUBLISH_LOOKS; i++) {
        crumb_transfer_cancel(&origin->probes[i].transfer);
        if (origin->probes[i].item != NULL)
            drop_spool(&origin->probes[i]);
    }
    curl_multi_cleanup(origin->web.multi);
    crumb_bases_clear(&origin->web.bases);
    free(origin);
}

struct crumb_source *crumb_origin_open(const struct crumb_origin_config *config,
                                       struct crumb_error *error)
{
    if (config->ca_file != NULL && access(config->ca_file, R_OK) != 0) {
        crumb_reject(error, "cannot read --ca-file %s: %s", config->ca_file, strerror(errno));
        return NULL;
    }
    struct crumb_origin *origin = calloc(1, sizeof(*origin));
    if (origin == NULL) {
        crumb_fail(error, "no memory for the origin's blocks");
        return NULL;
    }
    origin->source = (struct crumb_source){look, close_origin, crumb_blocks_read,
                                           crumb_blocks_forget, poll_origin};
    origin->spool_bytes = config->spool_bytes;
    origin->web.ca_file = config->ca_file;
    origin->web.timeout_ns = config->timeout_ns;
    origin->web.multi = curl_multi_init();
    bool good = (origin->web.multi != NULL || crumb_fail(error, "no memory for an HTTP client")) &&
                crumb_bases_add(&origin->web.bases, config->url, error);
    for (unsigned i = 0; good && i < config->redirects.count; i++)
        good = crumb_bases_add(&origin->web.bases, config->redirects.at[i], error);
    if (!good) {
        close_origin(&origin->source);
        return NULL;
    }
    curl_multi_setopt(origin->web.multi, CURLMOPT_MAXCONNECTS, 32L);
    return &origin->source;
}
