/* How much of one worker's breadcrumb memory each face holds. A breadcrumb counts against the face
 * that started it. A face may hold a share of what the others leave, so there is always room for a
 * newcomer (the dynamic threshold of shared-memory switches).
 *
 * Faces have no table entries, so each has two counts picked by a keyed hash, and holds at most the
 * lesser. A face is mistaken for a given other only if both coincide: one time in a million. */
#pragma once

#include <crumb/forward/breadcrumbs/breadcrumbs.h>

#define CRUMB_SHARE_SLOTS 1024

struct crumb_shares {
    uint64_t key;
    uint32_t total_units;
    uint32_t (*units)[CRUMB_SHARE_SLOTS]; /* two rows */
};

static inline void crumb_shares_place(struct crumb_shares *shares, struct crumb_memory *memory)
{
    shares->units = crumb_memory_take(memory, 2, sizeof(*shares->units));
}

/* Whether the face holds too many breadcrumbs that differ from `interest` only in digest, hint or
 * selectors. They share a hash, so every request for the name has to walk past them. */
static CRUMB_INLINE bool crumb_shares_crowded(struct crumb_breadcrumbs *table, uint64_t hash,
                                              const struct crumb_packet *interest,
                                              const struct crumb_face *face)
{
    if (CRUMB_LIKELY(interest->interest.digest == NULL && interest->interest.hint.size == 0))
        return false;
    unsigned count = 0;
    for (const struct crumb_breadcrumb *other = crumb_breadcrumbs_chain(table, hash); other != NULL;
         other = crumb_breadcrumb_at(table, other->next))
        count += other->hash == hash && crumb_face_equal(&other->in.face, face);
    return count >= CRUMB_MAX_VARIANTS;
}

static CRUMB_INLINE struct crumb_charge crumb_charge_for(const struct crumb_shares *shares,
                                                         const struct crumb_breadcrumbs *table,
                                                         const struct crumb_packet *interest,
                                                         const struct crumb_face *face)
{
    const uint64_t hash = crumb_face_keyed_hash(face, shares->key);
    uint32_t cost_bytes = CRUMB_BREADCRUMB_BYTES;
    if (CRUMB_UNLIKELY(interest->wire.size > CRUMB_BREADCRUMB_BYTES))
        cost_bytes = crumb_arena_cost_for(&table->arena, interest->wire.size);
    return (struct crumb_charge){
        {(hash >> 54) % CRUMB_SHARE_SLOTS, (hash >> 44) % CRUMB_SHARE_SLOTS},
        (uint16_t)(cost_bytes / CRUMB_ARENA_UNIT_BYTES)};
}

/* Whether the face of `charge` has had its `share`. A full table is not its fault. */
static CRUMB_INLINE bool crumb_shares_spent(const struct crumb_shares *shares,
                                            const struct crumb_breadcrumbs *table,
                                            struct crumb_charge charge, double share)
{
    uint32_t held = CRUMB_MIN(shares->units[0][charge.slots[0]], shares->units[1][charge.slots[1]]);
    int32_t room = (int32_t)(table->limit * (CRUMB_BREADCRUMB_BYTES / CRUMB_ARENA_UNIT_BYTES)) -
                   (int32_t)(shares->total_units - held);
    return held >= share * room && held > 0 && share < 1 && table->count < table->limit;
}

/* `change` is 1 or -1. */
static CRUMB_INLINE void crumb_shares_add(struct crumb_shares *shares, struct crumb_charge charge,
                                          int change)
{
    uint32_t units = (uint32_t)(change * charge.units);
    shares->units[0][charge.slots[0]] += units;
    shares->units[1][charge.slots[1]] += units;
    shares->total_units += units;
}
