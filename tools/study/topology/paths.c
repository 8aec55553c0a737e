/* From a graph to a topology: a breadth-first search from the origin numbers the routers, so none
 * is nearer the origin than one before it. */
#include "graph.h"

#include <stdlib.h>

struct routing {
    const struct crumb_graph *graph;
    size_t *first_edge; /* by the graph's number, and one more for the end */
    uint32_t *nodes;    /* the topology's number, by the graph's */
    uint32_t *order;    /* the graph's number, by the topology's */
    struct crumb_topology *topology;
};

static void index_edges(struct routing *routing)
{
    const struct crumb_graph *graph = routing->graph;
    size_t edge = 0;
    for (uint32_t node = 0; node <= crumb_graph_size(graph); node++) {
        while (edge < graph->edge_count && graph->edges[edge].from < node)
            edge++;
        routing->first_edge[node] = edge;
    }
}

static void number_nodes(struct routing *routing)
{
    const struct crumb_graph *graph = routing->graph;
    struct crumb_topology *topology = routing->topology;
    for (uint32_t i = 0; i < crumb_graph_size(graph); i++)
        routing->nodes[i] = CRUMB_NO_NODE;
    routing->nodes[graph->origin] = CRUMB_ORIGIN;
    routing->order[CRUMB_ORIGIN] = graph->origin;
    for (uint32_t node = 0; node <= topology->routers; node++) {
        const size_t *edges = &routing->first_edge[routing->order[node]];
        for (size_t edge = edges[0]; edge < edges[1]; edge++) {
            uint32_t to = graph->edges[edge].to;
            if (routing->nodes[to] != CRUMB_NO_NODE)
                continue;
            routing->nodes[to] = ++topology->routers;
            routing->order[topology->routers] = to;
            topology->sites[topology->routers].depth = topology->sites[node].depth + 1;
        }
    }
}

static bool check_connected(const struct routing *routing, bool drop, struct crumb_error *error)
{
    const struct crumb_graph *graph = routing->graph;
    const char *origin = crumb_graph_label(graph, graph->origin);
    uint32_t routers = crumb_graph_size(graph) - 1, lost = 0;
    if (routing->topology->routers == 0)
        return crumb_reject(error, "the origin, \"%s\", has no link to any router; add one",
                            origin);
    routing->topology->dropped = routers - routing->topology->routers;
    if (drop || routing->topology->routers == routers)
        return true;
    while (routing->nodes[lost] != CRUMB_NO_NODE)
        lost++;
    /* A file of which most is cut off is more likely to have been misread than to be right. */
    bool is_suspect = graph->transmissions == 0 && 2 * routing->topology->dropped >= routers;
    return crumb_reject(error,
                        "the graph is disconnected: no path leads to the origin, \"%s\", from %u "
                        "of its %u routers, such as \"%s\"; %s",
                        origin, routing->topology->dropped, routers, crumb_graph_label(graph, lost),
                        is_suspect ? "check that these are the file's names and that it has one "
                                     "link a line, or choose another origin"
                                   : "connect them, or leave them out with `unreachable: drop`");
}

/* Appends the neighbours that are nearer the origin, or else those that are not. */
static uint32_t *list_neighbours(const struct routing *routing, uint32_t node, bool nearer,
                                 uint32_t *end)
{
    const struct crumb_site *sites = routing->topology->sites;
    const size_t *edges = &routing->first_edge[routing->order[node]];
    for (size_t edge = edges[0]; edge < edges[1]; edge++) {
        uint32_t to = routing->nodes[routing->graph->edges[edge].to];
        if ((sites[to].depth < sites[node].depth) == nearer)
            *end++ = to;
    }
    return end;
}

static bool lay_sites(const struct routing *routing, struct crumb_error *error)
{
    struct crumb_topology *topology = routing->topology;
    uint32_t *list = topology->lists + topology->routers; /* the users' list comes first */
    for (uint32_t node = 1; node <= topology->routers; node++) {
        struct crumb_site *site = &topology->sites[node];
        uint32_t *end = list_neighbours(routing, node, true, list);
        site->upstreams = (struct crumb_nodes){list, (uint32_t)(end - list)};
        list += list[0] == CRUMB_ORIGIN; /* which is no peer */
        end = list_neighbours(routing, node, false, end);
        site->peers = (struct crumb_nodes){list, (uint32_t)(end - list)};
        list = end;
    }
    for (uint32_t node = 0; node <= topology->routers; node++) {
        topology->labels[node] = strdup(crumb_graph_label(routing->graph, routing->order[node]));
        if (topology->labels[node] == NULL)
            return crumb_graph_lacks_memory(error);
    }
    return true;
}

bool crumb_graph_route(const struct crumb_graph *graph, bool drop, struct crumb_topology *topology,
                       uint32_t *nodes, struct crumb_error *error)
{
    size_t size = crumb_graph_size(graph);
    *topology = (struct crumb_topology){
        .sites = calloc(size, sizeof(*topology->sites)),
        .lists = calloc(size + graph->edge_count, sizeof(*topology->lists)),
        .labels = calloc(size, sizeof(*topology->labels)),
        .transmissions = graph->transmissions,
    };
    struct routing routing = {
        .graph = graph,
        .first_edge = calloc(size + 1, sizeof(*routing.first_edge)),
        .order = calloc(size, sizeof(*routing.order)),
        .topology = topology,
    };
    routing.nodes = nodes;
    bool done = topology->sites != NULL && topology->lists != NULL && topology->labels != NULL &&
                routing.first_edge != NULL && routing.order != NULL;
    if (done) {
        index_edges(&routing);
        number_nodes(&routing);
        done = check_connected(&routing, drop, error) && lay_sites(&routing, error);
    } else {
        crumb_graph_lacks_memory(error);
    }
    free(routing.first_edge);
    free(routing.order);
    return done;
}
