/* How a counter under Poisson requests forgets what happened to it. The model uses this for what a
 * Poisson rate cannot say of a stream of misses: whether they come in clumps or keep apart. */
#pragma once

#include <crumb/policy.h>

#define CRUMB_LAGS 40

/* Times after an event: 0, and then a geometric series. */
struct crumb_lags {
    double seconds[CRUMB_LAGS];
};

/* Lags that suit every decay rate from `slowest` to `fastest` ticks a second. */
void crumb_lags_init(struct crumb_lags *lags, double slowest, double fastest);

struct crumb_transient {
    bool known;
    /* The chance to be uncached at each lag, over its long-run value: after a request that missed,
     * and after a walker, which changes no counter, found nothing. */
    double after_miss[CRUMB_LAGS];
    double after_walker[CRUMB_LAGS];
    /* How much the requests at each lag in the past bear on being cached now. Adds up to 1. */
    double memory[CRUMB_LAGS];
};

#define CRUMB_TRANSIENTS 135

/* One policy's transients for a geometric series of rho, each worked out when first needed. It
 * starts as zeros but for the two pointers. */
struct crumb_transients {
    const struct crumb_policy_config *policy;
    const struct crumb_lags *lags;
    struct crumb_transient at[CRUMB_TRANSIENTS];
};

const struct crumb_transient *crumb_transient_near(struct crumb_transients *table, double rho);

/* Roughly the ticks in which a counter's distance from its long-run state shrinks by e. */
double crumb_relaxation_ticks(const struct crumb_policy_config *policy, double rho);
