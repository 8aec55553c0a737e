/* The settings and store sizes that reach a target with the least memory, or that do best within a
 * budget. docs/reference/planning.md. */
#pragma once

#include "result.h"
#include "target.h"

/* `progress` is told of each setting that is tried. */
bool crumb_plan_make(const struct crumb_scenario *scenario, const struct crumb_target *target,
                     void (*progress)(void *context), void *context, struct crumb_plan *plan,
                     struct crumb_error *error);
