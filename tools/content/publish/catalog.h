/* The files that have been asked for lately, and the version of each. A look finds a file's present
 * version. It may take many turns of the loop, and the version before is served meanwhile. */
#pragma once

#include "tools/content/publish/folder/snapshot.h"

#include <crumb/base/limits.h>
#include <crumb/config/value.h>

#include <poll.h>

struct crumb_item {
    char *path; /* below the source; NULL in a free item */
    uint32_t segment_bytes;
    uint64_t used_ns;

    bool has_version;
    uint64_t version;
    uint64_t size_bytes;
    struct crumb_snapshot content; /* not open if the content is read from the origin by ranges */
    uint64_t validator;            /* a hash of what the origin says of it; 0 for none */
    struct crumb_string problem;   /* why there is no version */

    bool is_looking;
    bool has_put_off; /* a consumer was told to come back, during the last look */
    uint64_t look_started_ns;
    uint64_t look_ended_ns;          /* 0 if what it found is known to be out of date */
    struct crumb_snapshot candidate; /* being hashed */
    uint64_t candidate_settled_ns;
};

enum crumb_read {
    CRUMB_READ_DONE,
    CRUMB_READ_LATER, /* ask again once the catalog has news */
    CRUMB_READ_GONE,  /* the item has lost its version */
};

struct crumb_catalog;

/* Where the files are. An implementation begins with this. */
struct crumb_source {
    /* Ends, now or later, in crumb_item_adopt, _found, _keep or _fail. */
    void (*look)(struct crumb_catalog *catalog, struct crumb_item *item);
    void (*close)(struct crumb_source *source);
    /* The rest are NULL for a source that has every file on disk. */
    enum crumb_read (*read)(struct crumb_catalog *catalog, struct crumb_item *item, uint64_t offset,
                            size_t size, uint8_t *into);
    void (*forget)(struct crumb_source *source, struct crumb_item *item);
    /* As poll, and then moves its own transfers on. */
    void (*poll)(struct crumb_catalog *catalog, struct pollfd *watched, unsigned count,
                 int most_ms);
};

struct crumb_catalog {
    struct crumb_source *source;
    uint64_t now_ns;
    bool has_news; /* a request that waits may now have its answer */
    unsigned looks;
    unsigned hashing; /* the item whose turn is next */
    uint64_t path_hashes[CRUMB_PUBLISHED_FILES];
    struct crumb_item items[CRUMB_PUBLISHED_FILES];
    uint8_t scratch[CRUMB_HASH_STEP_BYTES];
};

/* A new item takes the place of the one that was used longest ago. NULL for no memory. */
struct crumb_item *crumb_catalog_find(struct crumb_catalog *catalog, const char *path,
                                      uint32_t segment_bytes);
/* False if too many looks are under way. */
bool crumb_catalog_look(struct crumb_catalog *catalog, struct crumb_item *item);
enum crumb_read crumb_catalog_read(struct crumb_catalog *catalog, struct crumb_item *item,
                                   uint64_t offset, size_t size, uint8_t *into);
/* Does a millisecond or so of hashing. Returns when there is more to do. */
uint64_t crumb_catalog_work(struct crumb_catalog *catalog);
/* Closes the source too. */
void crumb_catalog_clear(struct crumb_catalog *catalog);

/* The ends of a look. */

/* The content is the file `descriptor`, which this takes, and hashes unless it has already. */
void crumb_item_adopt(struct crumb_catalog *catalog, struct crumb_item *item, int descriptor);
/* The content is to be read from the source, and `identity` changes whenever it does. */
void crumb_item_found(struct crumb_catalog *catalog, struct crumb_item *item, uint64_t identity,
                      uint64_t size_bytes);
void crumb_item_keep(struct crumb_catalog *catalog, struct crumb_item *item);
void crumb_item_fail(struct crumb_catalog *catalog, struct crumb_item *item, const char *problem);

/* A read has failed, or with `problem` NULL has found other content than the version's. */
void crumb_item_lose(struct crumb_catalog *catalog, struct crumb_item *item, const char *problem);
