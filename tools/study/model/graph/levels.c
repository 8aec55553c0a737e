#include "levels.h"
#include "tools/study/model/names/classes.h"
#include "tools/study/topology/topology.h"

#include <stdlib.h>

#define SPREAD 0.02 /* of popularities within a class of names */

static bool has_level_timers(const struct crumb_scenario *scenario)
{
    const struct crumb_topology *graph = scenario->graph;
    bool has = graph != NULL && graph->origins == NULL && graph->users.count == graph->routers;
    for (unsigned i = 0; has && i < scenario->tier_count; i++) {
        const struct crumb_tier *tier = &scenario->tiers[i];
        has = tier->policy.kind == CRUMB_POLICY_TTL && tier->policy.timer == CRUMB_TIMER_REFRESH &&
              tier->placement.kind == CRUMB_PLACE_EVERYWHERE && tier->store.objects == 0;
    }
    for (uint32_t node = 2; has && node <= graph->routers; node++) {
        const struct crumb_site *site = &graph->sites[node];
        has = site->depth != site[-1].depth || site->tier == site[-1].tier;
    }
    return has;
}

bool crumb_predict_by_levels(const struct crumb_scenario *scenario, struct crumb_report *report,
                             struct crumb_error *error)
{
    if (!has_level_timers(scenario))
        return true;
    struct crumb_classes classes;
    bool made = crumb_classes_make(&classes, scenario, SPREAD, error);
    const struct crumb_site *sites = scenario->graph->sites;
    double hops = 0, busiest = 0;
    for (size_t i = 0; made && i < classes.count; i++) {
        double own_rate = classes.at[i].share * scenario->workload.rate;
        double to_share = classes.at[i].names / crumb_scenario_rate(scenario);
        double passed = 0; /* requests a second from the whole level below */
        uint32_t routers = 1;
        for (uint32_t last = scenario->graph->routers; last > 0; last -= routers) {
            for (routers = 1; sites[last - routers].depth == sites[last].depth;)
                routers++;
            double rate = own_rate + passed / routers;
            passed = routers * rate * exp(-rate / scenario->tiers[sites[last].tier].policy.rate);
            hops += passed * to_share;
        }
        busiest += passed * to_share / routers; /* one of the origin's links */
    }
    free(classes.at);
    report->by_levels =
        (struct crumb_level_report){true, hops, crumb_capacity(scenario, hops, busiest)};
    return made;
}
