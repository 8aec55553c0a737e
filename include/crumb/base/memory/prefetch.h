/* Bringing scattered memory into the cache. A prefetch that misses the TLB holds up all that
 * follows it. So addresses are gathered first, and then prefetched in a loop so short that their
 * page walks overlap. */
#pragma once

#include <crumb/base/base.h>

static CRUMB_INLINE void crumb_prefetch_all(const void *const *addresses, const void *const *end)
{
#pragma GCC unroll 4
    for (; addresses < end; addresses++)
        __builtin_prefetch(*addresses);
}

/* A processor may drop a prefetch, but never a read. */
static CRUMB_INLINE void crumb_touch(const void *at)
{
    (void)__atomic_load_n((const volatile uint8_t *)at, __ATOMIC_RELAXED);
}

/* Prefetches the lines of `size` bytes. Beyond some lines the processor's own prefetcher keeps up.
 */
static CRUMB_INLINE void crumb_prefetch_range(const void *start, size_t size)
{
    const size_t most_bytes = 1536;
    const uint8_t *at = start, *last = at + CRUMB_MIN(size, most_bytes) - 1;
    for (; at + 64 < last; at += 128) {
        __builtin_prefetch(at);
        __builtin_prefetch(at + 64);
    }
    __builtin_prefetch(at < last ? at : last);
    __builtin_prefetch(last);
}
