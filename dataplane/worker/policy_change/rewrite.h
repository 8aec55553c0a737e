/* A worker's part in a change of policy; crumb/worker/conversion.h has the control thread's. */
#pragma once

#include "dataplane/worker/worker.h"

/* On entering, when the worker's policy is not of the settings' edition. */
CRUMB_COLD void crumb_follow_policy(struct crumb_worker *worker);
/* While the settings name a conversion: rewrites some more words. Returns 0 if it has none to. */
CRUMB_COLD unsigned crumb_convert(struct crumb_worker *worker);

/* Says that the static policy's names do not fit the counter table. Returns false. */
bool crumb_reject_pins(const struct crumb_policy_config *policy, struct crumb_error *error);
