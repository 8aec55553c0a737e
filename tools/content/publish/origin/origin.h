/* A web server as the source. origin.c finds a file's version, and blocks.c reads its ranges. */
#pragma once

#include "tools/content/publish/sources.h"
#include "transfer.h"

/* One range of a file, which serves its segments as they arrive. */
struct crumb_block {
    struct crumb_transfer transfer;
    struct crumb_item *item; /* NULL in a free block */
    uint64_t version;
    uint64_t first_byte;
    size_t size_bytes, filled_bytes;
    uint64_t surplus_bytes; /* that the transfer brings before those that were asked for */
    size_t position;        /* in the block, of the next byte that the transfer brings */
    bool has_changed;       /* the response is of another version */
    const char *problem;    /* with the response */
    uint64_t used_ns;
    uint8_t bytes[CRUMB_ORIGIN_BLOCK_BYTES];
};

struct crumb_probe {
    struct crumb_transfer transfer;
    struct crumb_item *item; /* NULL in a free probe */
    struct crumb_response response;
    unsigned waits; /* for a young file to age */
    int spool;      /* the file that a whole body goes to, or -1 */
    uint64_t spooled_bytes;
    struct crumb_string problem;
};

struct crumb_origin {
    struct crumb_source source;
    struct crumb_catalog *catalog;
    struct crumb_web web;
    uint64_t spool_bytes;
    struct crumb_probe probes[CRUMB_PUBLISH_LOOKS];
    struct crumb_block blocks[CRUMB_ORIGIN_BLOCKS];
};

static inline struct crumb_origin *crumb_origin_of(struct crumb_transfer *transfer)
{
    return (struct crumb_origin *)((char *)transfer->web - offsetof(struct crumb_origin, web));
}

enum crumb_read crumb_blocks_read(struct crumb_catalog *catalog, struct crumb_item *item,
                                  uint64_t offset, size_t size, uint8_t *into);
void crumb_blocks_forget(struct crumb_source *source, struct crumb_item *item);
