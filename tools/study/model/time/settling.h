/* How long a tier takes from a cold start to its long-run hit rate. */
#pragma once

#include <crumb/policy/policy.h>

#define CRUMB_SETTLING_TIMES 256

/* It starts as zeros. */
struct crumb_settling {
    double unsettled[CRUMB_SETTLING_TIMES]; /* the error in the hit rate, by time since the start */
};

/* Adds names that are stored with chance `cached`, and whose hits are `share` of all requests. */
void crumb_settling_add(struct crumb_settling *settling, const struct crumb_policy_config *policy,
                        double rho, double cached, double share);
double crumb_settling_seconds(const struct crumb_settling *settling);
