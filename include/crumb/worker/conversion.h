/* A change of policy in a running data plane, for the control thread.
 *
 * While the settings name a conversion, workers serve what is stored but count and store nothing,
 * and each rewrites its own words a few at a time. So no thread reads a word by the wrong policy,
 * and none stops for longer than a batch, however large the store. */
#pragma once

#include <crumb/worker/dataplane.h>

/* From the settings in force to `policy`, which is not used afterwards, as of `now_ns`. */
struct crumb_conversion *crumb_conversion_create(struct crumb_dataplane *plane,
                                                 const struct crumb_policy_config *policy,
                                                 uint64_t now_ns, struct crumb_error *error);
/* Call it once settings that name the conversion have been published. */
void crumb_conversion_start(struct crumb_conversion *conversion, struct crumb_dataplane *plane);
bool crumb_conversion_is_done(const struct crumb_conversion *conversion);
/* No worker may be able to see it. */
void crumb_conversion_free(struct crumb_conversion *conversion);
