/* What the formulas do not cover is refused, with a pointer to `crumb sim`. */
#pragma once

#include "model.h"

bool crumb_model_covers(const struct crumb_scenario *scenario, struct crumb_error *error);
/* The formulas never drop a counter, so the table must hold all that the prediction needs. */
bool crumb_model_has_counters(const struct crumb_scenario *scenario,
                              const struct crumb_prediction *prediction, struct crumb_error *error);
