#include "counter.h"

#include <crumb/limits.h>

/* Past this rho an interval with no request has a chance below 1e-17. */
#define BUSY_RHO 40.0
/* Below BUSY_RHO, more requests than this in one interval are as unlikely. */
#define MAX_ARRIVALS 128
#define NEGLIGIBLE 1e-18
#define RESCALE_ABOVE 1e100
/* The curve spans e^-CURVE_LOG_RHO to e^CURVE_LOG_RHO, and is flat to 1e-9 above. */
#define CURVE_LOG_RHO 21.0

/* The mean times of a birth-death chain to climb from `lower` to `upper`, and to fall back. At most
 * one of them overflows, and then the share comes out as its limit, 0 or 1. */
static double exponential_cached(const struct crumb_policy_config *policy, double rho)
{
    double uncached = 0, climb = 0;
    for (uint32_t from = 0; from < policy->upper; from++) {
        climb = (1 + climb) / rho;
        uncached += from >= policy->lower ? climb : 0;
    }
    double cached = 0, fall = 0;
    for (uint32_t from = policy->cap; from > policy->lower; from--) {
        fall = 1 + rho * fall;
        cached += from <= policy->upper ? fall : 0;
    }
    return 1 / (1 + uncached / cached);
}

/* The number of requests between two ticks. */
struct arrivals {
    double none;
    uint32_t most;
    double at_least[MAX_ARRIVALS + 2];
    double reached[MAX_ARRIVALS + 2]; /* the share of the interval after the nth request */
};

static void count_arrivals(struct arrivals *arrivals, double rho)
{
    double exactly[MAX_ARRIVALS + 1] = {exp(-rho)};
    uint32_t most = 0;
    while (most < MAX_ARRIVALS && (most < rho + 2 || exactly[most] > NEGLIGIBLE)) {
        exactly[most + 1] = exactly[most] * rho / (most + 1);
        most++;
    }
    *arrivals = (struct arrivals){.none = exactly[0], .most = most};
    for (uint32_t n = most + 1; n-- > 0;) {
        arrivals->at_least[n] = arrivals->at_least[n + 1] + exactly[n];
        arrivals->reached[n] = arrivals->reached[n + 1] + arrivals->at_least[n + 1] / rho;
    }
}

/* A counter falls by at most one from tick to tick, so the flow down into each level equals the
 * flow up past it, plus `inflow` that enters above all the levels. That gives each weight from
 * those below it, with no subtraction. Returns the sum of the weights, whose scale is arbitrary. */
static double balance_levels(const struct arrivals *arrivals, double inflow, double *weights,
                             uint32_t count)
{
    double sum = weights[0] = 1;
    for (uint32_t level = 1; level < count; level++) {
        double flow = inflow;
        for (uint32_t below = 1; below <= CRUMB_MIN(level, arrivals->most); below++)
            flow += weights[level - below] * arrivals->at_least[below + 1];
        weights[level] = flow / arrivals->none;
        sum += weights[level];
        if (sum > RESCALE_ABOVE) {
            for (uint32_t i = 0; i <= level; i++)
                weights[i] /= sum;
            inflow /= sum;
            sum = 1;
        }
    }
    return sum;
}

static double periodic_cached(const struct crumb_policy_config *policy, double rho)
{
    if (rho > BUSY_RHO) /* every tick finds the counter at `cap` */
        return policy->lower + 1 < policy->cap ? 1 : 1 - 1 / rho;
    struct arrivals arrivals;
    count_arrivals(&arrivals, rho);

    /* Just after a tick: all counters by level, and the admitted ones between the thresholds, where
     * those at upper - 1 have all come from above. */
    double all[CRUMB_MAX_CAP], admitted[CRUMB_MAX_CAP];
    double total = balance_levels(&arrivals, 0, all, policy->cap);
    uint32_t between = policy->upper - policy->lower - 1;
    balance_levels(&arrivals, arrivals.none, admitted, between);
    double scale = between > 0 ? all[policy->upper - 1] / admitted[between - 1] : 0;

    double cached = 0;
    for (uint32_t level = 0; level < policy->cap; level++) {
        if (level >= policy->upper) {
            cached += all[level];
            continue;
        }
        double kept = level > policy->lower ? scale * admitted[level - policy->lower - 1] : 0;
        uint32_t needed = CRUMB_MIN(policy->upper - level, MAX_ARRIVALS + 1);
        cached += kept + (all[level] - kept) * arrivals.reached[needed];
    }
    return fmin(cached / total, 1);
}

double crumb_counter_cached(const struct crumb_policy_config *policy, double rho)
{
    if (!(rho > 0))
        return 0;
    if (isinf(rho))
        return 1;
    return policy->decay == CRUMB_DECAY_PERIODIC ? periodic_cached(policy, rho)
                                                 : exponential_cached(policy, rho);
}

/* The function turns within 1 / cap of rho = 1, so points are even in asinh(cap ln rho). */
void crumb_counter_curve_init(struct crumb_counter_curve *curve,
                              const struct crumb_policy_config *policy)
{
    curve->policy = *policy;
    curve->step = 2 * asinh(policy->cap * CURVE_LOG_RHO) / (CRUMB_CURVE_POINTS - 1);
    for (size_t i = 0; i < CRUMB_CURVE_POINTS; i++)
        curve->points[i] = -1;
}

static double curve_point(struct crumb_counter_curve *curve, int index)
{
    if (curve->points[index] < 0) {
        double position = (index - (CRUMB_CURVE_POINTS - 1) / 2.0) * curve->step;
        curve->points[index] =
            crumb_counter_cached(&curve->policy, exp(sinh(position) / curve->policy.cap));
    }
    return curve->points[index];
}

double crumb_counter_curve_at(struct crumb_counter_curve *curve, double rho)
{
    if (!(rho > exp(-CURVE_LOG_RHO))) /* summed over enough names, even 1e-9 would show */
        return crumb_counter_cached(&curve->policy, rho);
    double place =
        asinh(curve->policy.cap * log(rho)) / curve->step + (CRUMB_CURVE_POINTS - 1) / 2.0;
    place = fmin(fmax(place, 0), CRUMB_CURVE_POINTS - 1);
    int first = CRUMB_MIN(CRUMB_MAX((int)place - 1, 0), CRUMB_CURVE_POINTS - 4);
    /* The cubic through the four nearest points, in Lagrange's form. */
    double a = place - first, b = a - 1, c = a - 2, d = a - 3;
    double value =
        (curve_point(curve, first + 3) * a - curve_point(curve, first) * d) * b * c / 6 +
        (curve_point(curve, first + 1) * c - curve_point(curve, first + 2) * b) * a * d / 2;
    return fmin(fmax(value, 0), 1);
}
