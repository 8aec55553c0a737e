#include "sizing.h"
#include "tools/study/topology/parts/links.h"
#include "tools/study/topology/parts/origins.h"

#include <crumb/base/memory/buffer.h>
#include <crumb/cli/machine.h>
#include <crumb/policy/tuner.h>
#include <crumb/router/router.h>
#include <crumb/search/search.h>
#include <crumb/study/workload/zipf.h>

#include <inttypes.h>

#define OBJECT_BYTES 256 /* more than the store takes for one of the origin's Data packets */
#define LIFETIME_SECONDS (CRUMB_MAX_WAIT_MS / 1000.0)
#define MIB (UINT64_C(1) << 20)

/* To cross a link with no queue, one way. A long path has too many links for all to be the
 * slowest, so in a map this is the mean. */
static double link_seconds(const struct crumb_scenario *scenario)
{
    struct crumb_link_traits link = crumb_mean_link(scenario);
    return (double)link.delay_ns / CRUMB_SECOND +
           crumb_sending_seconds(link, scenario->workload.object_bytes) / 2;
}

/* A time that a search all but never exceeds. */
static double longest_walk_seconds(const struct crumb_scenario *scenario,
                                   const struct crumb_tier *tier)
{
    const struct crumb_search_config *search = &tier->search;
    bool walks = search->kind == CRUMB_SEARCH_WALK, in_domain = walks && scenario->graph == NULL;
    if (search->kind == CRUMB_SEARCH_NONE || (in_domain && !crumb_tier_searches(tier)))
        return 0;
    double hops =
        CRUMB_MIN(search->hops, in_domain && !search->revisit ? tier->routers - 1 : CRUMB_MAX_HOPS);
    double links = in_domain ? hops + 1 : (double)crumb_search_most_links(search);
    double seconds = links * link_seconds(scenario);
    if (walks && search->jump_rate > 0)
        seconds += (hops + 6 * sqrt(hops) + 16) / search->jump_rate;
    return fmin(seconds, (double)search->time_ns / CRUMB_SECOND);
}

/* Without the wait in queues. */
static double longest_trip_seconds(const struct crumb_scenario *scenario)
{
    const struct crumb_topology *graph = scenario->graph;
    unsigned depth = crumb_longest_path(scenario);
    double seconds = (crumb_origins_move(graph) ? 4.0 : 2.0) * depth * link_seconds(scenario);
    for (unsigned tier = 0; tier < scenario->tier_count; tier++)
        seconds +=
            longest_walk_seconds(scenario, &scenario->tiers[tier]) * (graph != NULL ? depth : 1);
    return seconds;
}

/* At the busiest router of the tier, if nothing below it were cached. */
static double most_requests_a_second(const struct crumb_scenario *scenario, unsigned tier)
{
    if (scenario->graph != NULL)
        return crumb_scenario_rate(scenario);
    double rate = scenario->workload.rate * scenario->tiers[0].routers;
    for (unsigned i = 1; i <= tier; i++)
        rate *= crumb_children_below(&scenario->tiers[i], 0, scenario->tiers[i - 1].domains);
    return fmin(rate, crumb_scenario_rate(scenario)) / scenario->tiers[tier].routers;
}

/* The 65,536 are for names on their way, and for those that have lapsed and are not yet swept. */
static uint64_t most_counters(const struct crumb_scenario *scenario, const struct crumb_tier *tier,
                              double rate)
{
    const struct crumb_policy_config *policy = &tier->policy;
    double capacity = (double)crumb_tier_capacity(scenario, tier);
    /* Each request keeps a counter alive for at most one more tick. */
    double live =
        8 * rate /
        (policy->auto_rate ? crumb_tuner_steady_rate(rate, rate, capacity) : policy->rate);
    if (policy->kind == CRUMB_POLICY_LRU)
        live = capacity;
    else if (policy->kind == CRUMB_POLICY_STATIC)
        live = policy->pin_count;
    else if (scenario->workload.trace != NULL && !policy->auto_rate)
        live = INFINITY; /* its busiest moments may be far above its mean rate */
    return (uint64_t)fmin(scenario->workload.names, live + 65536);
}

void crumb_lab_router_config(const struct crumb_scenario *scenario, unsigned tier,
                             struct crumb_config *config)
{
    const struct crumb_tier *given = &scenario->tiers[tier];
    *config = (struct crumb_config){.workers = 1,
                                    .policy = given->policy,
                                    .placement = given->placement,
                                    .search = given->search};
    config->search.time_ns = CRUMB_MIN(given->search.time_ns, CRUMB_MAX_WAIT_MS * CRUMB_MS);

    double rate = most_requests_a_second(scenario, tier);
    uint64_t names = most_counters(scenario, given, rate);
    config->store.objects =
        given->store.objects != 0 ? CRUMB_MIN(given->store.objects, names) : names;
    config->store.counters =
        given->store.counters != 0 ? given->store.counters : names + names / 4 + 16;
    config->store.size_bytes = config->store.objects * OBJECT_BYTES + MIB;

    double waiting = 2 * rate * longest_trip_seconds(scenario) + 256;
    if (scenario->service_rate > 0)
        waiting += 2.0 * CRUMB_ORIGIN_QUEUE * crumb_origin_count(scenario->graph);
    if (crumb_slowest_link(scenario).bits_per_second > 0)
        waiting += fmin(rate * CRUMB_LINK_QUEUE_SECONDS, scenario->workload.names);
    config->breadcrumbs = (uint32_t)fmin(waiting, CRUMB_LAB_REQUESTS);
    config->guard.face_share = 1; /* all of a router's users are one face */
}

unsigned crumb_lab_held_buffers(const struct crumb_scenario *scenario)
{
    double held = 0;
    for (const struct crumb_tier *tier = scenario->tiers;
         tier < scenario->tiers + scenario->tier_count; tier++) {
        if (tier->search.jump_rate > 0)
            held += fmin(2.0 * CRUMB_MAX(tier->search.walkers, 1) * crumb_scenario_rate(scenario) *
                             longest_walk_seconds(scenario, tier),
                         (double)CRUMB_HELD_WALKERS * crumb_tier_routers(tier));
    }
    return (unsigned)held;
}

static bool fits_limits(const struct crumb_scenario *scenario, struct crumb_error *error)
{
    if (crumb_scenario_routers(scenario) > CRUMB_LAB_ROUTERS)
        return crumb_reject(
            error,
            "the scenario has %u routers, and the lab runs at most %d; use fewer, or `crumb model`",
            crumb_scenario_routers(scenario), CRUMB_LAB_ROUTERS);
    if (longest_trip_seconds(scenario) > LIFETIME_SECONDS / 2)
        return crumb_reject(error,
                            "a request could spend %.3g s on links and walks, and the lab allows "
                            "%.0f s; lower links.delay or search.time",
                            longest_trip_seconds(scenario), LIFETIME_SECONDS / 2);
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (crumb_has_disk(&scenario->tiers[i].store.disk))
            return crumb_reject(error,
                                "tier %u has a disk, and a real one keeps no virtual time; "
                                "use `crumb sim`",
                                i + 1);
        if (scenario->tiers[i].store.size_bytes != 0)
            return crumb_reject(
                error,
                "tier %u has a store in bytes, and the lab's objects are packets of "
                "one size; use store.objects, or `crumb sim`",
                i + 1);
    }
    const struct crumb_topology *graph = scenario->graph;
    for (uint32_t node = 1; graph != NULL && node <= graph->routers; node++) {
        if (crumb_topology_search(graph, scenario, node).kind != CRUMB_SEARCH_NONE &&
            graph->sites[node].peers.count > CRUMB_MAX_PEERS)
            return crumb_reject(error,
                                "%s searches %u neighbours, and a real router has at most %d "
                                "peers; use `crumb sim`",
                                graph->labels[node], graph->sites[node].peers.count,
                                CRUMB_MAX_PEERS);
    }
    for (unsigned i = 0; graph == NULL && i < scenario->tier_count; i++) {
        const struct crumb_tier *tier = &scenario->tiers[i];
        if (crumb_tier_searches(tier) && tier->routers > CRUMB_MAX_PEERS)
            return crumb_reject(error,
                                "tier %u searches domains of %u routers, and a real domain has at "
                                "most %d; use fewer, or `crumb model`",
                                i + 1, tier->routers, CRUMB_MAX_PEERS);
    }
    return true;
}

bool crumb_lab_can_run(const struct crumb_scenario *scenario, struct crumb_error *error)
{
    if (!fits_limits(scenario, error))
        return false;
    uint64_t needed_bytes =
        scenario->workload.names * sizeof(struct crumb_zipf_column) +
        crumb_pool_bytes(crumb_lab_held_buffers(scenario), CRUMB_LARGE_BUFFER_BYTES);
    for (unsigned tier = 0; tier < scenario->tier_count; tier++) {
        struct crumb_config config;
        crumb_lab_router_config(scenario, tier, &config);
        needed_bytes +=
            crumb_router_memory_bytes(&config) * crumb_tier_routers(&scenario->tiers[tier]);
    }
    uint64_t available_bytes = crumb_available_memory_bytes();
    if (needed_bytes > available_bytes)
        return crumb_fail(error,
                          "the scenario needs %" PRIu64 " MiB of memory, and %" PRIu64
                          " MiB is available; use fewer routers or names, set store.objects, or "
                          "use `crumb model`",
                          needed_bytes / MIB, available_bytes / MIB);
    return true;
}
