/* A scenario's placements and searches, taken together. */
#pragma once

#include "tools/study/scenario/scenario.h"

#include <crumb/config/yaml/document.h>

/* Once all is read: fills in their defaults, and rejects those that cannot work together. */
bool crumb_complete_strategies(const struct crumb_entry *root, struct crumb_scenario *scenario,
                               struct crumb_error *error);

/* Replaces those that the model has no formulas for. Returns about how many times longer the stores
 * took to fill with them. */
double crumb_make_strategies_plain(struct crumb_scenario *scenario);
