/* What the planner is asked for, and the bounds on store sizes that follow from it. */
#pragma once

#include "tools/study/plan/target.h"
#include "tools/study/scenario/scenario.h"

struct crumb_brief {
    const struct crumb_scenario *scenario;
    const struct crumb_target *target;
    uint64_t object_cost_bytes;
    bool keeps_stores; /* and policies: only the walks are planned */
    bool in_bytes;     /* stores are bounded by size, and `objects` are of the trace's mean size */
    uint64_t least_objects; /* in a store */
    double most_spare;
    bool budget_binds; /* it is what sets `most_spare` */
};

/* Rejects what cannot be planned. */
bool crumb_brief_init(struct crumb_brief *brief, const struct crumb_scenario *scenario,
                      const struct crumb_target *target, struct crumb_error *error);

uint64_t crumb_brief_most_objects(const struct crumb_brief *brief); /* in a store */
uint64_t crumb_brief_store_bytes(const struct crumb_brief *brief, uint64_t objects);

/* The highest weight: one tier has at most 32 times the memory of another, and one router of a
 * graph 256 times. */
static inline int crumb_brief_weights(const struct crumb_brief *brief)
{
    return brief->scenario->graph != NULL ? 16 : 10;
}

/* Whether the scenario bounds a store in bytes, for the objects of a trace with sizes. */
bool crumb_plans_in_bytes(const struct crumb_scenario *scenario);
