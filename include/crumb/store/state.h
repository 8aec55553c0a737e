/* The state of a store, and the form of its objects. store.h gives the contract. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/base/memory/arena.h>
#include <crumb/policy/kinds/counter.h>
#include <crumb/policy/order.h>
#include <crumb/policy/policy.h>
#include <crumb/store/table.h>
#include <crumb/wire/packet.h>

struct rte_rcu_qsbr;

/* Objects that may wait for a grace period at once, and the memory set aside for them. */
#define CRUMB_RETIRED_OBJECTS 8192
#define CRUMB_RETIRED_BYTES ((uint64_t)4 << 20)

/* After the types and lengths of the Data and of its Name. */
#define CRUMB_LEAST_NAME_AT 4

/* A hit reads all of it, so each byte of the header counts. */
struct crumb_object {
    uint64_t fresh_until_ns;
    uint16_t sum; /* the Internet checksum of `wire`, so that a hit need not compute it */
    uint16_t size : 14;
    uint16_t long_lengths : 2; /* of the two before the name, those that take three bytes */
    uint16_t key_size : 15;    /* it is stored under this much of its name */
    uint16_t longer : 1; /* its name is longer than the key: it answered a CanBePrefix Interest */
    uint8_t wire[];
};

/* How far the counter table may grow. limits.counters is what its present planes hold. */
struct crumb_growth {
    uint32_t plane_counters;
    uint32_t usual_planes; /* they suit objects with 100 bytes of content */
    uint32_t most_planes;
    /* A worker that must not wait for fresh memory says what it wants, and another thread touches
     * it. */
    uint32_t wanted_planes, ready_planes;
    void *order; /* the order's entries, if the router started with them */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers have a line to themselves */
struct crumb_store {
    /* Fixed after the start: all that readers use. */
    struct crumb_table table;
    const uint8_t *objects;
    bool shared; /* other threads count hits too */

    /* The owner's alone. */
    CRUMB_ALIGNED struct crumb_store_config limits;
    struct crumb_store_config held;
    struct crumb_growth growth;
    struct crumb_stats *stats;
    const struct crumb_hash_key *key;
    uint32_t object_hand, counter_hand;
    struct crumb_order order; /* under an ordered policy, the slots that have content */
    uint32_t sweep_group;     /* the next 64 slots to sweep */
    uint64_t swept_ns;        /* the sweep is up to date as of this time */

    /* A queue: chunks from `freed` to `ripe` may be used again, those up to `sealed` wait for
     * `token`, and later ones for the next. */
    struct rte_rcu_qsbr *readers;
    uint32_t *retired;
    uint32_t freed, ripe, sealed, retired_end;
    uint64_t token;

    struct crumb_arena arena;
};

/* NULL for chunk 0. */
static CRUMB_INLINE const struct crumb_object *crumb_store_chunk(const struct crumb_store *store,
                                                                 uint32_t chunk)
{
    const void *object = store->objects + (size_t)chunk * CRUMB_ARENA_UNIT_BYTES;
    return chunk != 0 ? object : NULL;
}

/* The content in a slot that crumb_table_find gave, or NULL. It may be another name's. */
static CRUMB_INLINE const struct crumb_object *crumb_store_object(const struct crumb_store *store,
                                                                  uint32_t slot)
{
    return slot != CRUMB_NO_SLOT ? crumb_store_chunk(store, crumb_slot_chunk(&store->table, slot))
                                 : NULL;
}

/* With its header. */
static CRUMB_INLINE size_t crumb_object_size(const struct crumb_object *object)
{
    return offsetof(struct crumb_object, wire) + object->size;
}

static CRUMB_INLINE struct crumb_bytes crumb_object_bytes(const struct crumb_object *object)
{
    return (struct crumb_bytes){object->wire, object->size};
}

static CRUMB_INLINE struct crumb_bytes crumb_object_key(const struct crumb_object *object)
{
    return (struct crumb_bytes){object->wire + CRUMB_LEAST_NAME_AT + 2 * object->long_lengths,
                                object->key_size};
}

static CRUMB_INLINE bool crumb_object_suits(const struct crumb_object *object, bool can_be_prefix,
                                            bool must_be_fresh, uint64_t now_ns)
{
    return (CRUMB_LIKELY(!object->longer) || can_be_prefix) &&
           (CRUMB_LIKELY(!must_be_fresh) || now_ns < object->fresh_until_ns);
}

/* Compares the name in full, and applies the Interest's selectors. */
static CRUMB_INLINE bool crumb_object_answers(const struct crumb_object *object,
                                              const struct crumb_packet *packet, uint64_t now_ns)
{
    const struct crumb_interest *interest = &packet->interest;
    if (!crumb_bytes_equal(crumb_object_key(object), packet->name) ||
        !crumb_object_suits(object, interest->can_be_prefix, interest->must_be_fresh, now_ns))
        return false;
    return CRUMB_LIKELY(interest->digest == NULL) ||
           (!object->longer && crumb_has_digest(crumb_object_bytes(object), interest->digest));
}

/* Replaces a slot's word if it is still `*seen`, and otherwise updates `*seen`. Words guard no
 * other memory, so they need no ordering. */
static CRUMB_INLINE bool crumb_store_swap(const struct crumb_store *store, uint64_t *word,
                                          uint64_t *seen, uint64_t next)
{
    if (CRUMB_LIKELY(!store->shared)) {
        CRUMB_POKE(*word, next);
        return true;
    }
    /* A name at the cap needs no write, so workers do not fight over a hot name's line. */
    return next == *seen ||
           __atomic_compare_exchange_n(word, seen, next, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}
