#include "origins.h"

#include <stdlib.h>

/* 2^64 over the golden ratio, whose multiples spread over a range more evenly than any other's. */
#define GOLDEN_STEP UINT64_C(0x9e3779b97f4a7c15)

/* `depths` starts as zeros, and `queue` has room for every router. */
static void find_depths(struct crumb_topology *graph, uint32_t start, uint32_t *depths,
                        uint32_t *queue)
{
    depths[start] = 1;
    queue[0] = start;
    for (uint32_t next = 0, end = 1; next < end; next++) {
        struct crumb_site *site = &graph->sites[queue[next]];
        uint32_t depth = depths[queue[next]];
        site->farthest = CRUMB_MAX(site->farthest, depth);
        for (uint32_t i = 0; i < site->peers.count; i++) {
            if (depths[site->peers.at[i]] == 0) {
                depths[site->peers.at[i]] = depth + 1;
                queue[end++] = site->peers.at[i];
            }
        }
    }
}

bool crumb_origins_lay(struct crumb_topology *graph, const struct crumb_origin_table *plans,
                       struct crumb_error *error)
{
    size_t nodes = (size_t)graph->routers + 1;
    uint32_t *queue = calloc(nodes, sizeof(*queue));
    graph->origins = calloc(1, sizeof(*plans) + plans->place_count * nodes * sizeof(uint32_t));
    bool has_memory = queue != NULL && graph->origins != NULL;
    if (has_memory)
        memcpy(graph->origins, plans, sizeof(*plans));
    for (uint32_t place = 0; has_memory && place < plans->place_count; place++)
        find_depths(graph, plans->routers[place], &graph->origins->depths[place * nodes], queue);
    free(queue);
    return has_memory || crumb_fail(error, "not enough memory for the paths to the origins");
}

bool crumb_origins_move(const struct crumb_topology *topology)
{
    bool move = false;
    for (uint32_t i = 0;
         topology != NULL && topology->origins != NULL && i < topology->origins->count; i++)
        move |= topology->origins->at[i].move_count > 0;
    return move;
}

uint32_t crumb_origin_of(const struct crumb_topology *topology, uint32_t name)
{
    uint32_t origin = 0, last = crumb_origin_count(topology) - 1;
    double point = (double)(name * GOLDEN_STEP) * 0x1p-64;
    while (origin < last && point >= topology->origins->at[origin].share_end)
        origin++;
    return origin;
}

/* Counts the next hops up to the one at `index`, which it gives if there is such a one. */
static uint32_t scan_hops(const struct crumb_topology *topology, uint32_t place, uint32_t router,
                          uint32_t index, uint32_t *hop)
{
    const uint32_t *depths = &topology->origins->depths[place * ((size_t)topology->routers + 1)];
    struct crumb_nodes peers = topology->sites[router].peers;
    *hop = CRUMB_ORIGIN;
    uint32_t count = depths[router] == 1;
    for (uint32_t i = 0; i < peers.count && count <= index; i++) {
        if (depths[peers.at[i]] < depths[router]) {
            *hop = peers.at[i];
            count++;
        }
    }
    return count;
}

uint32_t crumb_next_hop_count(const struct crumb_topology *topology, uint32_t place,
                              uint32_t router)
{
    uint32_t hop;
    return topology->origins == NULL ? topology->sites[router].upstreams.count
                                     : scan_hops(topology, place, router, UINT32_MAX, &hop);
}

uint32_t crumb_next_hop(const struct crumb_topology *topology, uint32_t place, uint32_t router,
                        uint32_t index)
{
    if (topology->origins == NULL)
        return topology->sites[router].upstreams.at[index];
    uint32_t hop;
    scan_hops(topology, place, router, index, &hop);
    return hop;
}
