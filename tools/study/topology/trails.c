#include "trails.h"

#include <stdlib.h>

static bool follows_trails(const struct crumb_scenario *scenario, uint32_t tier)
{
    return tier < scenario->tier_count && scenario->tiers[tier].search.kind == CRUMB_SEARCH_TRAIL;
}

/* While `lists` is NULL, it only counts. */
static void add_peer(struct crumb_site *site, uint32_t peer, uint32_t *lists)
{
    if (lists != NULL)
        lists[site->peers.at - lists + site->peers.count] = peer;
    site->peers.count++;
}

static bool is_on_trails(const struct crumb_scenario *scenario, const struct crumb_site *site)
{
    return follows_trails(scenario, site->tier) || follows_trails(scenario, site->tier + 1);
}

/* Returns the number of list entries. */
static size_t join_tiers(struct crumb_topology *topology, const struct crumb_scenario *scenario)
{
    for (uint32_t node = 1; node <= topology->routers; node++) {
        if (is_on_trails(scenario, &topology->sites[node]))
            topology->sites[node].peers.count = 0;
    }
    size_t entries = 0;
    for (uint32_t node = 1; node <= topology->routers; node++) {
        struct crumb_site *site = &topology->sites[node];
        for (uint32_t i = 0; follows_trails(scenario, site->tier + 1) && i < site->upstreams.count;
             i++, entries += 2) {
            add_peer(site, site->upstreams.at[i], topology->trail_lists);
            add_peer(&topology->sites[site->upstreams.at[i]], node, topology->trail_lists);
        }
    }
    return entries;
}

bool crumb_lay_trail_peers(struct crumb_topology *topology, const struct crumb_scenario *scenario,
                           struct crumb_error *error)
{
    size_t entries = join_tiers(topology, scenario);
    if (entries == 0)
        return true;
    topology->trail_lists = calloc(entries, sizeof(*topology->trail_lists));
    if (topology->trail_lists == NULL)
        return crumb_fail(error, "not enough memory for %u routers; use fewer", topology->routers);
    const uint32_t *list = topology->trail_lists;
    for (uint32_t node = 1; node <= topology->routers; node++) {
        struct crumb_site *site = &topology->sites[node];
        if (is_on_trails(scenario, site)) {
            site->peers.at = list;
            list += site->peers.count;
        }
    }
    join_tiers(topology, scenario);
    return true;
}
