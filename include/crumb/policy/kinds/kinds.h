/* One for each crumb_policy_kind, each in the file of its name. */
#pragma once

#include <crumb/policy/policy.h>

extern const struct crumb_policy_ops crumb_counter_ops;
extern const struct crumb_policy_ops crumb_lru_ops;
extern const struct crumb_policy_ops crumb_static_ops;
extern const struct crumb_policy_ops crumb_ttl_ops;
