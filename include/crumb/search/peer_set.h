/* A set of a router's peers, by their indexes. Starts as zeros. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

struct crumb_peer_set {
    uint64_t bits[CRUMB_MAX_PEERS / 64];
};

static inline void crumb_peers_add(struct crumb_peer_set *set, uint32_t peer)
{
    set->bits[peer / 64] |= UINT64_C(1) << peer % 64;
}

static inline bool crumb_peers_have(const struct crumb_peer_set *set, uint32_t peer)
{
    return (set->bits[peer / 64] >> peer % 64 & 1) != 0;
}

static inline void crumb_peers_remove(struct crumb_peer_set *set, uint32_t peer)
{
    set->bits[peer / 64] &= ~(UINT64_C(1) << peer % 64);
}

static inline void crumb_peers_subtract(struct crumb_peer_set *set,
                                        const struct crumb_peer_set *others)
{
    for (size_t i = 0; i < CRUMB_LENGTH(set->bits); i++)
        set->bits[i] &= ~others->bits[i];
}

static inline uint32_t crumb_peers_count(const struct crumb_peer_set *set)
{
    uint32_t count = 0;
    for (size_t i = 0; i < CRUMB_LENGTH(set->bits); i++)
        count += (uint32_t)__builtin_popcountll(set->bits[i]);
    return count;
}
