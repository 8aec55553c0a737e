/* What the commands that answer a scenario file share: their arguments and their output. */
#pragma once

#include <crumb/report.h>
#include <crumb/scenario.h>

typedef bool crumb_answerer(const struct crumb_scenario *scenario, struct crumb_report *report,
                            struct crumb_error *error);

struct crumb_scenario_command {
    const char *name;
    const char *about;       /* for --help */
    crumb_answerer *measure; /* NULL for a command that only predicts */
    bool once_in_a_process;
};

bool crumb_scenario_command_run(const struct crumb_scenario_command *command, int argc, char **argv,
                                struct crumb_error *error);
