/* What the commands that answer a scenario file share: their arguments and their output. */
#pragma once

#include "answerer.h"

bool crumb_scenario_command_run(const struct crumb_scenario_command *command, int argc, char **argv,
                                struct crumb_error *error);
