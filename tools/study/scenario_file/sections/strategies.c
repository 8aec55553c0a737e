#include "strategies.h"
#include "tools/study/topology/parts/centrality.h"
#include "tools/study/topology/parts/links.h"

#include <crumb/config/sections/sections.h>
#include <crumb/policy/placement.h>
#include <crumb/search/search.h>

#define SLACK_NS CRUMB_MS
#define LONGEST_SEARCH_NS (CRUMB_MAX_WAIT_MS * (CRUMB_MS >> 1))
#define MOST_SLOWING 100
#define QUEUED_OBJECTS 16 /* that a search with no time of its own allows for at each link */

static bool keeps_records(const struct crumb_search_config *search)
{
    return search->kind != CRUMB_SEARCH_NONE && search->kind != CRUMB_SEARCH_WALK;
}

static uint64_t longest_search_ns(const struct crumb_scenario *scenario,
                                  const struct crumb_search_config *search)
{
    if (search->kind == CRUMB_SEARCH_WALK && search->jump_rate > 0)
        return LONGEST_SEARCH_NS;
    struct crumb_link_traits link = crumb_slowest_link(scenario);
    double sending_ns = crumb_sending_seconds(link, scenario->workload.object_bytes) * CRUMB_SECOND;
    double link_ns = (double)link.delay_ns + QUEUED_OBJECTS * sending_ns;
    return (uint64_t)fmin((double)crumb_search_most_links(search) * link_ns + (double)SLACK_NS,
                          (double)LONGEST_SEARCH_NS);
}

static void complete_tier(const struct crumb_scenario *scenario, struct crumb_tier *tier)
{
    struct crumb_search_config *search = &tier->search;
    uint64_t objects = crumb_tier_capacity(scenario, tier);
    if (tier->placement.no_store) {
        crumb_leave_out_store(&tier->policy, &tier->store);
        objects = search->kind == CRUMB_SEARCH_TRAIL ? scenario->workload.names : 0;
    }
    crumb_complete_search(search, objects);
    /* A router may forget such a search, and then only its time ends it. */
    bool walks_graph = search->kind == CRUMB_SEARCH_WALK && scenario->graph != NULL;
    if ((keeps_records(search) || walks_graph) && search->time_ns == CRUMB_UNLIMITED_TIME)
        search->time_ns = longest_search_ns(scenario, search);
}

static uint64_t most_peers(const struct crumb_scenario *scenario, unsigned index)
{
    const struct crumb_tier *tier = &scenario->tiers[index];
    const struct crumb_topology *graph = scenario->graph;
    uint64_t most = 0;
    if (graph != NULL) { /* any router may come to take part */
        for (uint32_t node = 1; node <= graph->routers; node++)
            most = CRUMB_MAX(most, graph->sites[node].peers.count);
        return most;
    }
    if (tier->search.kind != CRUMB_SEARCH_TRAIL)
        return tier->routers - 1;
    if (index + 1 < scenario->tier_count && tier[1].search.kind == CRUMB_SEARCH_TRAIL)
        most = tier[1].routers;
    if (index == 0)
        return most;
    most += (uint64_t)crumb_children_below(tier, 0, tier[-1].domains) * tier[-1].routers;
    return CRUMB_MAX(most, tier->routers); /* the routers below have these as peers */
}

static bool lacks_centrality(const struct crumb_tier *tier)
{
    return tier->placement.kind == CRUMB_PLACE_CENTRAL && tier->placement.centrality == 0;
}

static bool check_tier(const struct crumb_entry *blamed, const struct crumb_scenario *scenario,
                       unsigned index, struct crumb_error *error)
{
    const struct crumb_tier *tier = &scenario->tiers[index];
    if (keeps_records(&tier->search) && most_peers(scenario, index) > CRUMB_MAX_PEERS)
        return crumb_entry_reject(blamed, error,
                                  "the search of tier %u needs a router to have %llu peers, and "
                                  "one has at most %d; use fewer routers, or a walk",
                                  index + 1, (unsigned long long)most_peers(scenario, index),
                                  CRUMB_MAX_PEERS);
    if (scenario->graph == NULL && lacks_centrality(tier))
        return crumb_entry_reject(blamed, error,
                                  "tier %u has `placement: central`, and only a graph has paths to "
                                  "count; add `centrality: N` to its placement, or a `topology`",
                                  index + 1);
    if (index == 0 || scenario->graph != NULL)
        return true;
    enum crumb_search_kind below = tier[-1].search.kind;
    if (tier->search.kind == CRUMB_SEARCH_TRAIL && below != CRUMB_SEARCH_TRAIL &&
        below != CRUMB_SEARCH_NONE)
        return crumb_entry_reject(blamed, error,
                                  "tier %u follows trails into tier %u, whose peers are then the "
                                  "routers above it; give tier %u `kind: trail` or `kind: none`",
                                  index + 1, index, index);
    if (tier->placement.kind == CRUMB_PLACE_EDGE && !crumb_placement_marks(&tier[-1].placement))
        return crumb_entry_reject(blamed, error,
                                  "tier %u has `placement: edge`, and would take the routers of "
                                  "tier %u for users; give them that too, or give it `store: none`",
                                  index + 1, index);
    return true;
}

bool crumb_complete_strategies(const struct crumb_entry *root, struct crumb_scenario *scenario,
                               struct crumb_error *error)
{
    const struct crumb_entry *tiers = crumb_entry_find(root, "tiers");
    bool needs_ranks = false;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        complete_tier(scenario, &scenario->tiers[i]);
        if (!check_tier(tiers != NULL ? tiers : root, scenario, i, error))
            return false;
        needs_ranks |= lacks_centrality(&scenario->tiers[i]);
    }
    return !needs_ranks || crumb_rank_by_centrality(scenario->graph, NULL, error);
}

double crumb_make_strategies_plain(struct crumb_scenario *scenario)
{
    double slowing = 1;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        struct crumb_tier *tier = &scenario->tiers[i];
        /* A copy comes down one tier at a time. */
        if (tier->placement.kind == CRUMB_PLACE_DOWN || tier->placement.kind == CRUMB_PLACE_CENTRAL)
            slowing = fmax(slowing, CRUMB_MAX(scenario->tier_count, 2));
        if (tier->placement.kind == CRUMB_PLACE_PROBABILISTIC && tier->placement.probability > 0)
            slowing = fmax(slowing, fmin(1 / tier->placement.probability, MOST_SLOWING));
        tier->placement.kind = CRUMB_PLACE_EVERYWHERE;
        if (keeps_records(&tier->search))
            tier->search.kind = CRUMB_SEARCH_NONE;
    }
    return slowing;
}
