/* What the commands that answer a scenario file share: their arguments and their output. */
#pragma once

#include <crumb/report.h>
#include <crumb/scenario.h>

struct crumb_scenario_command {
    const char *name;
    const char *about; /* for --help */
    bool (*answer)(const struct crumb_scenario *scenario, struct crumb_report *report,
                   struct crumb_error *error);
};

bool crumb_scenario_command_run(const struct crumb_scenario_command *command, int argc, char **argv,
                                struct crumb_error *error);
