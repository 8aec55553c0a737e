/* The static policy's names, in a scenario. */
#pragma once

#include "tools/study/scenario/scenario.h"

#include <crumb/config/yaml/document.h>

/* Reads `names` of the policy `section`, if it has any. The scenario owns the pins. */
bool crumb_read_pinned_ranks(const struct crumb_entry *section, struct crumb_scenario *scenario,
                             struct crumb_policy_config *policy, struct crumb_error *error);
void crumb_pin_lists_free(struct crumb_scenario *scenario);
