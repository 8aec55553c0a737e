/* Follows each group of names up through the tiers. */
#include "../scenario/strategies.h"
#include "counter.h"
#include "popularity.h"
#include "search.h"
#include "transient.h"

#include <crumb/model.h>

#include <stdlib.h>

#define MAX_CLUMPING 1e30 /* keeps the streams that hardly ever miss finite */

#define SETTLED 0.002
#define SETTLING_TIMES 160
#define SETTLING_TIMES_PER_DOUBLING 4
#define FIRST_SETTLING_TICKS 0x1p-18

/* The requests for one name that enter or leave one domain. */
struct stream {
    double rate;
    /* The rate at each lag before or after one of the requests, over `rate`. Poisson has 1. */
    double clumping[CRUMB_LAGS];
};

/* A run of a tier's domains that have the same network below them. Each tier has at most one more
 * run than the tier before: see split_runs. */
struct run {
    uint32_t first;
    uint32_t end;
    double stored;
    struct stream misses; /* of the names in hand */
};

struct tier {
    const struct crumb_tier *config;
    struct crumb_counter_curve curve;
    struct crumb_transients transients;
    struct crumb_search_model search;
    struct run runs[CRUMB_MAX_TIERS];
    unsigned run_count;
    double unsettled[SETTLING_TIMES]; /* error in the hit rate, by time since a cold start */
};

struct network {
    const struct crumb_scenario *scenario;
    struct crumb_report *report;
    struct crumb_lags lags;
    double settling_ticks[SETTLING_TIMES];
    struct tier tiers[];
};

/* A parent's share of a run of children changes only at the parent of the child after the run. */
static void split_runs(struct tier *tier, const struct tier *below)
{
    for (uint32_t first = 0, end; first < tier->config->domains; first = end) {
        end = tier->config->domains;
        for (unsigned i = 0; below != NULL && i < below->run_count; i++) {
            uint32_t edge = crumb_parent_domain(tier->config, below->runs[i].end);
            if (edge > first && edge < end)
                end = edge;
        }
        tier->runs[tier->run_count++] = (struct run){.first = first, .end = end};
    }
}

/* Children are independent, so only two requests from the same child are related. */
static struct stream merge_children(const struct tier *tier, const struct run *run)
{
    const struct tier *below = tier - 1;
    struct stream merged = {0};
    double children[CRUMB_MAX_TIERS];
    for (unsigned i = 0; i < below->run_count; i++) {
        children[i] = crumb_children_below(tier->config, run->first, below->runs[i].end) -
                      crumb_children_below(tier->config, run->first, below->runs[i].first);
        merged.rate += children[i] * below->runs[i].misses.rate;
    }
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++) {
        merged.clumping[lag] = 1;
        for (unsigned i = 0; i < below->run_count && merged.rate > 0; i++) {
            const struct stream *child = &below->runs[i].misses;
            double share = child->rate / merged.rate;
            merged.clumping[lag] += children[i] * share * share * (child->clumping[lag] - 1);
        }
    }
    return merged;
}

static struct stream user_stream(double rate)
{
    struct stream stream = {.rate = rate};
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++)
        stream.clumping[lag] = 1;
    return stream;
}

/* A request meets counters that were fed by the rate just before it, not by the mean rate. How far
 * back they remember depends in turn on that rate, which a second round takes in. */
static double felt_rho(struct tier *tier, const struct stream *stream, double rho)
{
    double felt = rho;
    for (unsigned pass = 0; pass < 2; pass++) {
        const double *memory = crumb_transient_near(&tier->transients, felt)->memory;
        felt = 0;
        for (size_t lag = 0; lag < CRUMB_LAGS; lag++)
            felt += memory[lag] * stream->clumping[lag] * rho;
    }
    return felt;
}

/* A request that left the domain found its entry router and the peers that it asked without the
 * content. A later one asks each of those same routers with chance `overlap`. */
static void clump_misses(struct tier *tier, struct stream *misses, double rho)
{
    const struct crumb_transient *transient = crumb_transient_near(&tier->transients, rho);
    double asked = tier->search.mean_asked, overlap = (1 + asked) / tier->config->routers;
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++) {
        double entry = 1 + overlap * (transient->after_miss[lag] - 1);
        double peer = 1 + overlap * (transient->after_walker[lag] - 1);
        misses->clumping[lag] =
            fmin(misses->clumping[lag] * entry * pow(peer, asked), MAX_CLUMPING);
    }
}

/* A counter that starts at 0 lacks at most `cached`, and less as it diffuses and then relaxes. */
static void note_unsettled(const struct network *network, struct tier *tier, double rho,
                           double share)
{
    const struct crumb_policy_config *policy = &tier->config->policy;
    double relaxation = crumb_relaxation_ticks(policy, rho);
    double climb = rho > 1 ? policy->upper / fmax(rho - 1, 1.0 / policy->upper) : 0;
    for (size_t i = 0; i < SETTLING_TIMES; i++) {
        double ticks = fmax(network->settling_ticks[i] - climb, 0);
        if (ticks > 12 * relaxation)
            return;
        tier->unsettled[i] +=
            share * exp(-ticks / relaxation) / sqrt(1 + M_PI * ticks / policy->upper);
    }
}

static void serve(struct network *network, unsigned index, struct run *run,
                  const struct crumb_name_group *group)
{
    const struct crumb_scenario *scenario = network->scenario;
    struct tier *tier = &network->tiers[index];
    const struct crumb_tier *config = tier->config;
    struct stream arrivals =
        index > 0 ? merge_children(tier, run)
                  : user_stream(group->share * scenario->workload.rate * config->routers);
    double rho = arrivals.rate / config->routers / config->policy.rate;
    double cached =
        crumb_counter_curve_at(&tier->curve, index > 0 ? felt_rho(tier, &arrivals, rho) : rho);
    struct crumb_search_outcome search = crumb_search_model_at(&tier->search, 1 - cached);

    run->stored += group->names * crumb_counter_curve_at(&tier->curve, rho);
    run->misses = arrivals;
    run->misses.rate *= (1 - cached) * search.miss;
    if (index + 1 < scenario->tier_count)
        clump_misses(tier, &run->misses, rho);

    double share =
        arrivals.rate * group->names * (run->end - run->first) / crumb_scenario_rate(scenario);
    double searching = share * (1 - cached), leaving = searching * search.miss;
    struct crumb_report *report = network->report;
    report->tiers[index].local_hit_rate += share * cached;
    report->tiers[index].search_hit_rate += tier->search.most_asked > 0 ? searching - leaving : 0;
    report->mean_hops += searching; /* one link, to a peer or upward */
    report->search_messages += searching * search.messages;
    report->mean_time +=
        searching * search.seconds + leaving * 2 * (double)scenario->link_delay_ns / CRUMB_SECOND;
    if (index + 1 == scenario->tier_count)
        report->origin_share += leaving;
    note_unsettled(network, tier, rho, share * (1 - (1 - cached) * search.miss));
}

static bool build(struct network *network, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->scenario;
    if (!crumb_strategies_are_plain(scenario, error))
        return false;
    double slowest = INFINITY, fastest = 0;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        struct tier *tier = &network->tiers[i];
        tier->config = &scenario->tiers[i];
        if (!crumb_search_model_init(&tier->search, tier->config, scenario->link_delay_ns, error))
            return false;
        crumb_counter_curve_init(&tier->curve, &tier->config->policy);
        tier->transients.policy = &tier->config->policy;
        tier->transients.lags = &network->lags;
        split_runs(tier, i > 0 ? tier - 1 : NULL);
        slowest = fmin(slowest, tier->config->policy.rate);
        fastest = fmax(fastest, tier->config->policy.rate);
    }
    crumb_lags_init(&network->lags, slowest, fastest);
    for (size_t i = 0; i < SETTLING_TIMES; i++)
        network->settling_ticks[i] =
            FIRST_SETTLING_TICKS * exp2((double)i / SETTLING_TIMES_PER_DOUBLING);
    return true;
}

static void serve_all(struct network *network)
{
    struct crumb_popularity popularity;
    struct crumb_name_group group;
    crumb_popularity_start(&popularity, &network->scenario->workload);
    while (crumb_popularity_next(&popularity, &group)) {
        for (unsigned i = 0; i < network->scenario->tier_count; i++) {
            for (unsigned run = 0; run < network->tiers[i].run_count; run++)
                serve(network, i, &network->tiers[i].runs[run], &group);
        }
    }
}

static void sum_up_tiers(const struct network *network, struct crumb_prediction *prediction)
{
    for (unsigned i = 0; i < network->scenario->tier_count; i++) {
        const struct tier *tier = &network->tiers[i];
        for (const struct run *run = tier->runs; run < tier->runs + tier->run_count; run++) {
            prediction->report.tiers[i].stored +=
                run->stored * (run->end - run->first) / tier->config->domains;
            prediction->most_stored[i] = fmax(prediction->most_stored[i], run->stored);
        }
        size_t time = 0;
        while (time + 1 < SETTLING_TIMES && tier->unsettled[time] > SETTLED)
            time++;
        /* A tier starts to settle long before those below it have finished. */
        prediction->settling_seconds =
            hypot(prediction->settling_seconds,
                  network->settling_ticks[time] / tier->config->policy.rate);
    }
}

/* The origin is an M/M/1 queue. */
static void add_origin(const struct crumb_scenario *scenario, struct crumb_report *report)
{
    report->origin_load = report->origin_share * crumb_scenario_rate(scenario);
    if (scenario->service_rate == 0)
        return;
    report->origin_overloaded = report->origin_load >= scenario->service_rate;
    if (!report->origin_overloaded)
        report->mean_time += report->origin_share / (scenario->service_rate - report->origin_load);
}

bool crumb_predict(const struct crumb_scenario *scenario, struct crumb_prediction *prediction,
                   struct crumb_error *error)
{
    if (scenario->graph != NULL)
        return crumb_reject(error, "the model has no formulas for a graph; use `crumb sim`");
    struct network *network =
        calloc(1, sizeof(*network) + scenario->tier_count * sizeof(struct tier));
    if (network == NULL)
        return crumb_fail(error, "not enough memory for the model");
    *prediction = (struct crumb_prediction){
        .report = {.requests = scenario->requests, .tier_count = scenario->tier_count}};
    network->scenario = scenario;
    network->report = &prediction->report;
    bool built = build(network, error);
    if (built) {
        serve_all(network);
        sum_up_tiers(network, prediction);
        add_origin(scenario, &prediction->report);
    }
    for (unsigned i = 0; i < scenario->tier_count; i++)
        crumb_search_model_free(&network->tiers[i].search);
    free(network);
    return built;
}
