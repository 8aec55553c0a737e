/* The state of a web server as the source. download.c finds versions and reads them whole, blocks.c
 * reads them by ranges, and origin.c chooses between the two. */
#pragma once

#include "tools/content/publish/origin/http/transfer.h"
#include "tools/content/publish/origin/whole/spool.h"

struct crumb_web_version {
    struct crumb_version version;
    char *location; /* the URL that a redirect led to, which alone is asked for it; or NULL */
    /* A response is of this version if it has one of these. The first is the one that it was found
     * under, and the others have been seen on the same bytes. */
    uint64_t validators[CRUMB_ORIGIN_ALIASES];
    unsigned aliases;
    struct crumb_tag tag;            /* of the first */
    struct crumb_spool *spool;       /* NULL while it is read by ranges */
    struct crumb_download *download; /* while that is being filled, or is about to be */
    bool needs_download;             /* a range did not match it */
    uint64_t rival;                  /* the validator of that range */
    unsigned round; /* blocks that were finished in an earlier one are not reused */
    uint64_t failed_until_ns;
};

/* One range of a file, which serves its segments as they arrive. */
struct crumb_block {
    struct crumb_transfer transfer;
    struct crumb_web_version *version; /* NULL in a free block */
    unsigned round;
    uint64_t first_byte;
    size_t size_bytes, filled_bytes;
    uint64_t surplus_bytes; /* that the transfer brings before those that were asked for */
    size_t position;        /* in the block, of the next byte that the transfer brings */
    bool is_wrong;          /* the response is of no use */
    uint64_t used_ns;
    uint8_t bytes[CRUMB_ORIGIN_BLOCK_BYTES];
};

/* It serves a look or a version, and is free if it has neither. A look may turn into the other. */
struct crumb_download {
    struct crumb_transfer transfer;
    struct crumb_item *item;
    struct crumb_web_version *version;
    struct crumb_response response;
    uint64_t tagged_version; /* the number of the one whose tag a look sends */
    char *location;
    struct crumb_spool *spool; /* of a look, whose version depends on the content */
    uint64_t position;         /* of the next byte that the transfer brings */
    unsigned tries;
    bool is_wrong; /* the response is of another version */
    bool has_failed;
    struct crumb_failure failure;
};

struct crumb_origin {
    struct crumb_source source;
    struct crumb_catalog *catalog;
    struct crumb_web web;
    struct crumb_random random;
    uint64_t spool_bytes, spooled_bytes;
    struct crumb_download downloads[CRUMB_PUBLISH_LOOKS + CRUMB_ORIGIN_DOWNLOADS];
    struct crumb_block blocks[CRUMB_ORIGIN_BLOCKS];
};

static inline struct crumb_origin *crumb_origin_of(struct crumb_transfer *transfer)
{
    return (struct crumb_origin *)((char *)transfer->web - offsetof(struct crumb_origin, web));
}

/* A size that is not known contradicts none. */
static inline bool crumb_response_is_of(const struct crumb_response *response,
                                        const struct crumb_web_version *version)
{
    uint64_t size_bytes = version->version.size_bytes;
    if (response->size_bytes != size_bytes && response->size_bytes != CRUMB_NEVER &&
        size_bytes != CRUMB_NEVER)
        return false;
    for (unsigned i = 0; response->validator != 0 && i < CRUMB_ORIGIN_ALIASES; i++) {
        if (version->validators[i] == response->validator)
            return true;
    }
    return false;
}
