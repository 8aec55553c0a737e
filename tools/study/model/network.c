/* Follows the requests from place to place, up to the origin. A first pass takes every stream for a
 * Poisson one, which is Kurose's fixed point. It gives the time scales on which a second pass then
 * follows how the misses clump. */
#include "coverage.h"
#include "model.h"
#include "tools/study/model/domain/disk.h"
#include "tools/study/model/graph/independent.h"
#include "tools/study/model/graph/levels.h"
#include "tools/study/model/graph/places.h"
#include "tools/study/model/time/settling.h"
#include "tools/study/topology/topology.h"

#include <stdlib.h>

/* How far popularities differ within a class of names. The error goes with its square. */
#define SPREAD_ALONE 0.001
#define SPREAD_IN_TIERS 0.02
#define SPREAD_IN_LARGE_GRAPHS 0.2
#define LARGE_GRAPH 100

struct tier {
    struct crumb_domain_model domain;
    struct crumb_domain_disk disk;
    struct crumb_settling settling;
};

struct network {
    const struct crumb_scenario *scenario;
    struct crumb_prediction *prediction;
    struct crumb_places places;
    struct crumb_classes classes;
    struct crumb_stream **arrivals; /* by place, then class; NULL until fed, and once served */
    double shortest_seconds, longest_seconds; /* over which stores remember */
    struct crumb_transients *transients;
    struct tier tiers[];
};

static struct crumb_stream *arrivals_at(struct network *network, uint32_t place)
{
    if (network->arrivals[place] == NULL)
        network->arrivals[place] = calloc(network->classes.count, sizeof(struct crumb_stream));
    return network->arrivals[place];
}

static void note_link(struct network *network, const struct crumb_place *place, double leaving)
{
    const struct crumb_topology *graph = network->scenario->graph;
    struct crumb_link_report *busiest = &network->prediction->report.busiest_link;
    struct crumb_nodes upstreams = graph->sites[place->first].upstreams;
    if (leaving / upstreams.count > busiest->share)
        *busiest = (struct crumb_link_report){crumb_topology_label(graph, upstreams.at[0]),
                                              crumb_topology_label(graph, place->first),
                                              leaving / upstreams.count};
}

static void note_router(struct network *network, const struct crumb_place *place, double stored)
{
    const struct crumb_domain_model *domain = &network->tiers[place->tier].domain;
    struct crumb_tier_prediction *most = &network->prediction->tiers[place->tier];
    network->prediction->report.tiers[place->tier].stored +=
        stored * place->domains * place->routers /
        crumb_tier_routers(&network->scenario->tiers[place->tier]);
    most->stored = fmax(most->stored, stored);
    most->counters = fmax(most->counters, fmax(domain->counters, stored));
    most->requests = fmax(most->requests, domain->requests);
    most->rate = fmax(most->rate, domain->policy.rate);
    most->full |= domain->cache->full;
    if (stored > 0)
        crumb_transients_widen(domain->cache, domain->policy.rate, &network->shortest_seconds,
                               &network->longest_seconds);
}

static void note_disk(struct network *network, const struct crumb_place *place, double scale)
{
    struct tier *tier = &network->tiers[place->tier];
    struct crumb_tier_report *report = &network->prediction->report.tiers[place->tier];
    report->disk_hit_rate += tier->disk.hits * scale;
    report->disk_stored += tier->disk.stored * place->domains * place->routers /
                           crumb_tier_routers(&network->scenario->tiers[place->tier]);
    if (network->transients == NULL)
        crumb_domain_disk_settle(&tier->disk, &tier->domain, scale, &tier->settling);
    if (isfinite(tier->disk.model.round_seconds))
        network->longest_seconds = fmax(network->longest_seconds, tier->disk.model.round_seconds);
}

static void tally(struct network *network, const struct crumb_place *place,
                  const struct crumb_stream *arrivals)
{
    const struct crumb_scenario *scenario = network->scenario;
    struct crumb_report *report = &network->prediction->report;
    struct tier *tier = &network->tiers[place->tier];
    double stored = 0, left = 0, scale = place->domains / crumb_scenario_rate(scenario);
    for (size_t i = 0; i < network->classes.count; i++) {
        const struct crumb_fate *fate = &tier->domain.fates[i];
        double share = arrivals[i].rate * network->classes.at[i].names * scale;
        double searching = share * (1 - fate->local_hit), leaving = searching * fate->search.miss;
        stored += network->classes.at[i].names * fate->stored;
        left += leaving;
        report->tiers[place->tier].local_hit_rate += share * fate->local_hit;
        if (tier->domain.search.most_asked > 0)
            report->tiers[place->tier].search_hit_rate += searching - leaving;
        report->mean_hops += searching * fate->search.links;
        report->search_messages += searching * fate->search.messages;
        report->mean_time += searching * fate->search.seconds;
        if (network->transients == NULL)
            crumb_settling_add(&tier->settling, &tier->domain.policy, fate->rho, fate->stored,
                               share - leaving);
    }
    report->mean_time += left * 2 * (double)scenario->link_delay_ns / CRUMB_SECOND;
    report->origin_share += place->feed_count == 0 ? left : 0;
    note_router(network, place, stored);
    note_disk(network, place, scale);
    if (scenario->graph != NULL)
        note_link(network, place, left);
}

static bool pass_on(struct network *network, const struct crumb_place *place,
                    const struct crumb_stream *arrivals)
{
    for (size_t i = 0; i < network->classes.count && place->feed_count > 0; i++) {
        struct crumb_stream misses =
            crumb_domain_model_misses(&network->tiers[place->tier].domain, i, &arrivals[i]);
        crumb_domain_disk_shape(&network->tiers[place->tier].disk,
                                &network->tiers[place->tier].domain, i, &misses);
        for (const struct crumb_feed *feed = place->feeds; feed < place->feeds + place->feed_count;
             feed++) {
            struct crumb_stream *streams = arrivals_at(network, feed->to);
            if (streams == NULL)
                return false;
            streams[i].rate += feed->children * feed->share * misses.rate;
            for (size_t lag = 0; lag < CRUMB_LAGS && network->transients != NULL; lag++)
                streams[i].pairs[lag] +=
                    feed->children * feed->share * feed->share * misses.pairs[lag];
        }
    }
    return true;
}

static bool serve(struct network *network, uint32_t index)
{
    const struct crumb_place *place = &network->places.at[index];
    struct crumb_domain_model *domain = &network->tiers[place->tier].domain;
    struct crumb_stream *arrivals = arrivals_at(network, index);
    if (arrivals == NULL)
        return false;
    for (size_t i = 0; i < network->classes.count && place->has_users; i++)
        arrivals[i].rate +=
            network->classes.at[i].share * network->scenario->workload.rate * place->routers;
    domain->transients = network->transients;
    crumb_domain_model_solve(domain, place->routers, arrivals);
    if (!crumb_domain_disk_solve(&network->tiers[place->tier].disk, domain, arrivals))
        return false;
    tally(network, place, arrivals);
    bool passed = pass_on(network, place, arrivals);
    free(arrivals);
    network->arrivals[index] = NULL;
    return passed;
}

static bool serve_all(struct network *network, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->scenario;
    *network->prediction = (struct crumb_prediction){
        .report = {.requests = scenario->requests, .tier_count = scenario->tier_count}};
    for (uint32_t place = 0; place < network->places.count; place++) {
        if (!serve(network, place))
            return crumb_fail(error, "not enough memory for the model");
    }
    /* A tier starts to settle long before those below it have finished. */
    for (unsigned i = 0; i < scenario->tier_count; i++)
        network->prediction->settling_seconds =
            hypot(network->prediction->settling_seconds,
                  crumb_settling_seconds(&network->tiers[i].settling));
    struct crumb_report *report = &network->prediction->report;
    crumb_report_add_origin(report, crumb_scenario_rate(scenario), scenario->service_rate);
    report->capacity = crumb_capacity(scenario, report->mean_hops, report->busiest_link.share);
    return true;
}

static bool build(struct network *network, bool refined, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->scenario;
    if (!crumb_places_make(&network->places, scenario, error))
        return false;
    uint32_t places = network->places.count;
    double spread = places == 1 && refined ? SPREAD_ALONE : SPREAD_IN_TIERS;
    if (!crumb_classes_make(&network->classes, scenario,
                            places > LARGE_GRAPH ? SPREAD_IN_LARGE_GRAPHS : spread, error))
        return false;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (!crumb_domain_model_init(&network->tiers[i].domain, scenario, i, &network->classes,
                                     error))
            return false;
    }
    network->arrivals = calloc(places, sizeof(struct crumb_stream *));
    return network->arrivals != NULL || crumb_fail(error, "not enough memory for the model");
}

static bool refine(struct network *network, struct crumb_error *error)
{
    if (network->places.count == 1 || isinf(network->shortest_seconds))
        return true;
    network->transients =
        crumb_transients_create(network->shortest_seconds, network->longest_seconds, error);
    return network->transients != NULL && serve_all(network, error);
}

static bool solve(const struct crumb_scenario *scenario, bool refined,
                  struct crumb_prediction *prediction, struct crumb_error *error)
{
    struct network *network =
        calloc(1, sizeof(*network) + scenario->tier_count * sizeof(struct tier));
    if (network == NULL)
        return crumb_fail(error, "not enough memory for the model");
    network->scenario = scenario;
    network->prediction = prediction;
    network->shortest_seconds = INFINITY;
    bool solved = build(network, refined, error) && serve_all(network, error) &&
                  (!refined || refine(network, error));
    for (uint32_t i = 0; network->arrivals != NULL && i < network->places.count; i++)
        free(network->arrivals[i]);
    free((void *)network->arrivals);
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        crumb_domain_model_free(&network->tiers[i].domain);
        free(network->tiers[i].disk.classes);
    }
    free(network->transients);
    free(network->classes.at);
    crumb_places_free(&network->places);
    free(network);
    return solved;
}

bool crumb_estimate(const struct crumb_scenario *scenario, struct crumb_prediction *prediction,
                    struct crumb_error *error)
{
    return solve(scenario, false, prediction, error);
}

bool crumb_predict(const struct crumb_scenario *scenario, struct crumb_prediction *prediction,
                   struct crumb_error *error)
{
    if (crumb_keeps_at_edge(scenario))
        return crumb_predict_independent(scenario, prediction, error);
    return crumb_model_covers(scenario, error) && solve(scenario, true, prediction, error) &&
           crumb_model_has_counters(scenario, prediction, error) &&
           crumb_predict_by_levels(scenario, &prediction->report, error);
}
