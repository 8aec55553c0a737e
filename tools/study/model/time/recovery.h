/* How a counter and its content return to their long-run state after a request or a walker. */
#pragma once

#include <crumb/check/model/eviction.h>

#define CRUMB_LAGS 56

/* Times after an event: 0, and then a geometric series. Each stands for the span to its edges. */
struct crumb_lags {
    double seconds[CRUMB_LAGS];
    double edges[CRUMB_LAGS + 1];
};

struct crumb_transient {
    /* The chance to be uncached at each lag, over its long-run value: after a request that missed,
     * and after a walker, which changes no counter, found nothing. */
    double after_miss[CRUMB_LAGS];
    double after_walker[CRUMB_LAGS];
    /* How much the requests at each lag in the past bear on being cached now. Adds up to 1. */
    double memory[CRUMB_LAGS];
};

/* These ratios change little with thresholds, rates and times past the bounds below, so a counter
 * with larger ones is followed as a scaled-down copy, and the work is bounded. */
#define CRUMB_RECOVERY_UPPER 16
#define CRUMB_RECOVERY_HEADROOM 16
#define CRUMB_RECOVERY_LEVELS (CRUMB_RECOVERY_UPPER + CRUMB_RECOVERY_HEADROOM + 1)
#define CRUMB_RECOVERY_RHO 8.0
#define CRUMB_RECOVERY_TICKS 128.0
#define CRUMB_RECOVERY_PHASES 4 /* of a periodic clock, at which the event may fall */

/* That copy, and the hazards to its content. */
struct crumb_counter_life {
    struct crumb_policy_config policy;
    bool evicts;
    double hazards[CRUMB_RECOVERY_PHASES][CRUMB_RECOVERY_LEVELS];
};

void crumb_counter_life_init(struct crumb_counter_life *life, const struct crumb_eviction *eviction,
                             double rate);
void crumb_counter_recover(const struct crumb_counter_life *life, double rho,
                           const struct crumb_lags *lags, struct crumb_transient *transient);

/* Roughly the ticks in which a counter's distance from its long-run state shrinks by e. */
double crumb_relaxation_ticks(const struct crumb_policy_config *policy, double rho);
