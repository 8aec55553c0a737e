/* The misses that the model expects in a window, from the requests that each name had in a history
 * which ends with that window. Clear, add every sampled name, and solve. It starts as zeros. */
#pragma once

#include <crumb/check/input.h>

struct crumb_history {
    double ticks, seconds;
    bool is_cold;         /* it began with an empty store */
    double before_window; /* the share of its requests that came before the window */
    double placed;        /* the share of the window's Data that the placement offered the store */
};

/* The names that had about as many requests in the history. */
struct crumb_name_class {
    double names, requests;
    double window_requests, window_squares; /* the second sums each name's requests, squared */
};

#define CRUMB_NAME_CLASSES 512

/* Of the sampled names in the window. */
struct crumb_misses {
    double sum, squares;
};

struct crumb_forecast {
    struct crumb_cache_model *model;
    struct crumb_misses unstorable;
    struct crumb_name_class classes[CRUMB_NAME_CLASSES];
    double log_room_taken[CRUMB_NAME_CLASSES]; /* over what it would be with no placement */
    double declines; /* under placement `down`: from 0 for no Data to 2 for all */
};

void crumb_forecast_clear(struct crumb_forecast *forecast);
/* `requests` is not 0. A name that the static policy does not pin is not `storable`. */
void crumb_forecast_add(struct crumb_forecast *forecast, uint64_t requests,
                        uint64_t window_requests, bool storable);
/* The names are a `share` of all. A full store takes a few milliseconds. False if there is no
 * memory. */
bool crumb_forecast_solve(struct crumb_forecast *forecast, const struct crumb_check_input *input,
                          const struct crumb_history *history, double share,
                          struct crumb_misses *misses);
void crumb_forecast_free(struct crumb_forecast *forecast);
