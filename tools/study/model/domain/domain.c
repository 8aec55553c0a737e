/* Each stream carries, beside its rate, its pair correlation g(t): the rate at time t from one of
 * its requests, over the mean rate. A domain multiplies g(t) by how much more or less likely its
 * routers are to lack the name t after a miss. Merging n equal children divides g(t) - 1 by n, and
 * sharing a stream among upstreams leaves g(t) as it is. */
#include "domain.h"

#include <crumb/policy/tuner.h>

#include <stdlib.h>

#define MOST_SLOPE 16
#define MAX_ROUNDS 12
#define SETTLED 0.002     /* a change between rounds, as a share */
#define MAX_CLUMPING 1e30 /* keeps the streams that hardly ever miss finite */
#define CURVATURE_STEP 0.1

bool crumb_domain_model_init(struct crumb_domain_model *domain,
                             const struct crumb_scenario *scenario, unsigned tier,
                             const struct crumb_classes *classes, struct crumb_error *error)
{
    const struct crumb_tier *config = &scenario->tiers[tier];
    struct crumb_policy_config policy = config->policy;
    if (config->placement.kind == CRUMB_PLACE_EDGE && tier > 0) /* it is offered nothing */
        policy = (struct crumb_policy_config){.kind = CRUMB_POLICY_STATIC, .rate = 1};
    *domain = (struct crumb_domain_model){
        .scenario = scenario,
        .classes = classes,
        .tier = tier,
        .policy = policy,
        .cache = crumb_cache_model_create(&policy, error),
        .fates = calloc(classes->count, sizeof(*domain->fates)),
    };
    struct crumb_policy_config any = policy;
    any.upper = 1;
    any.lower = 0;
    crumb_counter_curve_init(&domain->counted, &any);
    if (domain->cache == NULL || domain->fates == NULL)
        return crumb_fail(error, "not enough memory for the model");
    return crumb_search_model_init(&domain->search, config, scenario->link_delay_ns, error);
}

void crumb_domain_model_free(struct crumb_domain_model *domain)
{
    crumb_search_model_free(&domain->search);
    crumb_cache_model_free(domain->cache);
    free(domain->fates);
}

/* The rate just before a request, over the mean rate, less 1: a request meets stores that were fed
 * by that rate. How far back they remember depends in turn on it, which a second round takes in. */
static double felt_excess(struct crumb_domain_model *domain, const struct crumb_stream *stream,
                          double rho)
{
    double excess = 0;
    for (unsigned pass = 0; pass < 2; pass++) {
        double memory[CRUMB_LAGS], pairs = 0;
        crumb_transients_memory(domain->transients, rho * (1 + excess), memory);
        for (size_t lag = 0; lag < CRUMB_LAGS; lag++)
            pairs += memory[lag] * stream->pairs[lag];
        excess = fmax(pairs / stream->rate / stream->rate, -0.999);
    }
    return excess;
}

static double lacking(struct crumb_domain_model *domain, double rho, bool with_search)
{
    double lacks = 1 - crumb_cache_model_at(domain->cache, rho);
    return with_search ? lacks * crumb_search_model_at(&domain->search, lacks).miss : lacks;
}

/* Requests that clump waste some of themselves where the hit rate is concave in rho, and gain where
 * it is convex; those that keep apart do the opposite. This is the Poisson rho that does as well as
 * a stream whose rate has `variance`, over its square. It is right to first order for any curve,
 * and exact for a timer that is fed a negative binomial count. */
static double effective_rho(struct crumb_domain_model *domain, double rho, double variance,
                            bool with_search)
{
    double below = lacking(domain, rho * (1 - CURVATURE_STEP), with_search);
    double above = lacking(domain, rho * (1 + CURVATURE_STEP), with_search);
    if (below - above < 1e-9)
        return rho;
    double bend = (below - 2 * lacking(domain, rho, with_search) + above) / (below - above) * 2 /
                  CURVATURE_STEP;
    double c = fmax(variance * bend, -0.9);
    if (bend < 0)
        return rho / (1 + c / 2);
    return fabs(c) < 1e-9 ? rho : rho * log1p(c) / c;
}

static struct crumb_fate find_fate(struct crumb_domain_model *domain, size_t class,
                                   const struct crumb_stream *stream, bool poisson)
{
    double rho = stream->rate / domain->routers / domain->policy.rate;
    bool pinned = domain->policy.pin_count > 0 &&
                  (domain->classes->at[class].pinned >> domain->tier & 1) != 0;
    double cached = pinned && rho > 0 ? 1 : crumb_cache_model_at(domain->cache, rho);
    struct crumb_fate fate = {.rho = rho, .stored = cached, .local_hit = cached, .offered = 1};
    if (poisson || !(stream->rate > 1e-100) || domain->policy.kind == CRUMB_POLICY_STATIC) {
        fate.search = crumb_search_model_at(&domain->search, 1 - cached);
        return fate;
    }
    double excess = felt_excess(domain, stream, rho);
    double felt = rho * (1 + excess), variance = excess / (1 + excess);
    fate.stored = 1 - lacking(domain, effective_rho(domain, rho, excess, false), false);
    double lacks = lacking(domain, effective_rho(domain, felt, variance, false), false);
    fate.local_hit = 1 - lacks;
    fate.search = crumb_search_model_at(&domain->search, lacks);
    if (domain->search.most_asked > 0 && lacks > 0)
        fate.search.miss =
            fmin(lacking(domain, effective_rho(domain, felt, variance, true), true) / lacks, 1);
    return fate;
}

static struct crumb_outlook outlook_of(const struct crumb_domain_model *domain,
                                       const struct crumb_stream *stream)
{
    const struct crumb_policy_config *policy = &domain->policy;
    return (struct crumb_outlook){
        .stream = stream,
        .rate = stream->rate / domain->routers,
        .lags = domain->transients != NULL ? crumb_transients_lags(domain->transients) : NULL,
        .ages_from_data = domain->cache->full || (policy->kind == CRUMB_POLICY_TTL &&
                                                  policy->timer == CRUMB_TIMER_EXPONENTIAL),
    };
}

static void take_reply(struct crumb_domain_model *domain, const struct crumb_reply *reply,
                       const struct crumb_stream *stream, struct crumb_fate *fate)
{
    if (!(stream->rate > 1e-100))
        return;
    struct crumb_outlook outlook = outlook_of(domain, stream);
    struct crumb_reply fetch =
        crumb_reply_after_search(reply, fate->search.miss, fate->search.seconds);
    struct crumb_transient transient;
    if (domain->counts_waiting)
        fate->fetch = fetch;
    if (domain->scenario->tiers[domain->tier].placement.kind == CRUMB_PLACE_DOWN)
        fate->offered = fetch.from_hit;
    if (outlook.lags != NULL && !outlook.ages_from_data && domain->counts_waiting)
        crumb_transients_at(domain->transients, fate->rho, &transient);
    double hit = fate->local_hit;
    crumb_fate_wait(fate, &outlook, transient.after_miss);
    if (domain->search.most_asked == 0)
        return;
    /* The peers hold less too. What clumping did to the search stays as it was. */
    double clumping =
        fate->search.miss / fmax(crumb_search_model_at(&domain->search, 1 - hit).miss, 1e-100);
    fate->search = crumb_search_model_at(&domain->search, 1 - fate->local_hit);
    fate->search.miss = fmin(fate->search.miss * clumping, 1);
}

static void fit_store(struct crumb_domain_model *domain, const struct crumb_stream *arrivals,
                      double capacity)
{
    crumb_cache_model_clear(domain->cache);
    domain->counters = 0;
    for (size_t i = 0; i < domain->classes->count; i++) {
        double rho = arrivals[i].rate / domain->routers / domain->policy.rate;
        crumb_cache_model_add(domain->cache, rho, domain->classes->at[i].names);
        if (domain->policy.kind == CRUMB_POLICY_COUNTER)
            domain->counters +=
                domain->classes->at[i].names * crumb_counter_curve_at(&domain->counted, rho);
    }
    double sweep_ns = crumb_sweep_round_ns(domain->policy.rate, (uint64_t)domain->counters);
    crumb_cache_model_fit(domain->cache, capacity, sweep_ns / CRUMB_SECOND * domain->policy.rate);
    if (domain->transients != NULL)
        crumb_transients_follow(domain->transients, domain->cache, domain->policy.rate);
}

/* Of one router. */
struct totals {
    double stored;
    double poisson_stored; /* were its requests Poisson */
    double misses;         /* a second, whose Data it is offered */
};

static struct totals find_fates(struct crumb_domain_model *domain,
                                const struct crumb_stream *arrivals, bool poisson)
{
    struct totals totals = {0};
    for (size_t i = 0; i < domain->classes->count; i++) {
        double names = domain->classes->at[i].names;
        struct crumb_fate fate = find_fate(domain, i, &arrivals[i], poisson);
        totals.poisson_stored +=
            names * (poisson ? fate.stored : crumb_cache_model_at(domain->cache, fate.rho));
        if (domain->replies != NULL)
            take_reply(domain, &domain->replies[i], &arrivals[i], &fate);
        domain->fates[i] = fate;
        totals.stored += names * fate.stored;
        totals.misses +=
            names * arrivals[i].rate * crumb_fate_forwarded(&fate) * fate.offered / domain->routers;
    }
    return totals;
}

static double decay_rate(const struct crumb_domain_model *domain, double stored_a_second,
                         double surplus_a_second)
{
    const struct crumb_tier *tier = &domain->scenario->tiers[domain->tier];
    if (domain->policy.kind != CRUMB_POLICY_COUNTER || !domain->policy.auto_rate ||
        !(domain->requests > 1e-100))
        return tier->policy.rate;
    double capacity = (double)crumb_tier_capacity(domain->scenario, tier);
    return crumb_tuner_steady_rate(domain->requests, stored_a_second, capacity) +
           crumb_tuner_surplus_rate(surplus_a_second, capacity);
}

/* The rate that the tuner wants falls steeply as the rate in force rises, so this takes secant
 * steps. `gap` is the logarithm of the one over the other. */
struct secant {
    double gap, step;
};

static double next_step(struct secant *last, double gap)
{
    double slope = last->step != 0 ? (last->gap - gap) / last->step : 2;
    *last = (struct secant){gap, gap / fmin(fmax(slope, 1), MOST_SLOPE)};
    return last->step;
}

/* Where replies thin a store, the room that it wants falls steeply as the room given rises. The
 * steps stay between the logarithms of rooms that have proved too small and too large. */
struct room_search {
    struct secant secant;
    double low, high;
};

static double next_room(struct room_search *search, double room, double wanted)
{
    double at = log(room), gap = log(wanted / room);
    *(gap > 0 ? &search->low : &search->high) = at;
    double next = at + next_step(&search->secant, gap);
    if (next < search->low || next > search->high)
        next = (search->low + search->high) / 2;
    search->secant.step = next - at;
    return exp(next);
}

/* The store's model takes Poisson streams, so it is given the room that those would need to crowd
 * the store as much as the real ones do. */
void crumb_domain_model_solve(struct crumb_domain_model *domain, uint32_t routers,
                              const struct crumb_stream *arrivals)
{
    bool poisson = true;
    domain->routers = routers;
    domain->requests = 0;
    for (size_t i = 0; i < domain->classes->count; i++) {
        domain->requests += domain->classes->at[i].names * arrivals[i].rate / routers;
        poisson &= arrivals[i].pairs[0] == 0;
    }
    uint64_t objects = domain->scenario->tiers[domain->tier].store.objects;
    double capacity = objects != 0 ? (double)objects : INFINITY, room = 1;
    double rate = decay_rate(domain, domain->requests / 2, 0);
    if (domain->start != NULL && domain->start->rate > 0) {
        rate = domain->start->rate;
        room = domain->start->room;
    }
    struct secant secant = {0};
    struct room_search search = {.low = -INFINITY, .high = INFINITY};
    for (unsigned round = 0; round < MAX_ROUNDS; round++) {
        domain->policy.rate = rate;
        fit_store(domain, arrivals, capacity * room);
        struct totals totals = find_fates(domain, arrivals, poisson);
        if (domain->start != NULL)
            *domain->start = (struct crumb_domain_start){rate, room};
        double wanted = (domain->cache->full || totals.stored > capacity) && totals.stored > 0
                            ? totals.poisson_stored / totals.stored
                            : room;
        rate = decay_rate(domain, totals.misses,
                          domain->cache->full ? domain->cache->eviction.surplus * rate : 0);
        if (fabs(wanted / room - 1) < SETTLED && fabs(rate / domain->policy.rate - 1) < SETTLED)
            return;
        room = domain->replies != NULL ? next_room(&search, room, wanted) : wanted;
        rate = domain->policy.rate * exp(next_step(&secant, log(rate / domain->policy.rate)));
    }
}

/* A request that left the domain found its entry router and the peers that it asked without the
 * content. A later one asks each of those same routers with chance `overlap`. */
struct crumb_stream crumb_domain_model_misses(struct crumb_domain_model *domain, size_t class,
                                              const struct crumb_stream *arrivals)
{
    const struct crumb_fate *fate = &domain->fates[class];
    struct crumb_stream misses = {arrivals->rate * crumb_fate_forwarded(fate) * fate->search.miss,
                                  {0}};
    if (domain->transients == NULL || !(misses.rate > 1e-100))
        return misses;
    struct crumb_transient transient;
    crumb_transients_at(domain->transients, fate->rho, &transient);
    if (domain->replies != NULL) {
        struct crumb_outlook outlook = outlook_of(domain, arrivals);
        crumb_fate_shape(fate, &outlook, transient.after_miss);
    }
    double asked = domain->search.mean_asked, overlap = (1 + asked) / domain->routers;
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++) {
        double clumping = fmax(1 + arrivals->pairs[lag] / arrivals->rate / arrivals->rate, 0) *
                          (1 + overlap * (transient.after_miss[lag] - 1));
        if (asked > 0 && clumping > 0)
            clumping *= pow(1 + overlap * (transient.after_walker[lag] - 1), asked);
        misses.pairs[lag] = (fmin(clumping, MAX_CLUMPING) - 1) * misses.rate * misses.rate;
    }
    return misses;
}
