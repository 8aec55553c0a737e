/* One axis of a plot: where a value falls on it, and the round values to mark. */
#pragma once

#include <stdbool.h>

#define CRUMB_AXIS_TICKS 24

struct crumb_axis {
    double least, most;
    bool logarithmic;
    unsigned count;
    double ticks[CRUMB_AXIS_TICKS];
};

/* With `widen`, a linear axis grows to end on ticks. No two ticks are nearer than `least_step`. */
struct crumb_axis crumb_axis_over(double least, double most, bool logarithmic, bool widen,
                                  double least_step);
/* From 0 to 1. */
double crumb_axis_place(const struct crumb_axis *axis, double value);
