/* The selection scenario: users who each run Go-With-The-Winner among a field of servers, as in
 * Liu, Sitaraman and Towsley's model. docs/reference/selection.md describes each key and figure. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/config/yaml/document.h>

enum crumb_selection_goal {
    CRUMB_GOAL_HIT_RATE, /* Algorithm 1, on servers that keep `capacity` objects by LRU */
    CRUMB_GOAL_BIT_RATE, /* MaxBitRate, on servers that carry `capacity` streams */
};

/* One setting of the algorithm and the demand. */
struct crumb_selection_case {
    double spread; /* the mean over users, who each have a whole number next to it */
    uint32_t window;
    double zipf;
};

/* Order statistics over the users. */
enum crumb_quantile { CRUMB_WORST, CRUMB_P1, CRUMB_P5, CRUMB_MEDIAN, CRUMB_QUANTILES };

struct crumb_selection {
    uint64_t seed;
    enum crumb_selection_goal goal;
    uint32_t users, servers, names, capacity;
    uint32_t runs;
    uint32_t steps; /* the longest run. In one step a user makes one request, on average. */
    struct crumb_selection_case cases[CRUMB_MAX_SELECTION_VALUES * CRUMB_MAX_SELECTION_VALUES];
    unsigned case_count;
};

/* Shares and rates are means over the runs. */
struct crumb_selection_result {
    uint32_t failed_runs;     /* that ended with an overbooked server */
    uint32_t unfinished_runs; /* that ended with an undecided user */
    uint32_t optimal_runs;    /* that did neither */
    double convergence_steps; /* of the optimal runs */
    double overbooked_users;  /* the share left with no server that is not overbooked */
    double worst_bit_rate;    /* of CRUMB_GOAL_BIT_RATE: the worst user's, of the 1 that it needs */
    double undecided[CRUMB_MAX_SELECTION_STEPS]; /* the share of users, after each step */
    uint32_t steps;                              /* of the longest run */
    /* Of CRUMB_GOAL_HIT_RATE. A user's hit rate is that of its best candidate, over its last
     * `window` requests, or its last 64. */
    double hit_rates[CRUMB_QUANTILES]; /* at the end */
    double
        minmax_hit_rate[CRUMB_MAX_SELECTION_STEPS]; /* the worst user's, after each of all steps */
};

static inline bool crumb_is_selection(const struct crumb_entry *root)
{
    return crumb_entry_find(root, "selection") != NULL;
}

bool crumb_selection_read(const struct crumb_entry *root, struct crumb_selection *selection,
                          struct crumb_error *error);

bool crumb_selection_simulate(const struct crumb_selection *selection,
                              struct crumb_selection_case setting,
                              struct crumb_selection_result *result, struct crumb_error *error);
