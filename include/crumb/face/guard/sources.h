/* What the guard remembers of senders. All workers share it, since a device spreads one source over
 * them. No word guards other memory, so relaxed atomics are enough. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/base/memory/mapping.h>

/* A source that has been quiet may send this much of its allowance at once. */
#define CRUMB_GUARD_BURST_NS CRUMB_SECOND

struct crumb_sources {
    /* When each source will have paid for what it has sent. It holds no addresses: sources that
     * hash alike share a limit, and in return no number of forged ones can push a record out. */
    uint64_t *paid_ns; /* CRUMB_GUARD_SOURCES of them */
    uint64_t key;
    bool shared; /* there are several workers */

    /* For challenges; CRUMB_GUARD_PROOFS of each, found by hash. */
    uint64_t *proofs;     /* a face's tag, and the second in which its proof ends */
    uint64_t *told_ns;    /* when a face may next be sent a challenge, or a Nack */
    uint64_t *notices_ns; /* when an address will have paid for those that its faces were sent */
    uint64_t secret[2];   /* of the cookies */
};

static inline void crumb_sources_place(struct crumb_sources *sources, unsigned workers,
                                       struct crumb_memory *memory)
{
    sources->paid_ns = crumb_memory_take(memory, CRUMB_GUARD_SOURCES, sizeof(uint64_t));
    sources->shared = workers > 1;
    sources->proofs = crumb_memory_take(memory, CRUMB_GUARD_PROOFS, sizeof(uint64_t));
    sources->told_ns = crumb_memory_take(memory, CRUMB_GUARD_PROOFS, sizeof(uint64_t));
    sources->notices_ns = crumb_memory_take(memory, CRUMB_GUARD_PROOFS, sizeof(uint64_t));
}

/* A token bucket kept as one time: whether the account can pay `cost_ns` and owe at most `most_ns`.
 */
// NOLINTNEXTLINE(readability-non-const-parameter): the exchange writes through it
static CRUMB_INLINE bool crumb_account_pays(uint64_t *paid_ns, bool shared, uint64_t cost_ns,
                                            uint64_t most_ns, uint64_t now_ns)
{
    uint64_t before_ns = CRUMB_PEEK(*paid_ns);
    for (;;) {
        const uint64_t after_ns = CRUMB_MAX(before_ns, now_ns) + cost_ns;
        if (CRUMB_UNLIKELY(after_ns > now_ns + most_ns))
            return false;
        if (!shared) {
            CRUMB_POKE(*paid_ns, after_ns);
            return true;
        }
        if (__atomic_compare_exchange_n(paid_ns, &before_ns, after_ns, true, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return true;
    }
}
