#include "independent.h"
#include "discovery.h"
#include "tools/study/model/names/classes.h"
#include "tools/study/topology/parts/links.h"

#include <crumb/search/search.h>

#include <stdlib.h>

#define SPREAD 0.1      /* of popularities within a class of names */
#define NEGLIGIBLE 1e-9 /* a chance to be still unanswered */
/* A user's requests take many shortest paths. The sums go over an even sample of them: so many for
 * all users, and more for those near the origin, who load its links the most. */
#define PATHS 16384
#define PATHS_NEXT_TO_ORIGIN 1024
#define SETTLING_TTLS 6.2 /* until e^-t is 0.002 */

struct names {
    double share; /* of all requests, for the whole class */
    double unanswered;
    double log_lacking[CRUMB_MAX_TIERS]; /* of the chance that a router with users lacks one */
};

struct model {
    const struct crumb_scenario *scenario;
    struct crumb_report *report;
    struct crumb_discovery discovery;
    struct names *classes;
    size_t class_count;
    double *link_loads; /* by an upstream's place in the graph's lists */
    struct crumb_random random;
    uint64_t steps;
};

/* The requests of one user that take one path. */
struct journey {
    double weight;     /* their share of all */
    double unanswered; /* the chance of that, so far */
    uint32_t covered;  /* every router within this many links of the present one has been asked */
    double links;      /* crossed one after another by their rings, and the Data found */
    uint32_t fresh[CRUMB_MAX_TIERS];
};

bool crumb_keeps_at_edge(const struct crumb_scenario *scenario)
{
    bool at_edge = scenario->graph != NULL;
    for (unsigned i = 0; i < scenario->tier_count; i++)
        at_edge &= scenario->tiers[i].placement.kind == CRUMB_PLACE_EDGE &&
                   !crumb_has_disk(&scenario->tiers[i].store.disk);
    return at_edge;
}

/* Asks the fresh routers, and returns the share of all requests that they answer. */
static double ask(struct model *model, struct journey *journey)
{
    double before = journey->unanswered;
    journey->unanswered = 0;
    for (struct names *names = model->classes; names < model->classes + model->class_count;
         names++) {
        double exponent = 0;
        for (unsigned i = 0; i < model->scenario->tier_count; i++)
            exponent += journey->fresh[i] * names->log_lacking[i];
        names->unanswered *= exponent < 0 ? exp(exponent) : 1;
        journey->unanswered += names->unanswered;
    }
    model->steps += model->class_count;
    memset(journey->fresh, 0, model->scenario->tier_count * sizeof(*journey->fresh));
    return journey->weight * fmax(before - journey->unanswered, 0);
}

/* Round k of a ring search crosses k links out and k back, and so does the fetch that may follow.
 */
static void search_rings(struct model *model, struct journey *journey, uint32_t router)
{
    const struct crumb_topology *graph = model->scenario->graph;
    struct crumb_search_config search = crumb_topology_search(graph, model->scenario, router);
    uint32_t rings = search.kind == CRUMB_SEARCH_RING ? CRUMB_MIN(search.hops, CRUMB_MAX_HOPS) : 0;
    if (rings <= journey->covered) {
        journey->links += journey->weight * journey->unanswered * rings * (rings + 1);
        return;
    }
    for (uint32_t ring = 1; ring <= rings && journey->unanswered > NEGLIGIBLE &&
                            crumb_discovery_widen(&model->discovery, journey->fresh);
         ring++) {
        journey->links += journey->weight * journey->unanswered * 2 * ring;
        double found = ask(model, journey);
        model->report->tiers[graph->sites[router].tier].search_hit_rate += found;
        model->report->mean_hops += found * ring;
        journey->links += found * 2 * ring;
    }
    journey->covered = rings;
}

/* The digits of `path`, from 0 to 1, pick the upstream at each router. */
static void follow(struct model *model, uint32_t router, double path, double weight)
{
    const struct crumb_topology *graph = model->scenario->graph;
    struct crumb_report *report = model->report;
    struct journey journey = {.weight = weight, .unanswered = 1};
    for (size_t i = 0; i < model->class_count; i++)
        model->classes[i].unanswered = model->classes[i].share;
    crumb_discovery_start(&model->discovery);
    while (router != CRUMB_ORIGIN && journey.unanswered > NEGLIGIBLE) {
        const struct crumb_site *site = &graph->sites[router];
        crumb_discovery_enter(&model->discovery, router, journey.fresh);
        report->tiers[site->tier].local_hit_rate += ask(model, &journey);
        search_rings(model, &journey, router);

        path = path * site->upstreams.count + 0x1p-30 * crumb_random_unit(&model->random);
        const uint32_t *upstream = &site->upstreams.at[(uint32_t)path % site->upstreams.count];
        path -= floor(path);
        double leaving = weight * journey.unanswered;
        model->link_loads[upstream - graph->lists] += leaving;
        report->mean_hops += leaving;
        report->mean_time += 2 * leaving *
                             (double)crumb_link_of(model->scenario, router, *upstream).delay_ns /
                             CRUMB_SECOND;
        journey.covered -= journey.covered > 0;
        router = *upstream;
    }
    report->origin_share += router == CRUMB_ORIGIN ? weight * journey.unanswered : 0;
    report->mean_time +=
        journey.links * (double)crumb_mean_link(model->scenario).delay_ns / CRUMB_SECOND;
}

static bool follow_users(struct model *model, struct crumb_error *error)
{
    const struct crumb_topology *graph = model->scenario->graph;
    for (uint32_t i = 0; i < graph->users.count; i++) {
        uint32_t router = graph->users.at[i], depth = graph->sites[router].depth;
        uint32_t paths =
            CRUMB_MAX(PATHS / graph->users.count, PATHS_NEXT_TO_ORIGIN / depth / depth) + 1;
        double offset = crumb_random_unit(&model->random);
        for (uint32_t path = 0; path < paths; path++)
            follow(model, router, (path + offset) / paths, 1.0 / paths / graph->users.count);
        if (model->steps + model->discovery.links_followed > CRUMB_MAX_GRAPH_STEPS)
            return crumb_reject(error, "requests go too far in this graph for the model to follow "
                                       "them all; use fewer routers or names, or `crumb sim`");
    }
    return true;
}

static void find_busiest_link(const struct model *model)
{
    const struct crumb_topology *graph = model->scenario->graph;
    struct crumb_link_report *busiest = &model->report->busiest_link;
    for (uint32_t router = 1; router <= graph->routers; router++) {
        struct crumb_nodes upstreams = graph->sites[router].upstreams;
        const double *loads = &model->link_loads[upstreams.at - graph->lists];
        for (uint32_t i = 0; i < upstreams.count; i++) {
            if (loads[i] > busiest->share)
                *busiest =
                    (struct crumb_link_report){crumb_topology_label(graph, upstreams.at[i]),
                                               crumb_topology_label(graph, router), loads[i]};
        }
    }
}

/* The paper's equation 1: a router holds a name for rate / (rate + 1 / ttl) of the time. */
static void fill_stores(struct model *model, const struct crumb_classes *classes,
                        struct crumb_prediction *prediction)
{
    const struct crumb_scenario *scenario = model->scenario;
    for (size_t class = 0; class < classes->count; class ++) {
        const struct crumb_name_class *names = &classes->at[class];
        model->classes[class].share = names->names * names->share;
        for (unsigned i = 0; i < scenario->tier_count; i++) {
            const struct crumb_tier *tier = &scenario->tiers[i];
            double rho = tier->placement.no_store
                             ? 0
                             : names->share * scenario->workload.rate / tier->policy.rate;
            model->classes[class].log_lacking[i] = -log1p(rho);
            prediction->tiers[i].stored += names->names * rho / (1 + rho);
            if (rho > 0)
                prediction->settling_seconds =
                    fmax(prediction->settling_seconds, SETTLING_TTLS / tier->policy.rate);
        }
    }
    for (uint32_t i = 0; i < scenario->graph->users.count; i++) {
        uint32_t tier = scenario->graph->sites[scenario->graph->users.at[i]].tier;
        prediction->report.tiers[tier].stored = prediction->tiers[tier].stored;
    }
}

static const char *dependence(const struct crumb_scenario *scenario, const struct crumb_tier *tier,
                              double stored)
{
    const struct crumb_policy_config *policy = &tier->policy;
    struct crumb_search_config search = tier->search;
    search.hops =
        CRUMB_MIN(search.hops, scenario->graph->sites[scenario->graph->routers].depth - 1);
    if (search.kind != CRUMB_SEARCH_NONE && search.also_upward)
        return "a search with no upward_after";
    if (search.kind != CRUMB_SEARCH_NONE && search.kind != CRUMB_SEARCH_RING)
        return "no search but `kind: ring`";
    if (search.kind == CRUMB_SEARCH_RING &&
        search.time_ns <= crumb_search_most_links(&search) * crumb_slowest_link(scenario).delay_ns)
        return "a search.time that lets every ring finish";
    if (tier->placement.no_store)
        return NULL;
    if (policy->kind != CRUMB_POLICY_TTL || policy->timer != CRUMB_TIMER_EXPONENTIAL)
        return "`policy: {kind: ttl, timer: exponential}`";
    if (tier->store.counters != 0 ||
        (tier->store.objects != 0 && (double)tier->store.objects < stored + 3 * sqrt(stored)))
        return "a store with room enough";
    return NULL;
}

static bool solve(struct model *model, struct crumb_prediction *prediction,
                  struct crumb_error *error)
{
    const struct crumb_scenario *scenario = model->scenario;
    struct crumb_report *report = model->report;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        const char *needed = dependence(scenario, &scenario->tiers[i], prediction->tiers[i].stored);
        if (needed != NULL)
            return crumb_reject(error,
                                "with `placement: edge` the model needs %s, and tier %u "
                                "differs; use `crumb sim`",
                                needed, i + 1);
        if (scenario->tiers[i].search.kind == CRUMB_SEARCH_RING)
            report->search_messages = NAN;
    }
    if (!follow_users(model, error))
        return false;
    find_busiest_link(model);
    crumb_topology_warn(scenario->graph, &report->warnings);
    report->capacity = crumb_capacity(scenario, report->mean_hops, report->busiest_link.share);
    crumb_report_add_origin(report, crumb_scenario_rate(scenario), scenario->service_rate);
    return true;
}

bool crumb_predict_independent(const struct crumb_scenario *scenario,
                               struct crumb_prediction *prediction, struct crumb_error *error)
{
    if (scenario->graph->origins != NULL || crumb_slowest_link(scenario).bits_per_second > 0)
        return crumb_reject(error, "with `placement: edge` the model covers neither `origins` nor "
                                   "links with a bandwidth; use `crumb sim`");
    *prediction = (struct crumb_prediction){
        .report = {.requests = scenario->requests, .tier_count = scenario->tier_count}};
    const struct crumb_topology *graph = scenario->graph;
    const struct crumb_nodes *last = &graph->sites[graph->routers].upstreams;
    struct model model = {.scenario = scenario, .report = &prediction->report};
    struct crumb_classes classes;
    bool solved = crumb_classes_make(&classes, scenario, SPREAD, error);
    if (solved) {
        model.class_count = classes.count;
        model.classes = calloc(classes.count, sizeof(*model.classes));
        model.link_loads = calloc((size_t)(last->at - graph->lists) + last->count, sizeof(double));
        solved = crumb_discovery_open(&model.discovery, graph) && model.classes != NULL &&
                 model.link_loads != NULL;
        if (solved)
            fill_stores(&model, &classes, prediction);
        solved = solved ? solve(&model, prediction, error)
                        : crumb_fail(error, "not enough memory for the model");
    }
    crumb_discovery_free(&model.discovery);
    free(model.classes);
    free(model.link_loads);
    free(classes.at);
    return solved;
}
