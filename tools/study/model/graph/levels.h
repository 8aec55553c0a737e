/* Azimdoost's example of a refreshed timer for each level, by its equations 48 to 50: the routers
 * at one distance from the origin share their load evenly, and every stream is a Poisson one. */
#pragma once

#include "tools/study/model/model.h"

/* Sets `report->by_levels` if the scenario is such an example. */
bool crumb_predict_by_levels(const struct crumb_scenario *scenario, struct crumb_report *report,
                             struct crumb_error *error);
