/* How the owner takes things out of its store. */
#pragma once

#include <crumb/store/state.h>

/* False when too many objects wait for a grace period. Then nothing can be evicted for now. */
static inline bool crumb_store_can_retire(const struct crumb_store *store)
{
    return store->retired_end - store->freed < CRUMB_RETIRED_OBJECTS;
}

/* Makes `chunk`, or with 0 nothing, the slot's content, and retires what was there. */
void crumb_store_replace(struct crumb_store *store, uint32_t slot, uint32_t chunk);

/* For a slot whose `word` no longer says stored: frees its content, and at 0 its counter too. */
void crumb_store_lapse(struct crumb_store *store, uint32_t slot, uint64_t word);

/* The next sample's slot of lowest rank, among those that are `filled` or those that are not. */
uint32_t crumb_lowest_of_sample(const struct crumb_table *table, struct crumb_policy *policy,
                                bool filled, uint32_t *hand);

/* What evicting the slot's content adds to the tuner's `surplus`. */
uint64_t crumb_surplus_of(const struct crumb_table *table, struct crumb_policy *policy,
                          uint32_t slot);

/* A full table makes room among the counters that have no content, so some must remain. */
static inline uint64_t crumb_most_objects(uint64_t counters)
{
    return counters - (counters + 15) / 16;
}

/* Each gives up the lowest rank of a sample, or returns false. */
bool crumb_store_evict_object(struct crumb_store *store, struct crumb_policy *policy);
bool crumb_store_drop_counter(struct crumb_store *store, struct crumb_policy *policy);

/* A chunk for a new object, or 0: the latest retired ones first, since they are in the cache. */
uint32_t crumb_store_take_chunk(struct crumb_store *store, size_t size_bytes);

/* Empties a page by moving its objects, so that memory follows the sizes that are asked for. */
void crumb_store_compact(struct crumb_store *store);

void crumb_store_report(const struct crumb_store *store);

/* Where a new object is likely to go after `later` others, or NULL. The arena goes on for a page.
 */
const uint8_t *crumb_store_coming_chunk(const struct crumb_store *store, unsigned later);

/* Frees a little of what has decayed. Returns whether more is due already. */
bool crumb_store_sweep_some(struct crumb_store *store, struct crumb_policy *policy);
void crumb_store_sweep_all(struct crumb_store *store, struct crumb_policy *policy);

/* Reuses retired objects that no reader can still see. The owner calls it often, while offline. */
void crumb_store_reclaim(struct crumb_store *store);
