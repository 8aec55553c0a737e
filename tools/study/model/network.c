/* Follows the requests from place to place, up to the origins. The first passes take every stream
 * for a Poisson one, which is Kurose's fixed point. They give the time scales on which later passes
 * then follow how the misses clump. One pass of each kind is enough, unless requests go several
 * ways or stores depend on the replies from above. */
#include "coverage.h"
#include "model.h"
#include "tools/study/model/domain/disk.h"
#include "tools/study/model/flow/replies.h"
#include "tools/study/model/graph/independent.h"
#include "tools/study/model/graph/levels.h"
#include "tools/study/model/time/settling.h"
#include "tools/study/topology/parts/links.h"

#include <stdlib.h>

/* How far popularities differ within a class of names. The error goes with its square. */
#define SPREAD_ALONE 0.001
#define SPREAD_IN_TIERS 0.02
#define SPREAD_IN_LARGE_GRAPHS 0.2
#define LARGE_GRAPH 100

#define MOST_PASSES 40 /* besides one for each link of the longest path */
#define SETTLED 3e-4   /* a change of the shares between passes */
#define DAMPING 0.6
/* Shares of the requests. Less waiting than the first, for links, is left out of the formulas. */
#define WAITING_TO_COUNT 0.01
#define WAITING_TO_WARN_OF 0.05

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
    struct crumb_load_on_link *loads;  /* by feed */
    struct crumb_domain_start *starts; /* by place */
    struct crumb_replies replies;      /* its tables are NULL if no store can depend on them */
    bool follows_replies, counts_waiting;
    double uncounted_waiting;
    bool unsettled;
    struct tier tiers[];
};

static struct crumb_stream *arrivals_at(struct network *network, uint32_t place)
{
    if (network->arrivals[place] == NULL)
        network->arrivals[place] = calloc(network->classes.count, sizeof(struct crumb_stream));
    return network->arrivals[place];
}

static bool lacks_memory(struct crumb_error *error)
{
    return crumb_fail(error, "not enough memory for the model");
}

/* Whether one pass of each kind is not enough. */
static bool iterates(const struct network *network)
{
    return network->follows_replies || network->places.origins > 1;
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
    double sending =
        crumb_sending_seconds(crumb_mean_link(scenario), scenario->workload.object_bytes);
    double stored = 0, scale = place->domains / crumb_scenario_rate(scenario);
    for (size_t i = 0; i < network->classes.count; i++) {
        const struct crumb_fate *fate = &tier->domain.fates[i];
        double share = arrivals[i].rate * network->classes.at[i].names * scale;
        double searching = share * crumb_fate_forwarded(fate),
               leaving = searching * fate->search.miss;
        stored += network->classes.at[i].names * fate->stored;
        report->tiers[place->tier].aggregated_rate += share * fate->aggregated;
        report->tiers[place->tier].local_hit_rate += share * fate->local_hit;
        if (tier->domain.search.most_asked > 0)
            report->tiers[place->tier].search_hit_rate += searching - leaving;
        report->mean_hops += searching * fate->search.links;
        report->search_messages += searching * fate->search.messages;
        report->mean_time += searching * fate->search.seconds + (searching - leaving) * sending +
                             share * fate->aggregated * crumb_reply_rest(&fate->fetch);
        if (network->transients == NULL)
            crumb_settling_add(&tier->settling, &tier->domain.policy, fate->rho, fate->stored,
                               share - leaving);
    }
    note_router(network, place, stored);
    note_disk(network, place, scale);
}

/* Hands one feed its part of a class's misses, which are those of one domain. */
static bool feed_on(struct network *network, const struct crumb_place *place,
                    const struct crumb_feed *feed, size_t class, const struct crumb_stream *misses)
{
    const struct crumb_name_class *names = &network->classes.at[class];
    double rate = misses->rate * names->names;
    double share = rate * place->domains * feed->portion / crumb_scenario_rate(network->scenario);
    network->loads[feed->link].rate += rate * feed->link_share;
    network->loads[feed->link].share += share;
    if (feed->to == CRUMB_TO_ORIGIN) {
        network->prediction->report.origin_share += share;
        network->prediction->report.origin_shares[names->origin] += share;
        return true;
    }
    struct crumb_stream *streams = arrivals_at(network, feed->to);
    if (streams == NULL)
        return false;
    streams[class].rate += feed->children * feed->share * misses->rate;
    for (size_t lag = 0; lag < CRUMB_LAGS && network->transients != NULL; lag++)
        streams[class].pairs[lag] +=
            feed->children * feed->share * feed->share * misses->pairs[lag];
    return true;
}

/* A place that has had its turn in this pass gets these in the next. */
static bool pass_on(struct network *network, uint32_t index, const struct crumb_stream *arrivals)
{
    const struct crumb_place *place = &network->places.at[index];
    struct tier *tier = &network->tiers[place->tier];
    for (size_t i = 0; i < network->classes.count; i++) {
        struct crumb_feeds feeds =
            crumb_feeds_of(&network->places, index, network->classes.at[i].origin);
        /* How the misses clump makes no difference to an origin. */
        tier->domain.transients = feeds.at->to != CRUMB_TO_ORIGIN ? network->transients : NULL;
        struct crumb_stream misses = crumb_domain_model_misses(&tier->domain, i, &arrivals[i]);
        crumb_domain_disk_shape(&tier->disk, &tier->domain, i, &misses);
        for (const struct crumb_feed *feed = feeds.at; feed < feeds.end; feed++) {
            if (!feed_on(network, place, feed, i, &misses))
                return false;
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
    domain->replies =
        network->follows_replies ? &network->replies.at[index * network->classes.count] : NULL;
    domain->counts_waiting = network->counts_waiting;
    domain->start = iterates(network) ? &network->starts[index] : NULL;
    crumb_domain_model_solve(domain, place->routers, arrivals);
    if (!crumb_domain_disk_solve(&network->tiers[place->tier].disk, domain, arrivals))
        return false;
    tally(network, place, arrivals);
    if (network->replies.at != NULL)
        crumb_replies_note(&network->replies, index, domain, arrivals);
    bool passed = pass_on(network, index, arrivals);
    free(arrivals);
    network->arrivals[index] = NULL;
    return passed;
}

static bool serve_all(struct network *network, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->scenario;
    *network->prediction = (struct crumb_prediction){
        .report = {.requests = scenario->requests, .tier_count = scenario->tier_count}};
    struct crumb_report *report = &network->prediction->report;
    if (scenario->graph != NULL && scenario->graph->origins != NULL)
        report->origin_count = network->places.origins;
    memset(network->loads, 0, network->places.feed_count * sizeof(*network->loads));
    for (unsigned i = 0; i < scenario->tier_count && network->transients == NULL; i++)
        network->tiers[i].settling = (struct crumb_settling){0};
    for (uint32_t place = 0; place < network->places.count; place++) {
        if (!serve(network, place))
            return lacks_memory(error);
    }
    /* A tier starts to settle long before those below it have finished. */
    for (unsigned i = 0; i < scenario->tier_count; i++)
        network->prediction->settling_seconds =
            hypot(network->prediction->settling_seconds,
                  crumb_settling_seconds(&network->tiers[i].settling));
    crumb_loads_report(scenario, &network->places, network->loads, report);
    crumb_report_add_origin(report, crumb_scenario_rate(scenario), scenario->service_rate);
    report->capacity = crumb_capacity(scenario, report->mean_hops, report->busiest_link.share);
    if (network->replies.at != NULL)
        crumb_replies_end_pass(&network->replies, network->loads, report);
    return true;
}

static double change_between(const struct crumb_report *before, const struct crumb_report *after)
{
    double change = fabs(after->origin_share - before->origin_share) +
                    fabs(after->mean_hops - before->mean_hops) / fmax(after->mean_hops, 1);
    for (unsigned i = 0; i < after->tier_count; i++)
        change =
            fmax(change, fabs(after->tiers[i].local_hit_rate - before->tiers[i].local_hit_rate));
    return change;
}

/* Makes passes until they agree. */
static bool settle(struct network *network, struct crumb_error *error)
{
    unsigned most = MOST_PASSES + crumb_longest_path(network->scenario), agreed = 0;
    for (unsigned pass = 0; pass < most && agreed < 2; pass++) {
        const struct crumb_report before = network->prediction->report;
        if (network->follows_replies)
            crumb_replies_update(&network->replies, false);
        if (!serve_all(network, error))
            return false;
        if (!iterates(network))
            return true;
        agreed = change_between(&before, &network->prediction->report) < SETTLED ? agreed + 1 : 0;
    }
    network->unsettled = agreed < 2;
    return true;
}

static bool places_down(const struct crumb_scenario *scenario)
{
    bool down = false;
    for (unsigned i = 0; i < scenario->tier_count; i++)
        down |= scenario->tiers[i].placement.kind == CRUMB_PLACE_DOWN;
    return down;
}

static bool open_replies(struct network *network)
{
    const struct crumb_scenario *scenario = network->scenario;
    bool swings = places_down(scenario) || scenario->service_rate > 0 ||
                  crumb_slowest_link(scenario).bits_per_second > 0;
    network->replies = (struct crumb_replies){.scenario = scenario,
                                              .places = &network->places,
                                              .classes = &network->classes,
                                              .weight = swings ? DAMPING : 1};
    return !(swings || crumb_links_take_time(scenario)) || crumb_replies_open(&network->replies);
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
    network->starts = calloc(places, sizeof(*network->starts));
    network->loads = calloc(network->places.feed_count, sizeof(*network->loads));
    return (network->arrivals != NULL && network->starts != NULL && network->loads != NULL &&
            (!refined || open_replies(network))) ||
           lacks_memory(error);
}

/* Decides what the later passes take in, from what the first have found. */
static void weigh_replies(struct network *network)
{
    if (network->replies.at == NULL)
        return;
    network->counts_waiting =
        crumb_replies_update(&network->replies, true).share > WAITING_TO_COUNT;
    network->follows_replies = network->counts_waiting || places_down(network->scenario);
    struct crumb_waiting waiting = crumb_replies_update(&network->replies, false);
    if (!network->counts_waiting) {
        network->uncounted_waiting = waiting.share;
    } else if (waiting.longest_seconds > 0) {
        network->shortest_seconds = fmin(network->shortest_seconds, waiting.longest_seconds / 32);
        network->longest_seconds = fmax(network->longest_seconds, waiting.longest_seconds * 4);
    }
    /* Stores that are offered less keep each object for longer. */
    if (places_down(network->scenario))
        network->longest_seconds *= 32;
}

static void warn(const struct network *network)
{
    struct crumb_warnings *warnings = &network->prediction->report.warnings;
    crumb_topology_warn(network->scenario->graph, warnings);
    if (network->unsettled)
        crumb_warn(warnings, "fixed_point",
                   "the model's passes over this network did not come to agree, so its figures are "
                   "rough; use `crumb sim`");
    if (network->uncounted_waiting > WAITING_TO_WARN_OF &&
        crumb_report_has_time(&network->prediction->report))
        crumb_warn(
            warnings, "waiting",
            "up to %.0f%% of requests would wait for another that is in a search or at the "
            "origin, which the formulas count only where links are slow too; use `crumb sim`",
            100 * fmin(network->uncounted_waiting, 1));
}

static bool refine(struct network *network, struct crumb_error *error)
{
    weigh_replies(network);
    if ((network->places.count == 1 && !network->counts_waiting) ||
        isinf(network->shortest_seconds))
        return !network->follows_replies || settle(network, error);
    network->transients =
        crumb_transients_create(network->shortest_seconds, network->longest_seconds, error);
    return network->transients != NULL && settle(network, error);
}

static bool solve(const struct crumb_scenario *scenario, bool refined,
                  struct crumb_prediction *prediction, struct crumb_error *error)
{
    struct network *network =
        calloc(1, sizeof(*network) + scenario->tier_count * sizeof(struct tier));
    if (network == NULL)
        return lacks_memory(error);
    network->scenario = scenario;
    network->prediction = prediction;
    network->shortest_seconds = INFINITY;
    *prediction = (struct crumb_prediction){0};
    bool solved = build(network, refined, error) && settle(network, error) &&
                  (!refined || refine(network, error));
    if (solved)
        warn(network);
    for (uint32_t i = 0; network->arrivals != NULL && i < network->places.count; i++)
        free(network->arrivals[i]);
    free((void *)network->arrivals);
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        crumb_domain_model_free(&network->tiers[i].domain);
        free(network->tiers[i].disk.classes);
    }
    crumb_replies_free(&network->replies);
    free(network->loads);
    free(network->starts);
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
