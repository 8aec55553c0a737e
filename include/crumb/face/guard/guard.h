/* The allow list and the rate limit, which packets meet before they are parsed. docs/security.md
 * gives the threat model. */
#pragma once

#include <crumb/base/config/guard.h>
#include <crumb/base/memory/mapping.h>
#include <crumb/face/link.h>
#include <crumb/forward/routes.h>

/* When each source will have paid for what it has sent. All workers share it, since a device
 * spreads one source over them. It holds no addresses: sources that hash alike share a limit, and
 * in return no number of forged ones can push another's record out. */
struct crumb_sources {
    uint64_t *paid_ns; /* CRUMB_GUARD_SOURCES of them */
    uint64_t key;
    bool shared; /* there are several workers */
};

static inline void crumb_sources_place(struct crumb_sources *sources, unsigned workers,
                                       struct crumb_memory *memory)
{
    sources->paid_ns = crumb_memory_take(memory, CRUMB_GUARD_SOURCES, sizeof(uint64_t));
    sources->shared = workers > 1;
}

/* The guard's settings in a form that is quick to apply. It never changes once it is made. */
struct crumb_guard;

/* The upstreams of `routes` and the `peers` have no limit. Free it with free(). */
struct crumb_guard *crumb_guard_create(const struct crumb_guard_config *config,
                                       const struct crumb_routes *routes,
                                       const struct crumb_face *peers, unsigned peer_count,
                                       struct crumb_error *error);

/* Drops and counts the packets that may not pass, closes the gaps, and returns how many are left.
 * Any worker may call. */
unsigned crumb_guard_screen(const struct crumb_guard *guard, const struct crumb_sources *sources,
                            struct crumb_lcore *lcore, struct rte_mbuf **buffers, unsigned count);
