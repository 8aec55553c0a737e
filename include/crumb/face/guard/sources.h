/* The rate limits of the sources that send to a router. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/base/memory/mapping.h>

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
