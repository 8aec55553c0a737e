/* `crumb lab` */
#include "../commands.h"
#include "../scenario_command.h"
#include "lab.h"

static bool answer(const struct crumb_scenario *scenario, struct crumb_report *report,
                   struct crumb_error *error)
{
    struct crumb_prediction prediction;
    return crumb_predict(scenario, &prediction, error) &&
           crumb_lab_run(scenario, &prediction, report, error);
}

bool crumb_lab_main(int argc, char **argv, struct crumb_error *error)
{
    const struct crumb_scenario_command command = {
        "lab",
        "Measures a scenario on real routers and packets, in one process on a virtual clock.\n"
        "The same file gives the same report. It needs no root, huge pages or NIC.",
        answer};
    return crumb_scenario_command_run(&command, argc, argv, error);
}
