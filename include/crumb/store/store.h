/* One worker's share of the counters and of the content. Any thread looks names up and counts a
 * hit, with no lock; only the owner adds and evicts.
 *
 * An object never changes once published. The owner retires it, and reuses its memory after a QSBR
 * grace period, so a reader may use an object for as long as it stays online. */
#pragma once

#include <crumb/store/evict.h>

/* Takes worker `owner`'s share of the limits in `config`. A counter table that may grow goes to
 * `lazy_memory`, which need not be touched beforehand. */
void crumb_store_place(struct crumb_store *store, const struct crumb_store_config *config,
                       unsigned owner, unsigned workers, struct crumb_memory *memory,
                       struct crumb_memory *lazy_memory);
/* After that, for an ordered policy, in the same memory as the table. */
void crumb_store_place_order(struct crumb_store *store, struct crumb_memory *memory);
/* `key` is that of every hash that it is given. `stats` is the owner's. */
void crumb_store_start(struct crumb_store *store, const struct crumb_hash_key *key,
                       struct rte_rcu_qsbr *readers, struct crumb_stats *stats, uint64_t now_ns);

/* For any thread that is online in `readers`. */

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

/* Frees a little of what has decayed, and lets the counter table grow a little if it is to. Returns
 * whether more is due already. */
bool crumb_store_sweep(struct crumb_store *store, struct crumb_policy *policy);

/* Touches the memory that the table uses or is about to grow into. From the first call on, the
 * table grows only into memory that a later call has touched. One thread at a time calls, and it
 * need not be the owner. */
void crumb_store_prefault(struct crumb_store *store);

/* The counters that the table holds when it has grown as far as it can. Any thread may call. */
static inline uint64_t crumb_store_most_counters(const struct crumb_store *store)
{
    return (uint64_t)store->growth.plane_counters * store->growth.most_planes;
}
