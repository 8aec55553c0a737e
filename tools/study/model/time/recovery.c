#include "recovery.h"

#define LEVELS CRUMB_RECOVERY_LEVELS
#define PHASES CRUMB_RECOVERY_PHASES
#define NEGLIGIBLE 1e-7

struct chain {
    const struct crumb_counter_life *life;
    struct crumb_policy_config policy;
    double rho;       /* that moves the counter */
    double whole_rho; /* that brings evicted content back */
};

/* A distribution over a counter's states. */
struct states {
    double uncached[LEVELS];
    double cached[LEVELS];
};

/* The part of `cached` whose content a full store has evicted changes no counter, so it follows
 * along apart, in steps that a high hazard does not shorten. */
struct path {
    struct states states;
    double evicted[LEVELS];
};

void crumb_counter_life_init(struct crumb_counter_life *life, const struct crumb_eviction *eviction,
                             double rate)
{
    const struct crumb_policy_config *real = &eviction->policy;
    *life = (struct crumb_counter_life){.policy = *real, .evicts = eviction->full};
    struct crumb_policy_config *copy = &life->policy;
    copy->rate = rate;
    copy->upper = CRUMB_MIN(real->upper, CRUMB_RECOVERY_UPPER);
    copy->lower = real->lower * copy->upper / real->upper;
    copy->cap = copy->upper + CRUMB_MIN(real->cap - real->upper, CRUMB_RECOVERY_HEADROOM);
    for (uint32_t level = copy->lower + 1; level <= copy->cap; level++) {
        uint32_t original = level == copy->cap     ? real->cap
                            : level <= copy->upper ? level * real->upper / copy->upper
                                                   : real->upper + level - copy->upper;
        for (unsigned phase = 0; phase < PHASES; phase++)
            life->hazards[phase][level] =
                crumb_eviction_hazard(eviction, original, (phase + 0.5) / PHASES);
    }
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

/* Each level's inflow is taken as steady, at its value as long ago as the level remembers. */
static void drift_evicted(const struct chain *chain, const struct states *before, struct path *path,
                          double ticks, double end_phase)
{
    const double *hazards = chain->life->hazards[CRUMB_MIN((int)(end_phase * PHASES), PHASES - 1)];
    double falls = chain->policy.decay == CRUMB_DECAY_EXPONENTIAL, above = 0, was_above = 0;
    for (uint32_t level = chain->policy.cap; level > chain->policy.lower; level--) {
        double leaving = chain->whole_rho + hazards[level] + falls, old = 1 / (2 + leaving * ticks);
        double cached = path->states.cached[level] * (1 - old) + before->cached[level] * old;
        double steady =
            (hazards[level] * cached + falls * (above * (1 - old) + was_above * old)) / leaving;
        was_above = path->evicted[level];
        above = path->evicted[level] = steady + (was_above - steady) * exp(-leaving * ticks);
    }
}

/* Times are in ticks, and a periodic clock ticks at whole ones. */
static void advance(const struct chain *chain, struct path *path, double from, double to)
{
    while (from < to) {
        double next_tick = floor(from) + 1, until = fmin(next_tick, to);
        struct states before = path->states;
        drift(chain, &path->states, until - from);
        if (chain->life->evicts)
            drift_evicted(chain, &before, path, until - from, until - floor(from));
        if (next_tick <= to && chain->policy.decay == CRUMB_DECAY_PERIODIC) {
            path->states = after_event(&chain->policy, &path->states, 0);
            for (uint32_t level = chain->policy.lower + 1; level <= chain->policy.cap; level++)
                path->evicted[level] = level < chain->policy.cap ? path->evicted[level + 1] : 0;
        }
        from = next_tick;
    }
}

static double lacking(const struct path *path)
{
    double sum = 0;
    for (size_t level = 0; level < LEVELS; level++)
        sum += path->states.uncached[level] + path->evicted[level];
    return sum;
}

static struct path after_request(const struct chain *chain, const struct path *path)
{
    return (struct path){.states = after_event(&chain->policy, &path->states, 1)};
}

/* Adds the chance to be uncached at each lag after `phase`, until `horizon` ticks have passed. */
static void follow(const struct chain *chain, struct path path, double phase, double horizon,
                   const struct crumb_lags *lags, double *uncached)
{
    double now = phase;
    for (size_t i = 0; i < CRUMB_LAGS && lags->seconds[i] * chain->policy.rate <= horizon; i++) {
        double then = phase + lags->seconds[i] * chain->policy.rate;
        advance(chain, &path, now, then);
        uncached[i] += lacking(&path);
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
    double horizon = ceil(
        fmin(2 + 6 * crumb_relaxation_ticks(&chain->policy, chain->rho), CRUMB_RECOVERY_TICKS));
    struct path steady = {0};
    if (chain->rho > 1)
        steady.states.cached[chain->policy.cap] = 1;
    else
        steady.states.uncached[0] = 1;
    advance(chain, &steady, 0, 2 * horizon);

    for (unsigned i = 0; i < phases; i++) {
        double phase = (i + 0.5) / phases;
        struct path all = steady;
        advance(chain, &all, 0, phase);
        struct path lacks = all;
        memcpy(lacks.states.cached, all.evicted, sizeof(all.evicted));
        paths->at_start += lacking(&lacks);
        follow(chain, all, phase, horizon, lags, paths->undisturbed);
        follow(chain, after_request(chain, &all), phase, horizon, lags, paths->after_request);
        follow(chain, after_request(chain, &lacks), phase, horizon, lags, paths->after_miss);
        follow(chain, lacks, phase, horizon, lags, paths->after_walker);
    }
}

void crumb_counter_recover(const struct crumb_counter_life *life, double rho,
                           const struct crumb_lags *lags, struct crumb_transient *transient)
{
    const struct chain chain = {life, life->policy, fmin(rho, CRUMB_RECOVERY_RHO), rho};
    unsigned phases = life->policy.decay == CRUMB_DECAY_PERIODIC ? PHASES : 1;
    struct paths paths = {0};
    follow_all(&chain, lags, phases, &paths);

    double sum = 0;
    for (size_t i = 0; i < CRUMB_LAGS; i++) {
        double independent = paths.at_start * paths.undisturbed[i] / phases;
        transient->after_miss[i] = independent > 0 ? paths.after_miss[i] / independent : 1;
        transient->after_walker[i] = independent > 0 ? paths.after_walker[i] / independent : 1;
        sum += transient->memory[i] = (lags->edges[i + 1] - lags->edges[i]) *
                                      fmax(paths.undisturbed[i] - paths.after_request[i], 0);
    }
    for (size_t i = 0; i < CRUMB_LAGS; i++)
        transient->memory[i] = sum > 0 ? transient->memory[i] / sum : i == 0;
}

/* One over the spectral gap of the birth-death chain. Periodic ticks halve the spread near rho = 1,
 * where it matters. */
double crumb_relaxation_ticks(const struct crumb_policy_config *policy, double rho)
{
    double pull = (1 - sqrt(rho)) * (1 - sqrt(rho));
    double spread = 2 * sqrt(rho) * (1 - cos(M_PI / (policy->cap + 1)));
    return 1 / (pull + (policy->decay == CRUMB_DECAY_PERIODIC ? spread / 2 : spread));
}
