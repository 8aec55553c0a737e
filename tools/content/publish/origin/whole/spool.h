/* A nameless file in $TMPDIR for one whole body, which can be read while it is being written. */
#pragma once

#include <crumb/base/base.h>

#include <xxhash.h>

struct crumb_spool {
    int descriptor;
    uint64_t size_bytes;   /* so far */
    uint64_t *total_bytes; /* of all spools, which each keeps up to date */
    XXH3_state_t *hash;
};

/* Those that can fail set errno. */
struct crumb_spool *crumb_spool_open(uint64_t *total_bytes);
void crumb_spool_free(struct crumb_spool *spool);
bool crumb_spool_append(struct crumb_spool *spool, struct crumb_bytes bytes);
bool crumb_spool_read(const struct crumb_spool *spool, uint64_t offset, size_t size, uint8_t *into);
/* Of all that has been appended. */
uint64_t crumb_spool_hash(const struct crumb_spool *spool);
