/* A router's store without the content, for the simulator and the replay: the same counter table,
 * policy and choice of victim, over names that are numbers. It grows and shrinks with its live
 * counters. Time never runs backwards from one call to the next. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/policy/policy.h>

struct crumb_ghost_store;

/* A bound that is 0 in `limits` is no bound. `names` is how many there are, for `rate: auto`.
 * NULL if there is no memory. */
struct crumb_ghost_store *crumb_ghost_store_create(const struct crumb_policy_config *policy,
                                                   const struct crumb_store_config *limits,
                                                   uint64_t names, uint64_t seed);
void crumb_ghost_store_free(struct crumb_ghost_store *store);

enum crumb_ghost_verdict { CRUMB_GHOST_MISS, CRUMB_GHOST_HIT, CRUMB_GHOST_NO_MEMORY };

/* Starts to fetch the memory that a request for `name` will need. */
void crumb_ghost_store_expect(const struct crumb_ghost_store *store, uint32_t name);
/* Counts one request. */
enum crumb_ghost_verdict crumb_ghost_store_request(struct crumb_ghost_store *store, uint32_t name,
                                                   uint64_t now_ns);
/* Whether it has a counter for the name, which may have lapsed. */
bool crumb_ghost_store_knows(const struct crumb_ghost_store *store, uint32_t name);
/* Whether it holds the content. Changes no counter. */
bool crumb_ghost_store_peek(struct crumb_ghost_store *store, uint32_t name, uint64_t now_ns);
/* Gives the next name whose content it holds, or returns false. `*cursor` starts as 0. */
bool crumb_ghost_store_next(struct crumb_ghost_store *store, uint64_t now_ns, uint64_t *cursor,
                            uint32_t *name);
/* Keeps the content if the policy admits the name, and evicts what it must. */
void crumb_ghost_store_offer_sized(struct crumb_ghost_store *store, uint32_t name,
                                   uint32_t size_bytes, uint64_t now_ns);
/* For content whose size plays no part. */
static inline void crumb_ghost_store_offer(struct crumb_ghost_store *store, uint32_t name,
                                           uint64_t now_ns)
{
    crumb_ghost_store_offer_sized(store, name, 0, now_ns);
}

/* What it holds now, with what has lapsed and is not yet swept. */
struct crumb_store_config crumb_ghost_store_held(const struct crumb_ghost_store *store);
/* Forgets the names above `last_name`, and then holds at most `objects`, which is not 0. After
 * false, for want of memory, the store can only be freed. */
bool crumb_ghost_store_limit(struct crumb_ghost_store *store, uint32_t last_name, uint32_t objects);
/* Under `rate: auto`, puts `recency` in force. The store does no steering of its own from then on.
 */
void crumb_ghost_store_steer(struct crumb_ghost_store *store, struct crumb_recency recency);
/* Changes a decay rate that is a number, or a ttl. */
void crumb_ghost_store_set_rate(struct crumb_ghost_store *store, double rate, uint64_t now_ns);

/* Frees all that has lapsed, and returns the number of objects left. */
uint32_t crumb_ghost_store_sweep(struct crumb_ghost_store *store, uint64_t now_ns);
