/* A scenario, answered by real routers and packets on a virtual clock. */
#pragma once

#include <crumb/model.h>

/* `prediction` says how long to warm up, and has no other part in the result. Starts the EAL, so
 * once in a process. Shows progress on standard error if that is a terminal. */
bool crumb_lab_run(const struct crumb_scenario *scenario, const struct crumb_prediction *prediction,
                   struct crumb_report *report, struct crumb_error *error);
