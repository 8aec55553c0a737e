/* What makes a command one that answers scenario files. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/scenario/scenario.h"

typedef bool crumb_answerer(const struct crumb_scenario *scenario, struct crumb_report *report,
                            struct crumb_error *error);

struct crumb_scenario_command {
    const char *name;
    const char *about;       /* for --help */
    crumb_answerer *measure; /* NULL for a command that only predicts */
    bool once_in_a_process;
};
