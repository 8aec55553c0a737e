#include "topology.h"

#include <stdlib.h>

/* Each domain's list stands twice in a row, so that every router's peers are one piece of it: those
 * after the router, then those before. So the memory does not grow with the square of a domain. */
static uint32_t *list_of_domain(uint32_t *tier_lists, const struct crumb_tier *tier,
                                uint32_t domain)
{
    return tier_lists + 2 * (size_t)domain * tier->routers;
}

static void lay_tier(struct crumb_topology *topology, const struct crumb_scenario *scenario,
                     unsigned index, uint32_t first)
{
    static const uint32_t origin = CRUMB_ORIGIN;
    const struct crumb_tier *tier = &scenario->tiers[index];
    uint32_t *lists = topology->lists + 2 * (size_t)first;
    uint32_t *lists_above = list_of_domain(lists, tier, tier->domains);
    for (uint32_t domain = 0; domain < tier->domains; domain++) {
        uint32_t *list = list_of_domain(lists, tier, domain);
        struct crumb_nodes upstreams = {&origin, 1};
        if (index + 1 < scenario->tier_count)
            upstreams = (struct crumb_nodes){
                list_of_domain(lists_above, tier + 1, crumb_parent_domain(tier + 1, domain)),
                tier[1].routers};
        for (uint32_t i = 0; i < tier->routers; i++) {
            list[i] = list[tier->routers + i] = first + domain * tier->routers + i;
            topology->sites[list[i]] = (struct crumb_site){
                .upstreams = upstreams,
                .peers = {list + i + 1, tier->routers - 1},
                .tier = index,
                .depth = scenario->tier_count - index,
                .has_users = index == 0,
            };
        }
    }
}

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

/* Trails lead down from tier to tier, not across a domain. So the routers of a tier that follows
 * them, and those below, become each other's peers. */
static bool lay_trail_peers(struct crumb_topology *topology, const struct crumb_scenario *scenario,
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

static bool lay_tiers(struct crumb_topology *topology, const struct crumb_scenario *scenario,
                      struct crumb_error *error)
{
    topology->routers = crumb_scenario_routers(scenario);
    size_t nodes = (size_t)topology->routers + 1;
    uint32_t user_count = crumb_tier_routers(&scenario->tiers[0]);
    topology->sites = calloc(nodes, sizeof(*topology->sites));
    topology->lists = calloc(2 * nodes + user_count, sizeof(*topology->lists));
    if (topology->sites == NULL || topology->lists == NULL)
        return crumb_fail(error, "not enough memory for %u routers; use fewer", topology->routers);
    for (uint32_t tier = 0, first = 1; tier < scenario->tier_count; tier++) {
        lay_tier(topology, scenario, tier, first);
        first += crumb_tier_routers(&scenario->tiers[tier]);
    }
    uint32_t *users = topology->lists + 2 * nodes;
    for (uint32_t i = 0; i < user_count; i++)
        users[i] = i + 1;
    topology->users = (struct crumb_nodes){users, user_count};
    return lay_trail_peers(topology, scenario, error);
}

bool crumb_topology_build(struct crumb_topology *topology, const struct crumb_scenario *scenario,
                          struct crumb_error *error)
{
    *topology = (struct crumb_topology){0};
    if (scenario->graph == NULL)
        return lay_tiers(topology, scenario, error);
    *topology = *scenario->graph;
    topology->borrowed = true;
    return true;
}

void crumb_topology_free(struct crumb_topology *topology)
{
    if (topology->borrowed)
        return;
    for (uint32_t node = 0; topology->labels != NULL && node <= topology->routers; node++)
        free(topology->labels[node]);
    free(topology->labels);
    free(topology->sites);
    free(topology->lists);
    free(topology->trail_lists);
    free(topology->links.at);
    free(topology->origins);
    *topology = (struct crumb_topology){0};
}

struct crumb_search_config crumb_topology_search(const struct crumb_topology *topology,
                                                 const struct crumb_scenario *scenario,
                                                 uint32_t router)
{
    const struct crumb_site *site = &topology->sites[router];
    struct crumb_search_config search = scenario->tiers[site->tier].search;
    if (scenario->graph != NULL && search.kind == CRUMB_SEARCH_RING)
        search.hops = CRUMB_MIN(search.hops, CRUMB_MAX(site->depth, site->farthest) - 1);
    if (search.hops == 0 || site->peers.count == 0)
        search.kind = CRUMB_SEARCH_NONE;
    return search;
}

struct crumb_nodes crumb_topology_peers(const struct crumb_topology *topology,
                                        const struct crumb_scenario *scenario, uint32_t router)
{
    const struct crumb_site *site = &topology->sites[router];
    bool takes_part = false;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        enum crumb_search_kind kind = scenario->tiers[i].search.kind;
        takes_part |= scenario->graph != NULL || i == site->tier
                          ? kind != CRUMB_SEARCH_NONE
                          : i == site->tier + 1 && kind == CRUMB_SEARCH_TRAIL;
    }
    return takes_part ? site->peers : (struct crumb_nodes){0};
}

double crumb_capacity(const struct crumb_scenario *scenario, double mean_hops, double busiest_share)
{
    const struct crumb_topology *graph = scenario->graph;
    if (graph == NULL)
        return 0;
    double load =
        fmax(busiest_share, graph->transmissions > 0 ? mean_hops / graph->transmissions : 0);
    return load > 0 ? 1 / (load * graph->users.count) : 0;
}

struct crumb_string crumb_topology_label(const struct crumb_topology *topology, uint32_t node)
{
    if (topology->labels != NULL)
        return crumb_sprintf("%s", topology->labels[node]);
    return node == CRUMB_ORIGIN ? crumb_sprintf("origin") : crumb_sprintf("router %u", node);
}

struct crumb_placement crumb_topology_placement(const struct crumb_topology *topology,
                                                const struct crumb_scenario *scenario,
                                                uint32_t router)
{
    const struct crumb_site *site = &topology->sites[router];
    struct crumb_placement placement = scenario->tiers[site->tier].placement;
    if (placement.centrality == 0)
        placement.centrality = site->centrality;
    return placement;
}

uint32_t crumb_longest_path(const struct crumb_scenario *scenario)
{
    const struct crumb_topology *graph = scenario->graph;
    uint32_t longest = graph == NULL ? scenario->tier_count : graph->sites[graph->routers].depth;
    for (uint32_t node = 1; graph != NULL && node <= graph->routers; node++)
        longest = CRUMB_MAX(longest, graph->sites[node].farthest);
    return longest;
}

void crumb_topology_warn(const struct crumb_topology *graph, struct crumb_warnings *warnings)
{
    if (graph != NULL && graph->dropped >= graph->routers)
        crumb_warn(warnings, "unreachable",
                   "`unreachable: drop` left out %u of the graph's %u routers; check the graph, or "
                   "choose another origin",
                   graph->dropped, graph->dropped + graph->routers);
}
