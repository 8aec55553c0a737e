/* `rate: auto`. The tuner sets a router's pace so that decay follows the turnover of its store
 * rather than the clock. Routers and the simulator share it. docs/reference/policies.md gives the
 * rule. */
#pragma once

#include <crumb/policy/policy.h>

/* A router's totals since its start. */
struct crumb_tuner_input {
    uint64_t now_ns;
    uint64_t requests;
    uint64_t stored;              /* objects written to the store */
    uint64_t surplus;             /* by which the counters of evicted objects were above `upper` */
    uint64_t capacity;            /* the objects that fit; with room enough, the number of names */
    struct crumb_recency recency; /* as the steering has chosen it */
};

/* It starts as all zeros, and takes the pace over at its first step. */
struct crumb_tuner {
    uint64_t due_requests; /* decay is right with no step before this total */
    struct crumb_tuner_input last;
    double phase;                              /* what the work so far has earned */
    double requests, stored, surplus, seconds; /* over the recent past */
};

/* Returns whether it has changed `pace`. */
bool crumb_tuner_step(struct crumb_tuner *tuner, const struct crumb_tuner_input *input,
                      struct crumb_pace *pace);

/* Under a steady load, the tuner settles at the sum of these two rates. */
double crumb_tuner_steady_rate(double requests_a_second, double stored_a_second, double capacity);
double crumb_tuner_surplus_rate(double surplus_a_second, double capacity);
