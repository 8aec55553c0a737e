/* The values of `--sweep KEY=A..B` or `--sweep KEY=A,B,C`. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/config/value.h>

enum crumb_range_kind {
    CRUMB_RANGE_NUMBERS,
    CRUMB_RANGE_WHOLE_NUMBERS,
    CRUMB_RANGE_SECONDS,
    CRUMB_RANGE_WORDS,
};

struct crumb_range_value {
    char text[64];   /* as a scenario file would have it */
    double number;   /* for a word, its place in the list */
    bool in_between; /* it only smooths a predicted line */
};

#define CRUMB_RANGE_SMOOTH 48 /* a line of fewer values gets more in between */

struct crumb_range {
    struct crumb_string key;
    enum crumb_range_kind kind;
    bool listed;
    bool logarithmic;
    double from, to;
    unsigned count;
    struct crumb_range_value values[CRUMB_MAX_SWEEP_POINTS];
};

/* Gives a list its values. A..B has none until crumb_range_fill. */
bool crumb_range_parse(struct crumb_range *range, const char *text, bool logarithmic,
                       struct crumb_error *error);
/* With 0 for `points`, chooses how many. */
void crumb_range_fill(struct crumb_range *range, unsigned points, bool smooth);
