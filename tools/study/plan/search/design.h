/* What the planner chooses, and the routers' settings that follow from it. */
#pragma once

#include "brief.h"

/* A tier's choices, each a step on a ladder of its own. */
enum crumb_parameter {
    /* The hops, or of a walk that time ends: 0 for none, and then a ladder of times. In a graph,
     * the first tier's stands for all. */
    CRUMB_PARAMETER_WALK,
    /* The tier's part of the memory, or in a graph each router's, goes with 2^(weight / 2). */
    CRUMB_PARAMETER_WEIGHT,
    CRUMB_PARAMETER_UPPER,
    CRUMB_PARAMETER_PACE, /* a tick, or a ttl, takes 2^pace store-sizes of requests */
    CRUMB_PARAMETERS,
};

#define CRUMB_TIME_STEPS 4 /* on the ladder of a walk's times, for each doubling */

struct crumb_design {
    double spare; /* objects in all, beyond those that the smallest stores hold */
    int parameters[CRUMB_MAX_TIERS][CRUMB_PARAMETERS];
    double requests[CRUMB_MAX_TIERS]; /* a second at a router, as last predicted */
};

/* As in the paper: it jumps at `jump_rate`, and only its time ends it. */
bool crumb_is_timed_walk(const struct crumb_search_config *search);

struct crumb_design crumb_design_start(const struct crumb_brief *brief);
/* False at the end of the ladder. */
bool crumb_design_turn(struct crumb_design *design, const struct crumb_brief *brief, unsigned tier,
                       enum crumb_parameter parameter, int steps);
struct crumb_scenario crumb_design_scenario(const struct crumb_design *design,
                                            const struct crumb_brief *brief);
