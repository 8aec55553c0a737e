/* Which origin has a name, where it is at each time, and the shortest paths to there. A scenario
 * with no `origins` has one origin, in place 0, and these functions serve it too. */
#pragma once

#include "tools/study/topology/topology.h"

/* Times are from the end of the warm-up. */
struct crumb_move {
    uint64_t after_ns;
    uint64_t routed_ns; /* when routes start to lead to the new place */
    uint32_t place;
};

struct crumb_origin_plan {
    double share_end; /* the sum of the shares up to this one's; the last is 1 */
    uint32_t place;   /* at the start */
    uint32_t move_count;
    struct crumb_move moves[CRUMB_MAX_MOVES];
};

/* A place is a router that an origin is attached to at some time. */
struct crumb_origin_table {
    uint32_t count, place_count;
    struct crumb_origin_plan at[CRUMB_MAX_ORIGINS];
    uint32_t routers[CRUMB_MAX_ORIGIN_PLACES];
    uint32_t depths[]; /* links to an origin, by place and then by node */
};

/* Gives a routed graph a copy of `plans`, with the paths to each place. */
bool crumb_origins_lay(struct crumb_topology *graph, const struct crumb_origin_table *plans,
                       struct crumb_error *error);

static inline uint32_t crumb_origin_count(const struct crumb_topology *topology)
{
    return topology != NULL && topology->origins != NULL ? topology->origins->count : 1;
}

bool crumb_origins_move(const struct crumb_topology *topology);

/* Ranks are dealt out evenly, so each origin has its share of the popular names and of the rest. */
uint32_t crumb_origin_of(const struct crumb_topology *topology, uint32_t name);

/* The neighbours of `router` that are one link nearer to an origin at `place`: how many there are,
 * and each of them. */
uint32_t crumb_next_hop_count(const struct crumb_topology *topology, uint32_t place,
                              uint32_t router);
uint32_t crumb_next_hop(const struct crumb_topology *topology, uint32_t place, uint32_t router,
                        uint32_t index);
