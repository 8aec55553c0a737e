/* The chance that a reinforced counter holds its content, when the name's requests are Poisson.
 * `rho` is the name's request rate over the policy's decay rate, which is not looked at here. */
#pragma once

#include <crumb/policy/policy.h>

/* Exact, for any rho >= 0 (infinity too). Takes time in proportion to `cap`. */
double crumb_counter_cached(const struct crumb_policy_config *policy, double rho);

/* For each level from 0 to `cap`, the chance that a request leaves the counter there with its name
 * admitted. `phase` is the share of a periodic interval that has passed since the last tick. */
void crumb_counter_after_request(const struct crumb_policy_config *policy, double rho, double phase,
                                 double *levels);

#define CRUMB_CURVE_POINTS 1025

/* The same function, interpolated to within 0.00001, in constant time. A point is worked out when
 * it is first needed, so setting a curve up costs nothing. It owns no memory. */
struct crumb_counter_curve {
    struct crumb_policy_config policy;
    double step;
    double points[CRUMB_CURVE_POINTS]; /* negative until known */
};

void crumb_counter_curve_init(struct crumb_counter_curve *curve,
                              const struct crumb_policy_config *policy);
double crumb_counter_curve_at(struct crumb_counter_curve *curve, double rho);
