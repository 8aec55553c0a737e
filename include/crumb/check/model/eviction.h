/* A full store that evicts the lowest rank of a sample, in the mean field: an object meets the
 * others only through its hazard, the rate at which objects of its rank are evicted. This serves
 * counters and exponential timers, whose ranks fall with time. Times are in ticks. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/check/model/load.h>
#include <crumb/policy/policy.h>

/* What is known of the names at one point of the load's grid. */
struct crumb_eviction_point {
    bool known;       /* `landing` and `unbounded` */
    double unbounded; /* the chance to be stored with no hazard */
    double kept;      /* the share of that which is left with the hazards; negative until known */
};

/* Ranks are cut into bands, and band 0 is the lowest that keeps its content. */
struct crumb_eviction {
    struct crumb_policy_config policy;
    const struct crumb_load *load;
    unsigned bands;
    unsigned bands_per_tick;
    bool full;
    double surplus;  /* in a tick, by which the counters of evicted objects are above `upper` */
    double *hazards; /* by band; all 0 unless `full` */
    float *landings; /* by point, then band: the chance that a request leaves the content there */
    struct crumb_eviction_point points[CRUMB_LOAD_POINTS];
};

/* The caller frees `eviction`, also after a failure. */
bool crumb_eviction_init(struct crumb_eviction *eviction, const struct crumb_policy_config *policy,
                         const struct crumb_load *load, struct crumb_error *error);
void crumb_eviction_free(struct crumb_eviction *eviction);

/* Finds the hazards at which the load fills `capacity`. Lapsed content takes room too, until a
 * sweep that goes round in `sweep_ticks` frees it. */
void crumb_eviction_fit(struct crumb_eviction *eviction, double capacity, double sweep_ticks);

/* The chance that a name is stored, over what it would be with room enough. */
double crumb_eviction_kept(struct crumb_eviction *eviction, double rho);

/* Of a counter at `level`, when `phase` of the time to its next tick has passed. */
double crumb_eviction_hazard(const struct crumb_eviction *eviction, uint32_t level, double phase);
