/* Routers of a graph differ in how many users lie behind them, and so in what memory is worth
 * there. The planner gives each tier one size, so it first splits the tiers by that number. */
#pragma once

#include "tools/study/scenario/scenario.h"

/* Leaves tiers of domains as they are. The busier part of a tier comes first. */
bool crumb_split_tiers_by_load(struct crumb_scenario *scenario, struct crumb_error *error);
