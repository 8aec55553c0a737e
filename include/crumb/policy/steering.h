/* The steering of `rate: auto`, between frequency and recency. It runs a sample of the names
 * through a small store without content for each of a few recencies, and chooses the one that has
 * lately had the most hits. It is told of requests alone. Routers and the simulator share it, and
 * one thread uses it. docs/reference/policies.md gives the rule. */
#pragma once

#include <crumb/policy/policy.h>

struct crumb_steering;

/* For a counter policy, in a store that never has room for more than `most_capacity` objects.
 * NULL if there is no memory. */
struct crumb_steering *crumb_steering_create(const struct crumb_policy_config *policy,
                                             uint64_t most_capacity);
void crumb_steering_free(struct crumb_steering *steering);

/* Scales it to a store with room for `capacity` objects. Returns the highest hash of the names that
 * it samples, which is at most `most_limit`. Until the first call it samples none. */
uint64_t crumb_steering_fit(struct crumb_steering *steering, uint64_t capacity,
                            uint64_t most_limit);

/* Takes `requests` in a row for a sampled name. Returns the recency that the store should use. */
struct crumb_recency crumb_steering_request(struct crumb_steering *steering, uint64_t hash,
                                            uint32_t requests);
