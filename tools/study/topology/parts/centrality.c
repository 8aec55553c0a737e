/* Brandes's method: a breadth-first search from each node counts the shortest paths, and a pass
 * back shares each path out among the nodes on it. */
#include "centrality.h"

#include <stdlib.h>

#define ALIKE 1e-9 /* sums of the same terms in another order */

struct node {
    uint32_t number;
    double betweenness;
    /* Of the present search: */
    uint32_t distance; /* 0 until it is reached, and 1 at the start */
    double log_paths;  /* a grid has more of them than a double holds */
    double passing;
};

struct counting {
    const struct crumb_topology *graph;
    struct node *nodes;
    uint32_t *queue;
    struct crumb_nodes of_origin; /* its neighbours, if it is a node of the graph */
};

/* A site lists the origin only as an upstream, just before its peers. */
static struct crumb_nodes neighbours(const struct counting *counting, uint32_t node)
{
    const struct crumb_site *site = &counting->graph->sites[node];
    if (node == CRUMB_ORIGIN)
        return counting->of_origin;
    if (site->depth == 1 && counting->of_origin.count > 0)
        return (struct crumb_nodes){site->upstreams.at, site->peers.count + 1};
    return site->peers;
}

static double log_sum(double a, double b)
{
    return fmax(a, b) + log1p(exp(-fabs(a - b)));
}

static void count_from(struct counting *counting, uint32_t start)
{
    struct node *nodes = counting->nodes;
    uint32_t end = 1;
    counting->queue[0] = start;
    nodes[start].distance = 1;
    nodes[start].log_paths = 0;
    for (uint32_t next = 0; next < end; next++) {
        const struct node *from = &nodes[counting->queue[next]];
        struct crumb_nodes around = neighbours(counting, from->number);
        for (uint32_t i = 0; i < around.count; i++) {
            struct node *to = &nodes[around.at[i]];
            if (to->distance == from->distance + 1)
                to->log_paths = log_sum(to->log_paths, from->log_paths);
            if (to->distance != 0)
                continue;
            to->distance = from->distance + 1;
            to->log_paths = from->log_paths;
            counting->queue[end++] = to->number;
        }
    }
    for (uint32_t next = end - 1; next > 0; next--) {
        struct node *to = &nodes[counting->queue[next]];
        struct crumb_nodes around = neighbours(counting, to->number);
        for (uint32_t i = 0; i < around.count; i++) {
            struct node *from = &nodes[around.at[i]];
            if (from->distance + 1 == to->distance)
                from->passing += exp(from->log_paths - to->log_paths) * (1 + to->passing);
        }
        to->betweenness += to->passing;
    }
    for (uint32_t next = 0; next < end; next++) {
        nodes[counting->queue[next]].distance = 0;
        nodes[counting->queue[next]].passing = 0;
    }
}

/* In a large graph, from an even sample of the nodes. */
static void count_paths(struct counting *counting)
{
    const struct crumb_topology *graph = counting->graph;
    double steps = 0;
    for (uint32_t node = 0; node <= graph->routers; node++) {
        counting->nodes[node].number = node;
        steps += (double)graph->routers * neighbours(counting, node).count;
    }
    uint32_t stride = 1 + (uint32_t)(steps / CRUMB_CENTRALITY_STEPS);
    for (uint32_t start = counting->of_origin.count == 0; start <= graph->routers; start += stride)
        count_from(counting, start);
}

static bool is_below(const struct node *a, const struct node *b)
{
    return a->betweenness < b->betweenness * (1 - ALIKE);
}

static int compare_nodes(const void *left, const void *right)
{
    const struct node *a = left, *b = right;
    if (a->betweenness != b->betweenness)
        return a->betweenness < b->betweenness ? -1 : 1;
    return (a->number < b->number) - (a->number > b->number);
}

static void rank(struct crumb_topology *graph, struct node *routers, uint32_t *order)
{
    qsort(routers, graph->routers, sizeof(*routers), compare_nodes);
    uint64_t ranks = 1, below = 0;
    for (uint32_t i = 1; i < graph->routers; i++)
        ranks += is_below(&routers[i - 1], &routers[i]);
    for (uint32_t i = 0; i < graph->routers; i++) {
        below += i > 0 && is_below(&routers[i - 1], &routers[i]);
        graph->sites[routers[i].number].centrality =
            (uint8_t)(1 + below * CRUMB_MIN(ranks, CRUMB_MAX_CENTRALITY) / ranks);
        if (order != NULL)
            order[graph->routers - 1 - i] = routers[i].number;
    }
}

bool crumb_rank_by_centrality(struct crumb_topology *graph, uint32_t *order,
                              struct crumb_error *error)
{
    size_t size = (size_t)graph->routers + 1;
    uint32_t *of_origin = calloc(size, sizeof(*of_origin));
    struct counting counting = {.graph = graph,
                                .nodes = calloc(size, sizeof(*counting.nodes)),
                                .queue = calloc(size, sizeof(*counting.queue)),
                                .of_origin = {of_origin, 0}};
    bool has_memory = of_origin != NULL && counting.nodes != NULL && counting.queue != NULL;
    if (has_memory) {
        for (uint32_t node = 1;
             graph->origins == NULL && node < size && graph->sites[node].depth == 1; node++)
            of_origin[counting.of_origin.count++] = node;
        count_paths(&counting);
        rank(graph, counting.nodes + 1, order);
    }
    free(of_origin);
    free(counting.nodes);
    free(counting.queue);
    return has_memory || crumb_fail(error, "not enough memory to find the central routers");
}
