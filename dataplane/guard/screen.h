/* The allow list and the rate limit, which packets meet before they are parsed. */
#pragma once

#include "../memory.h"

#include <crumb/dataplane.h>

/* When each source will have paid for what it has sent. All workers share it, since a device
 * spreads one source over them. It holds no addresses: sources that hash alike share a limit, and
 * in return no number of forged ones can push another's record out. */
struct crumb_sources {
    uint64_t *paid_ns; /* CRUMB_GUARD_SOURCES of them */
};

static inline void crumb_sources_place(struct crumb_sources *sources, struct crumb_memory *memory)
{
    sources->paid_ns = crumb_memory_take(memory, CRUMB_GUARD_SOURCES, sizeof(uint64_t));
}

/* Drops and counts the packets that may not pass, closes the gaps, and returns how many are left.
 * For a worker whose settings have `unscreened`. */
unsigned crumb_screen_burst(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count);
