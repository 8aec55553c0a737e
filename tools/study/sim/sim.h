/* A scenario, answered by event simulation: no packets, but the router's own policy and search. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/scenario/scenario.h"

/* The same scenario gives the same report. It keeps no state, so it may be called any number of
 * times. Shows progress on standard error if that is a terminal. */
bool crumb_simulate(const struct crumb_scenario *scenario, struct crumb_report *report,
                    struct crumb_error *error);
