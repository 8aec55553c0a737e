/* The misses that the model expects of each name, from the requests that it had in a window. Begin,
 * add every name, fit, and then ask. It starts as zeros. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/policy/policy.h>

struct crumb_forecast {
    struct crumb_cache_model *model;
    double ticks; /* of the window */
    bool cold;    /* the window began with an empty store */
};

/* False if there is no memory. */
bool crumb_forecast_begin(struct crumb_forecast *forecast, const struct crumb_policy_config *policy,
                          double ticks, bool cold);
/* A sampled name, which stands for `weight` names. */
void crumb_forecast_add(struct crumb_forecast *forecast, double requests, double weight);
/* To a store for `capacity` objects, or 0 for room enough. A full one takes a few milliseconds. */
void crumb_forecast_fit(struct crumb_forecast *forecast, uint64_t capacity, double window_seconds);
double crumb_forecast_misses(struct crumb_forecast *forecast, double requests, bool pinned);
void crumb_forecast_free(struct crumb_forecast *forecast);
