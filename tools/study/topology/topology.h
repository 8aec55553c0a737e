/* Who is connected to whom. Tiers and graphs both come down to this, and `sim` and `lab` both run
 * on it. Node 0 is the origin, and routers are nodes 1 to `routers`: so a router's number is also
 * a walker's id for it. In a graph, a router's upstreams have lower numbers than it has. With
 * several origins, node 0 stands for whichever has the name, and sites lead to the first. */
#pragma once

#include "tools/study/scenario/scenario.h"
#include "tools/study/scenario/warnings.h"

#include <crumb/config/value.h>

#define CRUMB_ORIGIN 0

/* Node numbers that belong to the topology. */
struct crumb_nodes {
    const uint32_t *at;
    uint32_t count;
};

struct crumb_site {
    struct crumb_nodes upstreams; /* each one link nearer the origin; a miss goes to any one */
    struct crumb_nodes peers;     /* whom it may search: its domain, or its neighbours in a graph */
    uint32_t tier;                /* the scenario's tier that has its settings */
    uint32_t depth;               /* links to the origin */
    uint32_t farthest;            /* links to the farthest place where an origin ever is */
    bool has_users;
    uint8_t centrality; /* see crumb_rank_by_centrality; 0 unless a placement needs it */
};

struct crumb_link_between {
    uint32_t from, to;
    struct crumb_link_traits traits;
};

/* What a graph's file says of its links, as far as the scenario leaves it to the file. */
struct crumb_link_table {
    struct crumb_link_between *at; /* each direction, in order of `from` and then `to` */
    size_t count;                  /* 0 if all links are as the scenario says */
    struct crumb_link_traits mean, slowest;
    bool lacks_sizes; /* it has bandwidths, but objects have no size for them to act on */
};

struct crumb_origin_table;

struct crumb_topology {
    struct crumb_site *sites; /* by node; the origin's is all zeros */
    uint32_t routers;
    uint32_t dropped;         /* routers of the graph that have no path to the origin */
    struct crumb_nodes users; /* the routers that have some, by crumb_request.router */
    uint32_t *lists;          /* holds every list */
    uint32_t *trail_lists;    /* but those of tiers along which trails lead */
    char **labels;            /* by node, as a file names them; NULL if they have only numbers */
    /* As a wireless network: how many links can carry Data at one time. 0 if that is not bounded.
     */
    double transmissions;
    struct crumb_link_table links;
    struct crumb_origin_table *origins; /* one allocation; NULL if the origin is one of the nodes */
    bool borrowed;                      /* its memory is the scenario's */
};

/* The caller frees `topology`, also after a failure. */
bool crumb_topology_build(struct crumb_topology *topology, const struct crumb_scenario *scenario,
                          struct crumb_error *error);
void crumb_topology_free(struct crumb_topology *topology);

/* The search that a router runs. Its kind is CRUMB_SEARCH_NONE if it has nobody to ask. In a
 * graph, rings end where a copy would be no nearer than the origin. */
struct crumb_search_config crumb_topology_search(const struct crumb_topology *topology,
                                                 const struct crumb_scenario *scenario,
                                                 uint32_t router);

/* The routers that it sends search messages to, or takes them from. None if it does neither. */
struct crumb_nodes crumb_topology_peers(const struct crumb_topology *topology,
                                        const struct crumb_scenario *scenario, uint32_t router);

/* Throughput capacity (Azimdoost): the most requests a second at each router with users, if a link
 * carries one Data a second. The busiest link bounds it, and so do `transmissions`. 0 for tiers,
 * and if no Data crosses any link. */
double crumb_capacity(const struct crumb_scenario *scenario, double mean_hops,
                      double busiest_share);

/* What a report calls a node. */
struct crumb_string crumb_topology_label(const struct crumb_topology *topology, uint32_t node);

/* A router's placement, with its centrality. */
struct crumb_placement crumb_topology_placement(const struct crumb_topology *topology,
                                                const struct crumb_scenario *scenario,
                                                uint32_t router);

/* The most links that a request crosses on its way to an origin. */
uint32_t crumb_longest_path(const struct crumb_scenario *scenario);

/* Warns if most of a graph was left out. `graph` may be NULL. */
void crumb_topology_warn(const struct crumb_topology *graph, struct crumb_warnings *warnings);
