/* Reading a scenario file. */
#pragma once

#include "tools/study/scenario/scenario.h"

struct crumb_entry;

/* After success, the caller frees `scenario`. A copy shares its memory. */
bool crumb_scenario_read(const struct crumb_entry *root, struct crumb_scenario *scenario,
                         struct crumb_error *error);
void crumb_scenario_free(struct crumb_scenario *scenario);
