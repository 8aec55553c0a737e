/* `crumb model` */
#include "commands.h"
#include "scenario_command.h"

#include <crumb/model.h>

static bool answer(const struct crumb_scenario *scenario, struct crumb_report *report,
                   struct crumb_error *error)
{
    struct crumb_prediction prediction;
    if (!crumb_predict(scenario, &prediction, error))
        return false;
    *report = prediction.report;
    return true;
}

bool crumb_model_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        "model", "Predicts a scenario's hit rates, origin load and mean time by formulas.", answer};
    return crumb_scenario_command_run(&command, argc, argv, error);
}
