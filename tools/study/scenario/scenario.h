/* A network and its load, as a scenario file gives them. docs/reference/scenarios.md describes each
 * key. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/policy/policy.h>

/* Poisson requests for names of Zipf popularity, or a trace. */
struct crumb_workload_config {
    uint32_t names;
    double zipf;
    double rate;               /* requests a second at each router that has users */
    struct crumb_trace *trace; /* or NULL; it sets `names`, and `rate` too if it has times */
    const uint64_t *sizes;     /* of the trace's objects in bytes, by rank; NULL if all are alike */
    uint64_t object_bytes;     /* the size of each object, or the mean of `sizes`; 0 if not known */
};

static inline uint64_t crumb_object_bytes(const struct crumb_workload_config *workload,
                                          uint32_t name)
{
    return workload->sizes != NULL ? workload->sizes[name] : workload->object_bytes;
}

/* A walk that the file ends by only one of hops and time has these for the other. */
#define CRUMB_UNLIMITED_HOPS UINT32_MAX
#define CRUMB_UNLIMITED_TIME CRUMB_NEVER

struct crumb_tier {
    uint32_t domains; /* no more than the tier before has */
    uint32_t routers; /* in each domain */
    struct crumb_policy_config policy;
    /* A bound that is 0 is left to be large enough. `size_bytes` is set only if objects differ in
     * size, and otherwise has been turned into `objects`. */
    struct crumb_store_config store;
    struct crumb_placement placement;
    struct crumb_search_config search;
};

struct crumb_link_traits {
    uint64_t delay_ns;      /* one way */
    double bits_per_second; /* in each direction; 0 if Data takes no time to send */
};

struct crumb_topology;

struct crumb_scenario {
    uint64_t seed;
    uint64_t requests;                /* to measure, after the warm-up */
    uint64_t warm_up_ns;              /* CRUMB_NEVER: as long as the counters need */
    struct crumb_pin_list *pin_lists; /* what the tiers' static policies point into */
    struct crumb_workload_config workload;
    struct crumb_tier tiers[CRUMB_MAX_TIERS]; /* users first */
    unsigned tier_count;
    /* NULL for tiers of domains. In a graph, a tier is just the routers that share its settings:
     * it has one domain, and crumb/topology.h says where they are. */
    struct crumb_topology *graph;
    double service_rate; /* of each origin, in requests a second; 0 for no delay */
    /* Between two routers or a router and the origin, unless a graph's links have their own. */
    uint64_t link_delay_ns;
    double link_bits_per_second;
};

/* Domains are dealt to those of the next tier in turn, as cards are to players. */
static inline uint32_t crumb_parent_domain(const struct crumb_tier *parents, uint32_t domain)
{
    return domain % parents->domains;
}

/* How many of the domains numbered below `end` have `parent` as theirs. */
static inline uint32_t crumb_children_below(const struct crumb_tier *parents, uint32_t parent,
                                            uint32_t end)
{
    return end / parents->domains + (parent < end % parents->domains);
}

static inline uint32_t crumb_tier_routers(const struct crumb_tier *tier)
{
    return tier->domains * tier->routers;
}

static inline uint32_t crumb_scenario_routers(const struct crumb_scenario *scenario)
{
    uint32_t count = 0;
    for (unsigned tier = 0; tier < scenario->tier_count; tier++)
        count += crumb_tier_routers(&scenario->tiers[tier]);
    return count;
}

static inline bool crumb_tier_searches(const struct crumb_tier *tier)
{
    return tier->search.kind != CRUMB_SEARCH_NONE && tier->search.hops > 0 && tier->routers > 1;
}

/* The routers that have users. */
uint32_t crumb_scenario_users(const struct crumb_scenario *scenario);

/* Requests a second from all users. */
static inline double crumb_scenario_rate(const struct crumb_scenario *scenario)
{
    return scenario->workload.rate * crumb_scenario_users(scenario);
}

/* The objects that a router of the tier can come to hold, which `rate: auto` goes by. */
static inline uint64_t crumb_tier_capacity(const struct crumb_scenario *scenario,
                                           const struct crumb_tier *tier)
{
    uint64_t names = scenario->workload.names;
    if (tier->store.size_bytes != 0)
        names = CRUMB_MIN(names, 1 + tier->store.size_bytes / scenario->workload.object_bytes);
    return tier->store.objects != 0 ? CRUMB_MIN(tier->store.objects, names) : names;
}
