/* `crumb sim` */
#include "commands.h"
#include "scenario_command.h"

#include <crumb/sim.h>

bool crumb_sim_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        "sim",
        "Measures a scenario by event simulation: no packets, but the router's own policy and\n"
        "search. The same file gives the same report.",
        crumb_simulate, false};
    return crumb_scenario_command_run(&command, argc, argv, error);
}
