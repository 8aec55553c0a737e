/* The files that have been asked for lately, and their versions. A look finds a file's present
 * version. It may take many turns of the loop, and the versions before are served meanwhile. */
#pragma once

#include "tools/content/client/content.h"

#include <crumb/base/limits.h>

#include <poll.h>
#include <sys/queue.h>

/* What a source says of caching, by RFC 9111. All zero: nothing. */
struct crumb_caching {
    bool has_lifetime;
    bool no_store;
    bool must_revalidate;
    uint64_t fresh_until_ns; /* with `has_lifetime` */
};

/* What may change while the content stays the same. */
struct crumb_facts {
    struct crumb_caching caching;
    uint64_t modified_seconds;
    bool is_listing;
    char media_type[CRUMB_MEDIA_TYPE_BYTES + 1];
};

struct crumb_failure {
    enum crumb_problem kind;
    uint64_t until_ns; /* the source is not asked again before this */
    struct crumb_string why;
};

/* One content of a file. A source's own record of it begins with this. */
struct crumb_version {
    LIST_ENTRY(crumb_version) link;
    struct crumb_item *item; /* NULL once it has been dropped */
    uint64_t number;
    uint64_t size_bytes; /* CRUMB_NEVER while content of unknown size is arriving */
    uint64_t used_ns;
    struct crumb_facts facts;
};

LIST_HEAD(crumb_versions, crumb_version);

struct crumb_item {
    /* Below the source; NULL in a free item. A folder's listing ends in a slash, and the source's
     * own is "/". */
    char *path;
    uint32_t segment_bytes;
    uint64_t used_ns;

    struct crumb_versions versions; /* the one that was found last comes first */
    struct crumb_version *present;  /* that one, or NULL after a failure */
    struct crumb_failure failure;

    bool is_looking;
    bool has_put_off; /* a consumer was told to come back, during the last look */
    uint64_t look_started_ns;
    uint64_t look_ended_ns; /* 0 if what it found is known to be out of date */

    /* A web server's notes on a file whose validators do not hold from one request to the next. */
    uint64_t lost_validator, lost_ns, unsteady_until_ns;
};

enum crumb_read {
    CRUMB_READ_DONE,
    CRUMB_READ_LATER, /* ask again once the catalog has news */
    CRUMB_READ_FAILED,
};

struct crumb_catalog;

/* Where the files are. An implementation begins with this. */
struct crumb_source {
    /* Ends, now or later, in crumb_item_found or _fail. False if too many are under way. */
    bool (*look)(struct crumb_catalog *catalog, struct crumb_item *item);
    /* While the size is unknown, bytes are given only if more follow them. */
    enum crumb_read (*read)(struct crumb_catalog *catalog, struct crumb_version *version,
                            uint64_t offset, size_t size, uint8_t *into);
    /* Frees a version that has been dropped. Never called from within another of these. */
    void (*release)(struct crumb_source *source, struct crumb_version *version);
    /* As poll, and moves its own work on, for which it may return early. */
    void (*poll)(struct crumb_catalog *catalog, struct pollfd *watched, unsigned count,
                 int most_ms);
    void (*close)(struct crumb_source *source);
    /* A look costs a request. So those who are fetching a version keep it when a newer is found. */
    bool is_remote;
};

struct crumb_catalog {
    struct crumb_source *source;
    uint64_t now_ns;
    bool has_news; /* a request that waits may now have its answer */
    unsigned version_count;
    struct crumb_versions dropped;
    uint64_t swept_ns;
    uint64_t path_hashes[CRUMB_PUBLISHED_FILES];
    struct crumb_item items[CRUMB_PUBLISHED_FILES];
};

/* A new item takes the place of the one that was used longest ago. NULL for no memory. */
struct crumb_item *crumb_catalog_find(struct crumb_catalog *catalog, const char *path,
                                      uint32_t segment_bytes);
struct crumb_version *crumb_item_version(const struct crumb_item *item, uint64_t number);
/* False if too many looks are under way. */
bool crumb_catalog_look(struct crumb_catalog *catalog, struct crumb_item *item);
/* Drops the former versions that nobody fetches any more, and frees all that were dropped. */
void crumb_catalog_sweep(struct crumb_catalog *catalog);
/* Closes the source too. */
void crumb_catalog_clear(struct crumb_catalog *catalog);

/* The rest is for sources. */

/* Takes a new version, whose size is set. `identity` differs whenever the content does. */
void crumb_item_add(struct crumb_catalog *catalog, struct crumb_item *item,
                    struct crumb_version *version, uint64_t identity);
/* The two ends of a look. `version` is one of the item's. */
void crumb_item_found(struct crumb_catalog *catalog, struct crumb_version *version);
void crumb_item_fail(struct crumb_catalog *catalog, struct crumb_item *item,
                     const struct crumb_failure *failure);

/* A read has failed. What the source holds of the version may still be served. */
void crumb_version_fail(struct crumb_catalog *catalog, struct crumb_version *version,
                        const struct crumb_failure *failure);
/* It is served no more, but stays valid until the next sweep. */
void crumb_version_drop(struct crumb_catalog *catalog, struct crumb_version *version);

#define CRUMB_FAILURE(problem, ...)                                                                \
    (&(struct crumb_failure){.kind = CRUMB_PROBLEM_##problem, .why = crumb_sprintf(__VA_ARGS__)})
