/* Reading a scenario file. */
#include "read.h"
#include "tools/study/scenario_file/graph/links.h"
#include "tools/study/scenario_file/graph/origins.h"
#include "tools/study/scenario_file/sections/load.h"
#include "tools/study/scenario_file/sections/pins.h"
#include "tools/study/scenario_file/sections/strategies.h"
#include "tools/study/selection/selection.h"
#include "tools/study/topology/topology.h"
#include "tools/study/trace/trace.h"

#include <crumb/config/sections/sections.h>
#include <crumb/policy/tuner.h>

#include <stdlib.h>

#define DEFAULT_HOPS 3

struct reading {
    struct crumb_scenario *scenario;
    struct crumb_tier inherited;
    const struct crumb_graph_reading *graph;
};

static bool read_service(const struct crumb_entry *section, struct crumb_scenario *scenario,
                         struct crumb_error *error)
{
    const struct crumb_key service = {
        "service_rate", CRUMB_NUMBER(&scenario->service_rate, CRUMB_LEAST_RATE, CRUMB_MOST_RATE)};
    return crumb_entry_read_keys(section, &service, 1, error);
}

/* The sections that stand at the top of the file, and again in any tier that differs. */
static bool read_settings(const struct crumb_entry *map, struct crumb_scenario *scenario,
                          struct crumb_tier *tier, struct crumb_error *error)
{
    const struct crumb_entry *store = crumb_entry_find(map, "store");
    const struct crumb_entry *search = crumb_entry_find(map, "search");
    if (!crumb_read_policy(crumb_entry_find(map, "policy"), &tier->policy, error) ||
        !crumb_read_pinned_ranks(crumb_entry_find(map, "policy"), scenario, &tier->policy, error) ||
        !crumb_read_scenario_store(store, &scenario->workload, &tier->store, error) ||
        !crumb_read_placement(map, &tier->placement, error) ||
        !crumb_read_search(search, &tier->search, error))
        return false;
    double jumps = tier->search.jump_rate * (double)tier->search.time_ns / CRUMB_SECOND;
    if (tier->search.time_ns != CRUMB_UNLIMITED_TIME && jumps > CRUMB_MAX_MEAN_JUMPS)
        return crumb_entry_reject(
            search, error, "%s: jump_rate times time is %.0f jumps; lower either, for at most %d",
            crumb_entry_path(search).text, jumps, CRUMB_MAX_MEAN_JUMPS);
    return true;
}

static void add_tier(struct crumb_scenario *scenario, struct crumb_tier tier)
{
    if (tier.search.hops == CRUMB_UNLIMITED_HOPS && tier.search.time_ns == CRUMB_UNLIMITED_TIME)
        tier.search.hops = DEFAULT_HOPS;
    scenario->tiers[scenario->tier_count++] = tier;
}

static bool read_tier(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct reading *reading = context;
    struct crumb_scenario *scenario = reading->scenario;
    struct crumb_tier tier = reading->inherited;
    const struct crumb_key keys[] = {
        {"domains", CRUMB_INTEGER(&tier.domains, 1, CRUMB_MAX_TIER_ROUTERS)},
        {"routers", CRUMB_INTEGER(&tier.routers, 1, CRUMB_MAX_DOMAIN_ROUTERS)},
        {"policy", CRUMB_OTHER},
        {"store", CRUMB_OTHER},
        {"placement", CRUMB_OTHER},
        {"search", CRUMB_OTHER},
    };
    if (!crumb_entry_read_keys(item, keys, CRUMB_LENGTH(keys), error) ||
        !read_settings(item, scenario, &tier, error))
        return false;
    if ((uint64_t)tier.domains * tier.routers > CRUMB_MAX_TIER_ROUTERS)
        return crumb_entry_reject(item, error, "%s has more than %d routers in all; use fewer",
                                  crumb_entry_path(item).text, CRUMB_MAX_TIER_ROUTERS);
    uint32_t children =
        scenario->tier_count > 0 ? scenario->tiers[scenario->tier_count - 1].domains : UINT32_MAX;
    if (tier.domains > children)
        return crumb_entry_reject(item, error,
                                  "%s has %u domains above only %u, so some would get no requests; "
                                  "list the users' tier first, or use fewer domains",
                                  crumb_entry_path(item).text, tier.domains, children);
    add_tier(scenario, tier);
    return true;
}

static bool read_graph_tier(const struct crumb_entry *item, void *context,
                            struct crumb_error *error)
{
    struct reading *reading = context;
    struct crumb_tier tier = reading->inherited;
    bool has_users = true;
    const struct crumb_key keys[] = {
        {"nodes", CRUMB_OTHER},     {"depth", CRUMB_OTHER},   {"users", CRUMB_BOOL(&has_users)},
        {"policy", CRUMB_OTHER},    {"store", CRUMB_OTHER},   {"search", CRUMB_OTHER},
        {"placement", CRUMB_OTHER}, {"central", CRUMB_OTHER},
    };
    if (!crumb_entry_read_keys(item, keys, CRUMB_LENGTH(keys), error) ||
        !read_settings(item, reading->scenario, &tier, error) ||
        !crumb_pick_routers(item, has_users, reading->scenario, reading->graph, &tier.routers,
                            error))
        return false;
    if (tier.routers > 0)
        add_tier(reading->scenario, tier);
    return true;
}

/* The routers that no tier picks make one more. */
static bool read_graph_tiers(const struct crumb_entry *root, struct reading *reading,
                             struct crumb_error *error)
{
    const struct crumb_scenario *scenario = reading->scenario;
    const struct crumb_entry *tiers = crumb_entry_find(root, "tiers");
    if (!crumb_entry_read_items(tiers, CRUMB_MAX_TIERS - 1, read_graph_tier, reading, error) ||
        !read_graph_tier(NULL, reading, error))
        return false;
    return crumb_scenario_users(scenario) > 0 ||
           crumb_entry_reject(tiers, error,
                              "no router has users; remove `users: false` from a tier");
}

static bool read_tiers(const struct crumb_entry *root, struct crumb_scenario *scenario,
                       const struct crumb_graph_reading *graph, struct crumb_error *error)
{
    struct reading reading = {
        .scenario = scenario,
        .graph = graph,
        .inherited =
            {
                .domains = 1,
                .routers = 1,
                .policy = crumb_policy_defaults(),
                .search = {.hops = CRUMB_UNLIMITED_HOPS, .time_ns = CRUMB_UNLIMITED_TIME},
            },
    };
    const struct crumb_entry *tiers = crumb_entry_find(root, "tiers");
    if (!read_settings(root, scenario, &reading.inherited, error))
        return false;
    if (scenario->graph != NULL)
        return read_graph_tiers(root, &reading, error);
    if (!crumb_entry_read_items(tiers, CRUMB_MAX_TIERS, read_tier, &reading, error))
        return false;
    if (tiers == NULL)
        add_tier(scenario, reading.inherited);
    return scenario->tier_count > 0 ||
           crumb_entry_reject(tiers, error,
                              "tiers is empty; add one, such as `- {domains: 1, routers: 4}`");
}

/* Where `rate: auto` starts: that of a router with users, while its store is cold. */
static void start_rates(struct crumb_scenario *scenario)
{
    for (struct crumb_tier *tier = scenario->tiers; tier < scenario->tiers + scenario->tier_count;
         tier++) {
        if (tier->policy.auto_rate)
            tier->policy.rate =
                crumb_tuner_steady_rate(scenario->workload.rate, scenario->workload.rate,
                                        (double)crumb_tier_capacity(scenario, tier));
    }
}

bool crumb_scenario_read(const struct crumb_entry *root, struct crumb_scenario *scenario,
                         struct crumb_error *error)
{
    *scenario = (struct crumb_scenario){
        .seed = 1,
        .requests = 1000000,
        .warm_up_ns = CRUMB_NEVER,
        .workload = {.names = 10000, .zipf = 0.8, .rate = 1000},
    };
    const struct crumb_key keys[] = {
        {"seed", CRUMB_INTEGER(&scenario->seed, 0, UINT64_MAX)},
        {"requests", CRUMB_INTEGER(&scenario->requests, 1, 1e12)},
        {"warm_up", CRUMB_DURATION(&scenario->warm_up_ns, 0, 1e9 * CRUMB_SECOND)},
        {"workload", CRUMB_OTHER},
        {"policy", CRUMB_OTHER},
        {"store", CRUMB_OTHER},
        {"placement", CRUMB_OTHER},
        {"search", CRUMB_OTHER},
        {"topology", CRUMB_OTHER},
        {"tiers", CRUMB_OTHER},
        {"links", CRUMB_OTHER},
        {"origin", CRUMB_OTHER},
        {"origins", CRUMB_OTHER},
        {"target", CRUMB_OTHER}, /* for `crumb plan` */
    };
    if (root->kind == CRUMB_ENTRY_EMPTY)
        return crumb_entry_reject(
            root, error,
            "the scenario is empty; start with `workload: {names: 10000, zipf: 0.8, rate: 1000}`");
    if (crumb_is_selection(root))
        return crumb_entry_reject(crumb_entry_find(root, "selection"), error,
                                  "a selection scenario is only simulated; run it with crumb sim");
    struct crumb_graph_reading graph = {0};
    bool read =
        crumb_entry_read_keys(root, keys, CRUMB_LENGTH(keys), error) &&
        crumb_read_workload(crumb_entry_find(root, "workload"), &scenario->workload, error) &&
        crumb_read_graph(crumb_entry_find(root, "topology"), scenario, &graph, error) &&
        crumb_read_origins(crumb_entry_find(root, "origins"), scenario, &graph, error) &&
        read_tiers(root, scenario, &graph, error) &&
        crumb_read_links(crumb_entry_find(root, "links"), scenario, &graph, error) &&
        read_service(crumb_entry_find(root, "origin"), scenario, error) &&
        crumb_fit_to_workload(root, scenario, error) &&
        crumb_complete_strategies(root, scenario, error);
    crumb_graph_reading_free(&graph);
    if (read)
        start_rates(scenario);
    else
        crumb_scenario_free(scenario);
    return read;
}

void crumb_scenario_free(struct crumb_scenario *scenario)
{
    if (scenario->graph != NULL)
        crumb_topology_free(scenario->graph);
    free(scenario->graph);
    scenario->graph = NULL;
    crumb_pin_lists_free(scenario);
    crumb_trace_free(scenario->workload.trace);
    scenario->workload.trace = NULL;
}

uint32_t crumb_scenario_users(const struct crumb_scenario *scenario)
{
    return scenario->graph != NULL ? scenario->graph->users.count
                                   : crumb_tier_routers(&scenario->tiers[0]);
}
