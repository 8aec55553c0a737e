/* A scenario, answered by formulas. docs/model.md gives them. */
#pragma once

#include <crumb/report.h>
#include <crumb/scenario.h>

struct crumb_prediction {
    struct crumb_report report; /* for stores that have room enough */
    /* From a cold start, until the hit rates are within about 0.002 of the report's. */
    double settling_seconds;
    double most_stored[CRUMB_MAX_TIERS]; /* mean objects in the fullest router of each tier */
};

bool crumb_predict(const struct crumb_scenario *scenario, struct crumb_prediction *prediction,
                   struct crumb_error *error);
