/* A curve as an SVG picture: a panel for the hit rate, and one for the byte hit rate if known. */
#pragma once

#include "tools/study/curve/curve.h"

/* `policy` is what the legend calls the scenario's policy. */
bool crumb_curve_draw(const struct crumb_curve *curve, const char *trace_path, const char *policy,
                      const char *path, struct crumb_error *error);
