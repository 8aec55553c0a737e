/* The nonces of breadcrumbs that are gone, so that a loop ends although it is slower than its
 * Interest, or although the store cannot answer it. NFD calls this the Dead Nonce List. A nonce
 * takes the place of an earlier one with the same slot. One worker calls. */
#pragma once

#include <crumb/base/memory/mapping.h>
#include <crumb/base/net/face.h>

/* As long as NFD remembers one. */
#define CRUMB_DEAD_NONCE_MS 6000

struct crumb_dead_nonce {
    uint64_t mark; /* of the name and nonce */
    uint32_t asker;
    uint32_t died_ms;
};

struct crumb_dead_nonces {
    struct crumb_dead_nonce *slots;
    uint32_t mask;
    uint64_t until_ns; /* all of them are forgotten by then */
};

static inline void crumb_dead_nonces_place(struct crumb_dead_nonces *dead, uint32_t breadcrumbs,
                                           struct crumb_memory *memory)
{
    uint32_t slots = 4096;
    while (slots < breadcrumbs)
        slots *= 2;
    *dead = (struct crumb_dead_nonces){crumb_memory_take(memory, slots, sizeof(*dead->slots)),
                                       slots - 1, 0};
}

static CRUMB_INLINE struct crumb_dead_nonce *
crumb_dead_nonce_slot(const struct crumb_dead_nonces *dead, uint64_t hash, uint32_t nonce)
{
    return &dead->slots[crumb_mix(hash ^ nonce) & dead->mask];
}

static inline void crumb_dead_nonce_add(struct crumb_dead_nonces *dead, uint64_t hash,
                                        uint32_t nonce, const struct crumb_face *asker,
                                        uint64_t now_ns)
{
    *crumb_dead_nonce_slot(dead, hash, nonce) = (struct crumb_dead_nonce){
        hash ^ nonce, (uint32_t)crumb_face_hash(asker), (uint32_t)(now_ns / CRUMB_MS)};
    dead->until_ns = now_ns + CRUMB_DEAD_NONCE_MS * CRUMB_MS;
}

/* Whether another face has sent this name and nonce. The same one may simply try again. */
static CRUMB_INLINE bool crumb_dead_nonce_loops(const struct crumb_dead_nonces *dead, uint64_t hash,
                                                uint32_t nonce, const struct crumb_face *face,
                                                uint64_t now_ns)
{
    if (now_ns >= dead->until_ns)
        return false;
    const struct crumb_dead_nonce *slot = crumb_dead_nonce_slot(dead, hash, nonce);
    return CRUMB_UNLIKELY(slot->mark == (hash ^ nonce)) &&
           (uint32_t)(now_ns / CRUMB_MS) - slot->died_ms < CRUMB_DEAD_NONCE_MS &&
           slot->asker != (uint32_t)crumb_face_hash(face);
}
