/* `crumb lab` */
#include "tools/study/lab/lab.h"
#include "scenario.h"

#include <crumb/cli/commands.h>

bool crumb_lab_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        "lab",
        "Measures a scenario on real routers and packets, in one process on a virtual clock.\n"
        "The same file gives the same report. It needs no root, huge pages or NIC.",
        crumb_lab_run, true};
    return crumb_scenario_command_run(&command, argc, argv, error);
}
