/* `crumb model` */
#include "commands.h"
#include "scenario_command.h"

#include <crumb/model.h>

#include <stdio.h>

static bool answer(const struct crumb_scenario *scenario, struct crumb_report *report,
                   struct crumb_error *error)
{
    struct crumb_prediction prediction;
    if (!crumb_predict(scenario, &prediction, error))
        return false;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        double objects = (double)scenario->tiers[i].store.objects;
        if (objects > 0 && prediction.most_stored[i] > objects)
            fprintf(stderr,
                    "crumb: a router of tier %u would keep %.0f objects, but store.objects is "
                    "%.0f. These figures are for a store with room enough, so that tier's hit rate "
                    "is too high; `crumb lab` measures the bounded store\n",
                    i + 1, ceil(prediction.most_stored[i]), objects);
    }
    *report = prediction.report;
    return true;
}

bool crumb_model_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        "model", "Predicts a scenario's hit rates, origin load and mean time by formulas.", answer};
    return crumb_scenario_command_run(&command, argc, argv, error);
}
