/* `crumb sim` */
#include "tools/study/sim/sim.h"
#include "scenario.h"

#include <crumb/cli/commands.h>

bool crumb_sim_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        "sim",
        "Measures a scenario by event simulation: no packets, but the router's own policy and\n"
        "search. The same file gives the same report.",
        crumb_simulate, false};
    return crumb_scenario_command_run(&command, argc, argv, error);
}
