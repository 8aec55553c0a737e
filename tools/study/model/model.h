/* A scenario, answered by formulas. docs/reference/model.md gives them. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/scenario/scenario.h"

struct crumb_tier_prediction {
    /* Each is that of the router in which it is highest. */
    double stored;   /* mean objects */
    double counters; /* mean names with a counter above 0 */
    double requests; /* a second */
    double rate;     /* of decay, in ticks a second */
    bool full;       /* content is evicted for want of room */
};

struct crumb_prediction {
    struct crumb_report report;
    /* From a cold start, until the hit rates are within about 0.002 of the report's. */
    double settling_seconds;
    struct crumb_tier_prediction tiers[CRUMB_MAX_TIERS];
};

/* Rejects a scenario with a setting that the formulas do not cover. */
bool crumb_predict(const struct crumb_scenario *scenario, struct crumb_prediction *prediction,
                   struct crumb_error *error);

/* Quick and rough, for any scenario: takes every stream of misses for a Poisson one, and a setting
 * that the formulas do not cover for the nearest that they do. */
bool crumb_estimate(const struct crumb_scenario *scenario, struct crumb_prediction *prediction,
                    struct crumb_error *error);

/* The main paper's equations as printed. They know nothing of `lower`, `cap`, `decay`, `revisit`,
 * the store's size or link delays. */
bool crumb_predict_paper(const struct crumb_scenario *scenario, struct crumb_report *report,
                         struct crumb_error *error);
