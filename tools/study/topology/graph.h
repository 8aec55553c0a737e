/* A graph while it is being made or read: named nodes, and links in any order. */
#pragma once

#include "topology.h"

#include <jansson.h>

#define CRUMB_NO_NODE UINT32_MAX

/* What a file says of a link. The scenario's `links` section gives what it leaves out. */
struct crumb_link_spec {
    bool has_delay;
    uint64_t delay_ns;      /* one way */
    double bits_per_second; /* in each direction; 0 if the file does not say */
};

struct crumb_edge {
    uint32_t from, to;
    struct crumb_link_spec spec;
};

/* Starts as zeros. */
struct crumb_graph {
    json_t *numbers; /* of the nodes, by name */
    json_t *labels;  /* by number: each node's name, or a better one that a file gives */
    struct crumb_edge *edges;
    size_t edge_count, edge_room;
    uint32_t origin;      /* the one to take if the scenario names none */
    double transmissions; /* see struct crumb_topology */
};

static inline uint32_t crumb_graph_size(const struct crumb_graph *graph)
{
    return (uint32_t)json_array_size(graph->labels);
}

static inline const char *crumb_graph_label(const struct crumb_graph *graph, uint32_t node)
{
    return json_string_value(json_array_get(graph->labels, node));
}

bool crumb_is_utf8(struct crumb_bytes text);
/* Rejects text that cannot be a node's name. */
bool crumb_graph_check_name(const char *name, struct crumb_error *error);
/* Gives the number of the node of this name, which it adds if there is none. */
bool crumb_graph_node(struct crumb_graph *graph, const char *name, uint32_t *node,
                      struct crumb_error *error);
/* CRUMB_NO_NODE if there is none. */
uint32_t crumb_graph_find(const struct crumb_graph *graph, const char *name);
/* A link works both ways. One that is there already, or from a node to itself, adds nothing. */
bool crumb_graph_link(struct crumb_graph *graph, uint32_t from, uint32_t to,
                      struct crumb_error *error);
/* The same with a delay or a bandwidth. A link that is given twice gets the better of each. */
bool crumb_graph_link_with(struct crumb_graph *graph, uint32_t from, uint32_t to,
                           struct crumb_link_spec spec, struct crumb_error *error);
/* Lists each link once in each direction, in order of `from` and then `to`. Adding ends with it. */
void crumb_graph_sort(struct crumb_graph *graph);
void crumb_graph_free(struct crumb_graph *graph);
bool crumb_graph_lacks_memory(struct crumb_error *error);

/* shapes.c */

bool crumb_graph_grid(struct crumb_graph *graph, uint32_t width, uint32_t height,
                      struct crumb_error *error);
/* The origin is in the middle of the unit square, and the routers are anywhere in it. */
bool crumb_graph_scatter(struct crumb_graph *graph, uint32_t routers, double radius, uint64_t seed,
                         struct crumb_error *error);

/* formats/file.c: any of the formats, by its content. Errors start with the path. */

bool crumb_graph_load(struct crumb_graph *graph, const char *path, struct crumb_error *error);

/* paths.c */

/* Finds the shortest paths in a sorted graph. Nodes with no path are an error, or with `drop` left
 * out. `nodes` gets each one's number in the topology, or CRUMB_NO_NODE. No router has a tier or
 * users yet. The caller frees `topology`, also after a failure. */
bool crumb_graph_route(const struct crumb_graph *graph, bool drop, struct crumb_topology *topology,
                       uint32_t *nodes, struct crumb_error *error);
