/* A plan as YAML: a router file for each tier, and a scenario to verify it with. */
#pragma once

#include "tools/study/plan/plan.h"

/* The caller frees each. NULL if there is no memory. */
char *crumb_plan_router_file(const struct crumb_plan *plan, unsigned tier, uint64_t object_bytes);
/* `root` is the file that was planned. */
char *crumb_plan_scenario_file(const struct crumb_plan *plan, const struct crumb_entry *root);
