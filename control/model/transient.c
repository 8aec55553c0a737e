#include "transient.h"

/* These ratios change little with thresholds and rates past the bounds below, so a counter with
 * larger ones is followed as a scaled-down copy, and the work is bounded. */
#define MAX_UPPER 16
#define MAX_HEADROOM 16
#define LEVELS (MAX_UPPER + MAX_HEADROOM + 1)
#define MIN_RHO 0.02
#define MAX_RHO 16.0
#define MAX_TICKS 128.0

#define PHASES 4 /* of a periodic clock, at which the event may fall */
#define NEGLIGIBLE 1e-7

struct chain {
    struct crumb_policy_config policy;
    double rho;
};

/* A distribution over a counter's states. */
struct states {
    double uncached[LEVELS];
    double cached[LEVELS];
};

static struct chain bounded_chain(const struct crumb_policy_config *policy, double rho)
{
    struct chain chain = {*policy, rho};
    chain.policy.upper = CRUMB_MIN(policy->upper, MAX_UPPER);
    chain.policy.lower = policy->lower * chain.policy.upper / policy->upper;
    chain.policy.cap = chain.policy.upper + CRUMB_MIN(policy->cap - policy->upper, MAX_HEADROOM);
    return chain;
}

/* One event, which is a request with chance `request`, and otherwise a tick. */
static struct states after_event(const struct crumb_policy_config *policy,
                                 const struct states *before, double request)
{
    struct states after = {0};
    double tick = 1 - request;
    for (uint32_t level = 0; level < policy->upper; level++) {
        double *raised = level + 1 < policy->upper ? after.uncached : after.cached;
        raised[level + 1] += request * before->uncached[level];
        after.uncached[level > 0 ? level - 1 : 0] += tick * before->uncached[level];
    }
    for (uint32_t level = policy->lower + 1; level <= policy->cap; level++) {
        double *lowered = level - 1 > policy->lower ? after.cached : after.uncached;
        after.cached[CRUMB_MIN(level + 1, policy->cap)] += request * before->cached[level];
        lowered[level - 1] += tick * before->cached[level];
    }
    return after;
}

/* Lets at most one tick's time pass, with no periodic tick in it (uniformisation). */
static void drift(const struct chain *chain, struct states *states, double ticks)
{
    double event_rate = chain->rho + (chain->policy.decay == CRUMB_DECAY_EXPONENTIAL);
    double mean = event_rate * ticks, chance = exp(-mean);
    struct states step = *states;
    *states = (struct states){0};
    for (unsigned events = 1;; events++) {
        for (uint32_t level = 0; level <= chain->policy.cap; level++) {
            states->uncached[level] += chance * step.uncached[level];
            states->cached[level] += chance * step.cached[level];
        }
        chance *= mean / events;
        if (events > mean && chance < NEGLIGIBLE)
            return;
        step = after_event(&chain->policy, &step, chain->rho / event_rate);
    }
}

/* Times are in ticks, and a periodic clock ticks at whole ones. */
static void advance(const struct chain *chain, struct states *states, double from, double to)
{
    while (from < to) {
        double next_tick = floor(from) + 1;
        drift(chain, states, fmin(next_tick, to) - from);
        if (next_tick <= to && chain->policy.decay == CRUMB_DECAY_PERIODIC)
            *states = after_event(&chain->policy, states, 0);
        from = next_tick;
    }
}

static double total(const double *levels)
{
    double sum = 0;
    for (size_t level = 0; level < LEVELS; level++)
        sum += levels[level];
    return sum;
}

/* Adds the chance to be uncached at each lag after `phase`, until `horizon` ticks have passed. */
static void follow(const struct chain *chain, struct states states, double phase, double horizon,
                   const struct crumb_lags *lags, double *uncached)
{
    double now = phase;
    for (size_t i = 0; i < CRUMB_LAGS && lags->seconds[i] * chain->policy.rate <= horizon; i++) {
        double then = phase + lags->seconds[i] * chain->policy.rate;
        advance(chain, &states, now, then);
        uncached[i] += total(states.uncached);
        now = then;
    }
}

/* Chances to be uncached at each lag, summed over the phases. */
struct paths {
    double at_start;
    double undisturbed[CRUMB_LAGS];
    double after_request[CRUMB_LAGS];
    double after_miss[CRUMB_LAGS];   /* and uncached at the start */
    double after_walker[CRUMB_LAGS]; /* likewise */
};

static void follow_all(const struct chain *chain, const struct crumb_lags *lags, unsigned phases,
                       struct paths *paths)
{
    double horizon =
        ceil(fmin(2 + 6 * crumb_relaxation_ticks(&chain->policy, chain->rho), MAX_TICKS));
    struct states steady = {0};
    if (chain->rho > 1)
        steady.cached[chain->policy.cap] = 1;
    else
        steady.uncached[0] = 1;
    advance(chain, &steady, 0, 2 * horizon);

    for (unsigned i = 0; i < phases; i++) {
        double phase = (i + 0.5) / phases;
        struct states all = steady, uncached = {0};
        advance(chain, &all, 0, phase);
        memcpy(uncached.uncached, all.uncached, sizeof(all.uncached));
        paths->at_start += total(uncached.uncached);
        follow(chain, all, phase, horizon, lags, paths->undisturbed);
        follow(chain, after_event(&chain->policy, &all, 1), phase, horizon, lags,
               paths->after_request);
        follow(chain, after_event(&chain->policy, &uncached, 1), phase, horizon, lags,
               paths->after_miss);
        follow(chain, uncached, phase, horizon, lags, paths->after_walker);
    }
}

static void work_out(struct crumb_transient *transient, const struct crumb_policy_config *policy,
                     double rho, const struct crumb_lags *lags)
{
    struct chain chain = bounded_chain(policy, rho);
    unsigned phases = policy->decay == CRUMB_DECAY_PERIODIC ? PHASES : 1;
    struct paths paths = {0};
    follow_all(&chain, lags, phases, &paths);

    transient->known = true;
    for (size_t i = 0; i < CRUMB_LAGS; i++) {
        double independent = paths.at_start * paths.undisturbed[i] / phases;
        transient->after_miss[i] = independent > 0 ? paths.after_miss[i] / independent : 1;
        transient->after_walker[i] = independent > 0 ? paths.after_walker[i] / independent : 1;
        double width = lags->seconds[CRUMB_MIN(i + 1, CRUMB_LAGS - 1)] - lags->seconds[i - (i > 0)];
        transient->memory[i] = width * fmax(paths.undisturbed[i] - paths.after_request[i], 0);
    }
    double sum = 0;
    for (size_t i = 0; i < CRUMB_LAGS; i++)
        sum += transient->memory[i];
    for (size_t i = 0; i < CRUMB_LAGS; i++)
        transient->memory[i] = sum > 0 ? transient->memory[i] / sum : i == 0;
}

const struct crumb_transient *crumb_transient_near(struct crumb_transients *table, double rho)
{
    double step = log(MAX_RHO / MIN_RHO) / (CRUMB_TRANSIENTS - 1);
    double place = round(log(fmin(fmax(rho, MIN_RHO), MAX_RHO) / MIN_RHO) / step);
    struct crumb_transient *transient = &table->at[(size_t)place];
    if (!transient->known)
        work_out(transient, table->policy, MIN_RHO * exp(place * step), table->lags);
    return transient;
}

void crumb_lags_init(struct crumb_lags *lags, double slowest, double fastest)
{
    double first = 1 / (16 * fastest), last = MAX_TICKS / slowest;
    lags->seconds[0] = 0;
    for (size_t i = 1; i < CRUMB_LAGS; i++)
        lags->seconds[i] = first * pow(last / first, (double)(i - 1) / (CRUMB_LAGS - 2));
}

/* One over the spectral gap of the birth-death chain. Periodic ticks halve the spread near rho = 1,
 * where it matters. */
double crumb_relaxation_ticks(const struct crumb_policy_config *policy, double rho)
{
    double pull = (1 - sqrt(rho)) * (1 - sqrt(rho));
    double spread = 2 * sqrt(rho) * (1 - cos(M_PI / (policy->cap + 1)));
    return 1 / (pull + (policy->decay == CRUMB_DECAY_PERIODIC ? spread / 2 : spread));
}
