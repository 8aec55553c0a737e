/* The figures of a benchmark: one value of each per run, reported as median and range. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

#define CRUMB_MAX_RUNS 31
#define CRUMB_MAX_FIGURES 24

enum crumb_unit { CRUMB_PER_SECOND, CRUMB_RATIO, CRUMB_MICROSECONDS, CRUMB_COUNT };

struct crumb_figure {
    const char *key;
    const char *label;
    enum crumb_unit unit;
    unsigned runs;
    double values[CRUMB_MAX_RUNS];
};

struct crumb_figures {
    struct crumb_figure at[CRUMB_MAX_FIGURES];
    unsigned count;
};

/* Adds one run's value. The strings must outlive `figures`. */
void crumb_record(struct crumb_figures *figures, const char *key, const char *label,
                  enum crumb_unit unit, double value);

/* Crumb's rate, the responder's, and their ratio. */
void crumb_record_rates(struct crumb_figures *figures, double rate, double responder_rate);

/* As JSON, each key holds its median, and "range" the lowest and highest value under the same key.
 */
bool crumb_figures_print(const struct crumb_figures *figures, const char *name, bool json,
                         struct crumb_error *error);
