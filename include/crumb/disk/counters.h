/* The disk's own reinforced counters, for names that it does not hold. Routers and the simulator
 * share this code.
 *
 * A name has one slot of two bytes. A request adds one to its counter, and a request for another
 * name in that slot takes one away. So counters decay at random moments, on average once in as many
 * counted requests as there are slots, which follows the size of the disk and not that of memory.
 *
 * Any thread may count. Two that meet in a slot may lose a count. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

#define CRUMB_DISK_COUNTERS_PER_OBJECT 2
/* Under `upper: auto`, the threshold of a disk that has filled up. Until then it is 1. */
#define CRUMB_FULL_DISK_UPPER 2
/* An object that is read while in this oldest share of a full disk is written again. */
#define CRUMB_DISK_AGING_SHARE 0.25

struct crumb_disk_counters {
    uint16_t *slots; /* twelve bits of a name's hash, above four of its counter */
    uint64_t count;  /* may change at any time, which loses the counts */
};

static inline unsigned crumb_disk_threshold(uint64_t upper, bool full)
{
    if (upper != 0)
        return (unsigned)upper;
    return full ? CRUMB_FULL_DISK_UPPER : 1;
}

/* Counts a request. True if the counter reaches `upper`, and it is then freed. */
static inline bool crumb_disk_count(const struct crumb_disk_counters *counters, uint64_t hash,
                                    unsigned upper)
{
    const unsigned mask = CRUMB_MAX_DISK_UPPER;
    if (upper <= 1)
        return true;
    uint16_t *slot = &counters->slots[(unsigned __int128)hash * CRUMB_PEEK(counters->count) >> 64];
    unsigned seen = CRUMB_PEEK(*slot), tag = (uint16_t)hash & ~mask;
    unsigned next = tag + 1;
    if ((seen & ~mask) == tag)
        next = seen + 1;
    else if ((seen & mask) > 1)
        next = seen - 1;
    bool reached = (next & ~mask) == tag && (next & mask) >= upper;
    CRUMB_POKE(*slot, (uint16_t)(reached ? 0 : next));
    return reached;
}
