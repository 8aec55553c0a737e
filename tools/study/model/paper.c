/* Equations 1 to 7 of Domingues, de Souza e Silva, Leão and Menasché, as printed. */
#include "model.h"
#include "tools/study/model/domain/search.h"
#include "tools/study/model/flow/places.h"
#include "tools/study/model/names/classes.h"

#include <stdlib.h>

#define SPREAD 0.001

struct paper {
    const struct crumb_scenario *scenario;
    struct crumb_report *report;
    struct crumb_places places;
    struct crumb_classes classes;
    struct crumb_search_model walks[CRUMB_MAX_TIERS];
    double *rates; /* by place: requests a second for the name in hand, into each domain */
};

static bool covers(const struct crumb_tier *tier, unsigned index, struct crumb_error *error)
{
    const struct crumb_search_config *search = &tier->search;
    if (tier->policy.kind != CRUMB_POLICY_COUNTER || tier->policy.auto_rate)
        return crumb_reject(error,
                            "the paper's equations are for counters with a fixed rate; give tier "
                            "%u one such as `policy: {upper: 3, rate: 2}`",
                            index + 1);
    if (search->kind != CRUMB_SEARCH_WALK || search->walkers > 1 ||
        (search->hops == CRUMB_UNLIMITED_HOPS && search->jump_rate == 0))
        return crumb_reject(error,
                            "in the paper's equations only a single walker finds content; give "
                            "tier %u one such as `search: {time: 5ms, jump_rate: 1000}`",
                            index + 1);
    if (tier->placement.kind != CRUMB_PLACE_EVERYWHERE)
        return crumb_reject(error, "the paper's equations have no placement; use `crumb sim`");
    return true;
}

/* The paper's walker jumps to any of the N caches, and the entry router takes no look of its own.
 * That is a walk with revisits among N peers. Its chance to miss is equation 1, 2 or 4, and the
 * time that it takes equation 5. */
static bool build(struct paper *paper, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = paper->scenario;
    if (scenario->graph != NULL)
        return crumb_reject(error, "the paper's equations are for tiers of domains, not a graph");
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        struct crumb_tier tier = scenario->tiers[i];
        tier.routers++;
        tier.search.revisit = true;
        if (!covers(&tier, i, error) || !crumb_search_model_init(&paper->walks[i], &tier, 0, error))
            return false;
    }
    if (!crumb_places_make(&paper->places, scenario, error) ||
        !crumb_classes_make(&paper->classes, scenario, SPREAD, error))
        return false;
    paper->rates = calloc(paper->places.count, sizeof(*paper->rates));
    return paper->rates != NULL || crumb_fail(error, "not enough memory for the model");
}

static void serve(struct paper *paper, uint32_t index, const struct crumb_name_class *class)
{
    const struct crumb_scenario *scenario = paper->scenario;
    const struct crumb_place *place = &paper->places.at[index];
    const struct crumb_tier *tier = &scenario->tiers[place->tier];
    double rate = place->has_users ? class->share * scenario->workload.rate * place->routers
                                   : paper->rates[index];
    paper->rates[index] = 0;
    /* Equation 3. From rho = 1 on, the counter grows without end. */
    double cached = pow(fmin(rate / place->routers / tier->policy.rate, 1), tier->policy.upper);
    struct crumb_search_outcome walk =
        crumb_search_model_at(&paper->walks[place->tier], 1 - cached);
    struct crumb_feeds feeds = crumb_feeds_of(&paper->places, index, 0);
    bool is_last = feeds.at->to == CRUMB_TO_ORIGIN;
    for (const struct crumb_feed *feed = feeds.at; !is_last && feed < feeds.end; feed++)
        paper->rates[feed->to] += feed->children * rate * walk.miss; /* equation 6 */

    struct crumb_report *report = paper->report;
    double share = rate * class->names * place->domains / crumb_scenario_rate(scenario);
    report->tiers[place->tier].search_hit_rate += share * (1 - walk.miss);
    report->tiers[place->tier].stored += cached * class->names * place->domains / tier->domains;
    report->origin_share += is_last ? share * walk.miss : 0;
    report->mean_hops += share;
    report->search_messages += share * walk.messages;
    report->mean_time += share * walk.seconds; /* equation 7, but for the origin */
}

bool crumb_predict_paper(const struct crumb_scenario *scenario, struct crumb_report *report,
                         struct crumb_error *error)
{
    *report =
        (struct crumb_report){.requests = scenario->requests, .tier_count = scenario->tier_count};
    struct paper paper = {.scenario = scenario, .report = report};
    bool built = build(&paper, error);
    for (size_t i = 0; built && i < paper.classes.count; i++) {
        for (uint32_t place = 0; place < paper.places.count; place++)
            serve(&paper, place, &paper.classes.at[i]);
    }
    crumb_report_add_origin(report, crumb_scenario_rate(scenario), scenario->service_rate);
    for (unsigned i = 0; i < scenario->tier_count; i++)
        crumb_search_model_free(&paper.walks[i]);
    crumb_places_free(&paper.places);
    free(paper.classes.at);
    free(paper.rates);
    return built;
}
