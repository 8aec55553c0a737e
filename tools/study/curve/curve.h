/* The hit rate of one store against its size, from one replay of a trace. docs/reference/traces.md.
 */
#pragma once

#include "tools/study/scenario/scenario.h"

#define CRUMB_CURVE_SIZES 256

/* Shares of the requests, and of their bytes. NAN for what was not measured. */
struct crumb_hit_rates {
    double requests, bytes;
};

struct crumb_curve_point {
    uint64_t size;
    struct crumb_hit_rates lru;
    bool is_simulated;
    struct crumb_hit_rates policy; /* the scenario's own */
};

struct crumb_curve {
    bool in_bytes; /* sizes are otherwise in objects */
    unsigned count;
    struct crumb_curve_point points[CRUMB_CURVE_SIZES]; /* the last has room for every name */
};

/* Simulates the policy at up to `simulated` of the sizes. Rejects a scenario that is not a trace
 * through one store. */
bool crumb_curve_measure(const struct crumb_scenario *scenario, bool in_bytes, unsigned simulated,
                         struct crumb_curve *curve, struct crumb_error *error);
