/* A web server as the source. */
#include "blocks.h"
#include "tools/content/publish/origin/whole/download.h"
#include "tools/content/publish/sources.h"

#include <crumb/cli/clock.h>

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

static struct crumb_origin *enter(struct crumb_catalog *catalog)
{
    struct crumb_origin *origin = (struct crumb_origin *)catalog->source;
    origin->catalog = catalog;
    origin->web.now_ns = catalog->now_ns;
    return origin;
}

static bool look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    return crumb_download_look(enter(catalog), item);
}

static enum crumb_read read_version(struct crumb_catalog *catalog, struct crumb_version *base,
                                    uint64_t offset, size_t size, uint8_t *into)
{
    struct crumb_origin *origin = enter(catalog);
    struct crumb_web_version *version = (struct crumb_web_version *)base;
    if (version->spool == NULL && version->needs_download) {
        if (version->download == NULL)
            crumb_download_whole(origin, version);
        return CRUMB_READ_LATER;
    }
    if (version->spool == NULL)
        return crumb_blocks_read(origin, version, offset, size, into);
    /* The last bytes wait until the download is known to have ended well. */
    if (version->download != NULL &&
        offset + size >= CRUMB_MIN(version->spool->size_bytes, base->size_bytes))
        return CRUMB_READ_LATER;
    if (crumb_spool_read(version->spool, offset, size, into))
        return CRUMB_READ_DONE;
    crumb_version_fail(catalog, base,
                       CRUMB_FAILURE(FAILED, "cannot read its spool: %s", strerror(errno)));
    crumb_version_drop(catalog, base);
    return CRUMB_READ_FAILED;
}

static void release(struct crumb_source *source, struct crumb_version *base)
{
    struct crumb_web_version *version = (struct crumb_web_version *)base;
    crumb_blocks_forget((struct crumb_origin *)source, version);
    if (version->download != NULL)
        crumb_download_clear(version->download);
    crumb_spool_free(version->spool);
    free(version->location);
    free(version);
}

static void poll_origin(struct crumb_catalog *catalog, struct pollfd *watched, unsigned count,
                        int most_ms)
{
    struct crumb_web *web = &enter(catalog)->web;
    crumb_web_wait(web, watched, count, most_ms);
    catalog->now_ns = crumb_now_ns();
    crumb_web_work(web, catalog->now_ns);
}

static void close_origin(struct crumb_source *source)
{
    struct crumb_origin *origin = (struct crumb_origin *)source;
    for (size_t i = 0; i < CRUMB_LENGTH(origin->downloads); i++)
        crumb_download_clear(&origin->downloads[i]);
    curl_multi_cleanup(origin->web.multi);
    crumb_bases_clear(&origin->web.bases);
    free(origin);
}

struct crumb_source *crumb_origin_source_open(const struct crumb_origin_config *config,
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
    origin->source =
        (struct crumb_source){look, read_version, release, poll_origin, close_origin, true};
    origin->random = crumb_random_fresh();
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
