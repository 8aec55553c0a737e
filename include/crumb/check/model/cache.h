/* One router's store, of any policy and size, under Poisson requests. Add the names that it sees,
 * fit it to its capacity, and then ask for each name's chance to be stored. A name's `rho` is its
 * requests in one tick; LRU has no ticks, and takes any unit of time for one.
 *
 * To feed it from counts, let a name that was asked n times in t ticks stand for n / (t rho) names
 * at rho = (n - 1) / t, or at a tiny rho if n is 1. That takes in the names that were never seen.
 */
#pragma once

#include <crumb/check/model/counter.h>
#include <crumb/check/model/eviction.h>

struct crumb_cache_model {
    struct crumb_policy_config policy;
    bool full;
    double timer_ticks; /* under LRU or a refreshed timer, how long content outlasts a request */
    struct crumb_load load;
    struct crumb_counter_curve curve;
    struct crumb_eviction eviction;
};

/* Evicting the shortest of a sample of refreshed timers is as good as evicting the least recent. */
static inline bool crumb_keeps_recent(const struct crumb_policy_config *policy)
{
    return policy->kind == CRUMB_POLICY_LRU ||
           (policy->kind == CRUMB_POLICY_TTL && policy->timer == CRUMB_TIMER_REFRESH);
}

/* It starts with no names and room enough. Under the static policy nothing is stored: whether a
 * name is pinned does not follow from its rate. */
struct crumb_cache_model *crumb_cache_model_create(const struct crumb_policy_config *policy,
                                                   struct crumb_error *error);
void crumb_cache_model_free(struct crumb_cache_model *model);

/* Forgets the names. The last fit holds until the next. */
void crumb_cache_model_clear(struct crumb_cache_model *model);
void crumb_cache_model_add(struct crumb_cache_model *model, double rho, double names);

/* `capacity` is in objects, and INFINITY for room enough. The sweep that frees lapsed content goes
 * round in `sweep_ticks`; 0 leaves such content out. Takes a few milliseconds for a full store. */
void crumb_cache_model_fit(struct crumb_cache_model *model, double capacity, double sweep_ticks);

/* The chance that a name is stored, which is also its hit rate. */
double crumb_cache_model_at(struct crumb_cache_model *model, double rho);
