/* The papers' model on live requests. It counts the requests of a sample of the names. A survey
 * then takes each name's rate from a long history, and adds up the misses that the model expects in
 * the window, which is the end of that history. It visits a batch of names at each step.
 *
 * The sample holds at most CRUMB_CHECK_NAMES. Its misses, divided by its share of the hashes,
 * estimate all misses. A hot name adds almost none, so it matters little whether it is sampled. */
#pragma once

#include "forecast.h"
#include "name_counts.h"

/* Of a window, and of a history. One more is being filled, and a survey clears the one after it. */
#define CRUMB_SURVEY_SLICES (CRUMB_NAME_COUNTS_COLUMNS - 2)

struct crumb_survey_scope {
    uint64_t first_short_slice; /* of the window, which ends where the one being filled starts */
    uint64_t first_long_slice;  /* of the history, which ends there too */
    struct crumb_history history;
};

/* Estimates for all names. */
struct crumb_survey_result {
    double misses;
    double variance; /* that comes from which names were sampled */
    bool is_sound;   /* the sample holds enough names */
};

struct crumb_survey {
    bool is_running;
    bool is_stale; /* a lower limit has moved the names */
    struct crumb_survey_scope scope;
    uint32_t names_left, names;
    uint64_t limit; /* names up to this hash were counted all through the history */
    uint64_t slice_limits[CRUMB_NAME_COUNTS_COLUMNS]; /* the same, for each long slice */
    struct crumb_forecast forecast;
    struct crumb_name_counts counts;
};

/* On zeroed memory. */
void crumb_survey_init(struct crumb_survey *survey);
void crumb_survey_free(struct crumb_survey *survey);

void crumb_survey_count(struct crumb_survey *survey, uint64_t hash, uint32_t requests);

/* Ends the short slice, and perhaps the long one. The last survey must be done, and the next must
 * start before further requests are counted. */
void crumb_survey_end_slice(struct crumb_survey *survey, bool ends_long_slice);
void crumb_survey_start(struct crumb_survey *survey, const struct crumb_survey_scope *scope);

/* Visits at most `most_names`. Returns true, with `result`, when that completes a survey. */
bool crumb_survey_step(struct crumb_survey *survey, const struct crumb_check_input *input,
                       uint32_t most_names, struct crumb_survey_result *result);
