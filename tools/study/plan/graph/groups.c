#include "groups.h"
#include "tools/study/topology/topology.h"

#include <stdlib.h>

#define MOST_GROUPS 5   /* of one tier */
#define LEAST_RATIO 2.0 /* between the loads of one group and the next */

struct extent {
    double least, most;
};

/* By node: the users whose misses pass it, with each upstream taking an equal part. */
static double *find_loads(const struct crumb_topology *graph)
{
    double *loads = calloc(graph->routers + 1, sizeof(*loads));
    for (uint32_t node = graph->routers; loads != NULL && node >= 1; node--) {
        const struct crumb_site *site = &graph->sites[node];
        loads[node] += site->has_users;
        for (uint32_t i = 0; i < site->upstreams.count; i++)
            loads[site->upstreams.at[i]] += loads[node] / site->upstreams.count;
    }
    return loads;
}

/* From 0, for the busiest. Each group spans the same ratio of loads. */
static unsigned group_of(double load, struct extent extent, unsigned groups)
{
    if (load == 0)
        return groups - 1;
    double span = fmax(log(extent.most / extent.least) / groups, log(LEAST_RATIO));
    return (unsigned)fmin(log(extent.most / load) / span, groups - 1);
}

bool crumb_split_tiers_by_load(struct crumb_scenario *scenario, struct crumb_error *error)
{
    struct crumb_topology *graph = scenario->graph;
    if (graph == NULL || scenario->tier_count > CRUMB_MAX_PLAN_TIERS)
        return true;
    double *loads = find_loads(graph);
    if (loads == NULL)
        return crumb_fail(error, "not enough memory for the plan");
    const struct crumb_scenario given = *scenario;
    unsigned groups = CRUMB_MIN(MOST_GROUPS, CRUMB_MAX_PLAN_TIERS / given.tier_count);
    struct extent extents[CRUMB_MAX_PLAN_TIERS] = {0};
    for (uint32_t node = 1; node <= graph->routers; node++) {
        struct extent *extent = &extents[graph->sites[node].tier];
        if (loads[node] > 0)
            *extent =
                (struct extent){extent->most > 0 ? fmin(extent->least, loads[node]) : loads[node],
                                fmax(extent->most, loads[node])};
    }
    uint32_t routers[CRUMB_MAX_PLAN_TIERS] = {0}, numbers[CRUMB_MAX_PLAN_TIERS] = {0};
    for (uint32_t node = 1; node <= graph->routers; node++) {
        uint32_t *tier = &graph->sites[node].tier;
        *tier = *tier * groups + (given.tiers[*tier].placement.no_store
                                      ? 0
                                      : group_of(loads[node], extents[*tier], groups));
        routers[*tier]++;
    }
    scenario->tier_count = 0;
    for (unsigned i = 0; i < given.tier_count * groups; i++) {
        if (routers[i] == 0)
            continue;
        numbers[i] = scenario->tier_count;
        scenario->tiers[scenario->tier_count] = given.tiers[i / groups];
        scenario->tiers[scenario->tier_count++].routers = routers[i];
    }
    for (uint32_t node = 1; node <= graph->routers; node++)
        graph->sites[node].tier = numbers[graph->sites[node].tier];
    free(loads);
    return true;
}
