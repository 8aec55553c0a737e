/* A scenario, answered by real routers and packets on a virtual clock. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/scenario/scenario.h"

/* Starts the EAL, so once in a process. Shows progress on standard error if that is a terminal. */
bool crumb_lab_run(const struct crumb_scenario *scenario, struct crumb_report *report,
                   struct crumb_error *error);

struct crumb_network;

/* The same, but leaves `network` running. The caller closes it, also after a failure. */
bool crumb_lab_measure(struct crumb_network *network, const struct crumb_scenario *scenario,
                       bool monitored, struct crumb_report *report, struct crumb_error *error);
