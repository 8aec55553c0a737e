/* `rate: auto`. The tuner sets a router's pace so that decay follows the turnover of its store
 * rather than the clock. Routers and the simulator share it. docs/policies.md gives the rule. */
#pragma once

#include <crumb/policy.h>

/* A router's totals since its start. */
struct crumb_tuner_input {
    uint64_t now_ns;
    uint64_t requests;
    uint64_t hits;
    uint64_t stored;   /* objects written to the store */
    uint64_t capacity; /* the objects that fit; with room enough, the number of names */
};

/* It starts as all zeros. */
struct crumb_tuner {
    uint64_t due_requests; /* a step does nothing before this total, so it need not be called */
    struct crumb_tuner_input last;
    double phase;          /* what the work so far has earned */
    double ticks, seconds; /* over the recent past */
};

/* Returns whether it has changed `pace`. */
bool crumb_tuner_step(struct crumb_tuner *tuner, const struct crumb_tuner_input *input,
                      struct crumb_pace *pace);

/* The rate at which the tuner settles under a steady load, for the model. */
double crumb_tuner_steady_rate(double requests_a_second, double stored_a_second, double capacity);
