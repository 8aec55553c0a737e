/* Where a scenario is not what the formulas take it for. docs/reference/model.md lists the cases.
 */
#pragma once

#include "tools/study/model/model.h"

/* Adds a warning to the prediction's report for each assumption that does not hold. */
void crumb_check_assumptions(const struct crumb_scenario *scenario,
                             struct crumb_prediction *prediction);

/* Simulates the scenario's trace, if it has one, and warns if `report` is far from the result. */
bool crumb_check_against_replay(const struct crumb_scenario *scenario, struct crumb_report *report,
                                struct crumb_error *error);
