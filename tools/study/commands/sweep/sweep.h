/* One key of some scenario files, answered at each value of a range. docs/reference/scenarios.md.
 */
#pragma once

#include "range.h"
#include "tools/study/commands/answerer.h"

struct crumb_sweep_point {
    bool is_predicted, is_measured;
    struct crumb_report predicted, measured;
};

struct crumb_sweep {
    const struct crumb_scenario_command *command;
    crumb_answerer *predict;
    const char *predictor; /* its name */
    struct crumb_texts files;
    struct crumb_range range;         /* with no key, it has one value that changes nothing */
    struct crumb_sweep_point *points; /* by file, then value */
};

static inline struct crumb_sweep_point *crumb_sweep_point(const struct crumb_sweep *sweep,
                                                          unsigned file, unsigned value)
{
    return &sweep->points[(size_t)file * sweep->range.count + value];
}

/* What the command itself answers. */
static inline const struct crumb_report *crumb_sweep_answer(const struct crumb_sweep_point *point)
{
    return point->is_measured ? &point->measured : &point->predicted;
}

/* Fills in the range, as crumb_range_fill does, and then the points. The caller frees `points`,
 * also after a failure. */
bool crumb_sweep_run(struct crumb_sweep *sweep, unsigned points, bool smooth,
                     struct crumb_error *error);

void crumb_sweep_print_table(const struct crumb_sweep *sweep);
void crumb_sweep_print_csv(const struct crumb_sweep *sweep);
bool crumb_sweep_print_json(const struct crumb_sweep *sweep, struct crumb_error *error);
