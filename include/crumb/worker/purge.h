/* What workers are told of purges, as a part of their settings. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

/* The removal of a prefix from memory. Each worker goes through its own store, a little in each
 * step. */
struct crumb_erasure {
    uint64_t most;    /* objects to remove; UINT64_MAX for all */
    uint64_t taken;   /* under a bound: places in `gone` that workers have taken, or tried to */
    uint64_t removed; /* with no bound, it leaves out those that the disk will count */
    uint64_t *gone;   /* under a bound, gets the hashes of those removed */
    unsigned workers_left;
};

/* The start of a prefix. Holding back a few names too many only costs them their search. */
struct crumb_held_prefix {
    uint64_t until_ns;
    uint8_t size;
    uint8_t bytes[119];
};

struct crumb_purges {
    uint32_t edition; /* goes up with each purge */
    /* Of the one under way, or absent. Nothing under it is kept, or taken from the disk. */
    struct crumb_bytes prefix;
    struct crumb_erasure *erasure; /* once workers are to begin */
    /* Purged of late. Peers may still have copies, so those are neither looked for nor taken. */
    unsigned held_count;
    struct crumb_held_prefix held[CRUMB_HELD_PREFIXES];
};

static inline bool crumb_is_being_purged(const struct crumb_purges *purges, struct crumb_bytes name)
{
    return purges->prefix.at != NULL && crumb_bytes_start_with(name, purges->prefix);
}

static inline bool crumb_is_held(const struct crumb_purges *purges, struct crumb_bytes name)
{
    for (const struct crumb_held_prefix *held = purges->held;
         CRUMB_UNLIKELY(held < purges->held + purges->held_count); held++) {
        if (crumb_bytes_start_with(name, (struct crumb_bytes){held->bytes, held->size}))
            return true;
    }
    return false;
}
