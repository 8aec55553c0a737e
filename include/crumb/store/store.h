/* One worker's share of the counters and of the content. Any thread looks names up and counts a
 * hit, with no lock; only the owner adds and evicts.
 *
 * An object never changes once published. The owner retires it, and reuses its memory after a QSBR
 * grace period, so a reader may use an object for as long as it stays online. */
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

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers have a line to themselves */
struct crumb_store {
    /* Fixed after the start: all that readers use. */
    struct crumb_table table;
    const uint8_t *objects;
    bool shared; /* other threads count hits too */

    /* The owner's alone. */
    CRUMB_ALIGNED struct crumb_store_config limits;
    struct crumb_store_config held;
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

/* Takes worker `owner`'s share of the limits in `config`. */
void crumb_store_place(struct crumb_store *store, const struct crumb_store_config *config,
                       unsigned owner, unsigned workers, struct crumb_memory *memory);
/* After that, for an ordered policy. */
void crumb_store_place_order(struct crumb_store *store, struct crumb_memory *memory);
/* `key` is that of every hash that it is given. `stats` is the owner's. */
void crumb_store_start(struct crumb_store *store, const struct crumb_hash_key *key,
                       struct rte_rcu_qsbr *readers, struct crumb_stats *stats, uint64_t now_ns);

/* For any thread that is online in `readers`. */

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

/* The rest of crumb_store_hit. */
bool crumb_store_hit_slowly(const struct crumb_store *store, struct crumb_policy *policy,
                            uint64_t *word, uint64_t hash);

/* Counts a request that the object of the word's slot answers. False, with nothing counted, if the
 * policy no longer lets the object be served. */
static CRUMB_INLINE bool crumb_store_hit(const struct crumb_store *store,
                                         struct crumb_policy *policy, uint64_t *word, uint64_t hash)
{
    uint64_t seen = CRUMB_PEEK(*word);
    uint64_t next;
    return (CRUMB_LIKELY(crumb_counter_hit(policy, seen, crumb_tag(hash), &next)) &&
            CRUMB_LIKELY(crumb_store_swap(store, word, &seen, next))) ||
           crumb_store_hit_slowly(store, policy, word, hash);
}

/* Whether the policy lets the object of the word's slot be served now. Changes no counter. */
static inline bool crumb_word_is_stored(struct crumb_policy *policy, const uint64_t *word,
                                        uint64_t hash)
{
    return (policy->ops->settle(policy, CRUMB_PEEK(*word), crumb_tag(hash)) & CRUMB_WORD_STORED) !=
           0;
}

/* The object that answers `interest`, or NULL. Changes no counter. */
const struct crumb_object *crumb_store_peek(const struct crumb_store *store,
                                            struct crumb_policy *policy, uint64_t hash,
                                            const struct crumb_packet *interest);

/* For the owner. */

/* Admits a name for good, under the static policy. False if the table has no room. */
bool crumb_store_pin(struct crumb_store *store, uint64_t hash);

/* Counts a request that the store did not answer. `slot` is what crumb_table_find gives. */
void crumb_store_miss(struct crumb_store *store, struct crumb_policy *policy, uint64_t hash,
                      uint32_t slot);

/* Keeps a copy of `data` under the first `key_size` bytes of its name, whose hash is `hash`, if the
 * policy admits that name. Evicts what it must. Returns the copy, or NULL. */
const struct crumb_object *crumb_store_offer(struct crumb_store *store, struct crumb_policy *policy,
                                             uint64_t hash, size_t key_size,
                                             const struct crumb_packet *data);

/* Frees a little of what has decayed. Returns whether more is due already. */
bool crumb_store_sweep(struct crumb_store *store, struct crumb_policy *policy);
void crumb_store_sweep_all(struct crumb_store *store, struct crumb_policy *policy);

/* Reuses retired objects that no reader can still see. The owner calls it often, while offline. */
void crumb_store_reclaim(struct crumb_store *store);
