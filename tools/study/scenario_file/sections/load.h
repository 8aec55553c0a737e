/* The workload section of a scenario. */
#pragma once

#include "tools/study/scenario/scenario.h"

#include <crumb/config/yaml/document.h>

/* Reads any trace through once. */
bool crumb_read_workload(const struct crumb_entry *section, struct crumb_workload_config *workload,
                         struct crumb_error *error);
/* A `store` section, which may give a size if the workload's objects have one. */
bool crumb_read_scenario_store(const struct crumb_entry *section,
                               const struct crumb_workload_config *workload,
                               struct crumb_store_config *store, struct crumb_error *error);
/* Once the tiers are known: counts their stores in objects if all are of one size, and takes the
 * rate, the warm-up and the requests from any trace. */
bool crumb_fit_to_workload(const struct crumb_entry *root, struct crumb_scenario *scenario,
                           struct crumb_error *error);
