/* What the planner chooses, and the routers' settings that follow from it. */
#pragma once

#include "plan.h"

/* A tier's choices, each a step on a ladder of its own. */
enum crumb_parameter {
    CRUMB_PARAMETER_HOPS,
    CRUMB_PARAMETER_WEIGHT, /* the tier's part of the memory goes with 2^(weight / 2) */
    CRUMB_PARAMETER_UPPER,
    CRUMB_PARAMETER_PACE, /* a tick takes 2^pace store-sizes of requests */
    CRUMB_PARAMETERS,
};

struct crumb_design {
    double spare; /* objects in all, beyond those that the smallest stores hold */
    int parameters[CRUMB_MAX_TIERS][CRUMB_PARAMETERS];
    double requests[CRUMB_MAX_TIERS]; /* a second at a router, as last predicted */
};

struct crumb_brief {
    const struct crumb_scenario *scenario;
    const struct crumb_target *target;
    uint64_t object_cost_bytes;
    uint64_t least_objects; /* in a store */
    double most_spare;
    bool budget_binds; /* it is what sets `most_spare` */
};

/* Rejects what cannot be planned. */
bool crumb_brief_init(struct crumb_brief *brief, const struct crumb_scenario *scenario,
                      const struct crumb_target *target, struct crumb_error *error);

struct crumb_design crumb_design_start(const struct crumb_brief *brief);
/* False at the end of the ladder. */
bool crumb_design_turn(struct crumb_design *design, const struct crumb_brief *brief, unsigned tier,
                       enum crumb_parameter parameter, int steps);
struct crumb_scenario crumb_design_scenario(const struct crumb_design *design,
                                            const struct crumb_brief *brief);
uint64_t crumb_brief_store_bytes(const struct crumb_brief *brief, uint64_t objects);
