/* `crumb model` */
#include "scenario.h"

#include <crumb/cli/commands.h>

bool crumb_model_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        .name = "model",
        .about = "Predicts a scenario's hit rates, origin load and mean time by formulas.",
    };
    return crumb_scenario_command_run(&command, argc, argv, error);
}
