#include <crumb/base/limits.h>
#include <crumb/check/model/counter.h>

#include <float.h>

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

/* The chance of each level, and the part of it in which the name is admitted. */
struct levels {
    double all[CRUMB_MAX_CAP + 1];
    double admitted[CRUMB_MAX_CAP + 1];
};

/* `admitted` comes with weights of any scale for the levels between the thresholds, from `lower` +
 * 1 on. `top` is what the last of them should be. */
static void scale_levels(const struct crumb_policy_config *policy, struct levels *levels,
                         double total, double top)
{
    double scale =
        policy->upper > policy->lower + 1 ? top / levels->admitted[policy->upper - 1] : 0;
    for (uint32_t level = 0; level <= policy->cap; level++) {
        double admitted = level >= policy->upper  ? levels->all[level]
                          : level > policy->lower ? scale * levels->admitted[level]
                                                  : 0;
        levels->all[level] /= total;
        levels->admitted[level] = admitted / total;
    }
}

/* Just after a tick, when the admitted counters at upper - 1 have all come from above. */
static void periodic_levels(const struct crumb_policy_config *policy,
                            const struct arrivals *arrivals, struct levels *levels)
{
    double total = balance_levels(arrivals, 0, levels->all, policy->cap);
    levels->all[policy->cap] = 0;
    balance_levels(arrivals, arrivals->none, &levels->admitted[policy->lower + 1],
                   policy->upper - policy->lower - 1);
    scale_levels(policy, levels, total, levels->all[policy->upper - 1]);
}

/* Levels are geometric. Between the thresholds, one and the same flow of admitted counters goes
 * down through every level. */
static void exponential_levels(const struct crumb_policy_config *policy, double rho,
                               struct levels *levels)
{
    double total = 0, log_rho = log(rho);
    for (uint32_t level = 0; level <= policy->cap; level++)
        total += levels->all[level] = exp(log_rho * (level - (rho > 1 ? (double)policy->cap : 0)));
    double weight = 0, inflow = 1;
    for (uint32_t level = policy->lower + 1; level <= policy->upper; level++) {
        if (rho > 1) /* in units of rho^level, to stay finite */
            levels->admitted[level] = (weight += inflow /= rho) * levels->all[level];
        else
            levels->admitted[level] = weight = 1 + rho * weight;
    }
    double last = levels->admitted[policy->upper];
    double top =
        last > 0 ? levels->all[policy->upper] * levels->admitted[policy->upper - 1] / last : 0;
    levels->admitted[policy->upper - 1] = fmax(levels->admitted[policy->upper - 1], DBL_MIN);
    scale_levels(policy, levels, total, top);
}

static double periodic_cached(const struct crumb_policy_config *policy, double rho)
{
    if (rho > BUSY_RHO) /* every tick finds the counter at `cap` */
        return policy->lower + 1 < policy->cap ? 1 : 1 - 1 / rho;
    struct arrivals arrivals;
    struct levels levels;
    count_arrivals(&arrivals, rho);
    periodic_levels(policy, &arrivals, &levels);
    double cached = 0;
    for (uint32_t level = 0; level < policy->cap; level++) {
        cached += levels.admitted[level];
        if (level < policy->upper)
            cached += (levels.all[level] - levels.admitted[level]) *
                      arrivals.reached[CRUMB_MIN(policy->upper - level, MAX_ARRIVALS + 1)];
    }
    return fmin(cached, 1);
}

void crumb_counter_after_request(const struct crumb_policy_config *policy, double rho, double phase,
                                 double *levels)
{
    struct levels before;
    struct arrivals since = {.at_least = {1}};
    if (policy->decay == CRUMB_DECAY_PERIODIC) {
        rho = fmin(rho, BUSY_RHO);
        count_arrivals(&since, rho);
        periodic_levels(policy, &since, &before);
        count_arrivals(&since, rho * phase);
    } else {
        exponential_levels(policy, rho, &before);
    }
    memset(levels, 0, (policy->cap + 1) * sizeof(*levels));
    for (uint32_t from = 0; from <= policy->cap; from++) {
        for (uint32_t others = 0; others <= since.most; others++) {
            uint32_t to = CRUMB_MIN(from + others + 1, policy->cap);
            levels[to] += (to >= policy->upper ? before.all[from] : before.admitted[from]) *
                          (since.at_least[others] - since.at_least[others + 1]);
        }
    }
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
