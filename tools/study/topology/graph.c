#include "graph.h"

#include <stdlib.h>

bool crumb_graph_lacks_memory(struct crumb_error *error)
{
    return crumb_fail(error, "not enough memory for the topology; use a smaller one");
}

bool crumb_is_utf8(struct crumb_bytes text)
{
    json_t *string = json_stringn((const char *)text.at, text.size);
    bool valid = string != NULL;
    json_decref(string);
    return valid;
}

bool crumb_graph_check_name(const char *name, struct crumb_error *error)
{
    if (name[0] == '\0' || strlen(name) > CRUMB_MAX_NODE_NAME_BYTES)
        return crumb_reject(error, "a node's name has %zu bytes; give it 1 to %d", strlen(name),
                            CRUMB_MAX_NODE_NAME_BYTES);
    for (const char *at = name; *at != '\0'; at++) {
        if ((uint8_t)*at < ' ' || *at == 0x7f)
            return crumb_reject(error, "a node's name has control character %d; remove it", *at);
    }
    return crumb_is_utf8((struct crumb_bytes){(const uint8_t *)name, strlen(name)}) ||
           crumb_reject(error, "a node's name is not UTF-8; save the file as UTF-8");
}

uint32_t crumb_graph_find(const struct crumb_graph *graph, const char *name)
{
    const json_t *number = json_object_get(graph->numbers, name);
    return number != NULL ? (uint32_t)json_integer_value(number) : CRUMB_NO_NODE;
}

bool crumb_graph_node(struct crumb_graph *graph, const char *name, uint32_t *node,
                      struct crumb_error *error)
{
    *node = crumb_graph_find(graph, name);
    if (*node != CRUMB_NO_NODE)
        return true;
    if (!crumb_graph_check_name(name, error))
        return false;
    *node = crumb_graph_size(graph);
    if (*node > CRUMB_SIM_ROUTERS)
        return crumb_reject(error, "a graph has at most %d routers; use fewer", CRUMB_SIM_ROUTERS);
    if (graph->numbers == NULL) {
        graph->numbers = json_object();
        graph->labels = json_array();
    }
    return (json_object_set_new(graph->numbers, name, json_integer(*node)) == 0 &&
            json_array_append_new(graph->labels, json_string(name)) == 0) ||
           crumb_graph_lacks_memory(error);
}

bool crumb_graph_link(struct crumb_graph *graph, uint32_t from, uint32_t to,
                      struct crumb_error *error)
{
    return crumb_graph_link_with(graph, from, to, (struct crumb_link_spec){0}, error);
}

bool crumb_graph_link_with(struct crumb_graph *graph, uint32_t from, uint32_t to,
                           struct crumb_link_spec spec, struct crumb_error *error)
{
    if (from == to)
        return true;
    if (graph->edge_count / 2 == CRUMB_MAX_GRAPH_LINKS)
        return crumb_reject(error, "a graph has at most %d links; use fewer",
                            CRUMB_MAX_GRAPH_LINKS);
    if (graph->edge_count == graph->edge_room) {
        size_t room = 2 * graph->edge_room + 64;
        struct crumb_edge *edges = reallocarray(graph->edges, room, sizeof(*edges));
        if (edges == NULL)
            return crumb_graph_lacks_memory(error);
        graph->edges = edges;
        graph->edge_room = room;
    }
    graph->edges[graph->edge_count++] = (struct crumb_edge){from, to, spec};
    graph->edges[graph->edge_count++] = (struct crumb_edge){to, from, spec};
    return true;
}

static int compare_edges(const void *left, const void *right)
{
    const struct crumb_edge *a = left, *b = right;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    return (a->to > b->to) - (a->to < b->to);
}

static void merge(struct crumb_link_spec *kept, const struct crumb_link_spec *other)
{
    if (other->has_delay && (!kept->has_delay || other->delay_ns < kept->delay_ns))
        kept->delay_ns = other->delay_ns;
    kept->has_delay |= other->has_delay;
    kept->bits_per_second = fmax(kept->bits_per_second, other->bits_per_second);
}

void crumb_graph_sort(struct crumb_graph *graph)
{
    if (graph->edge_count == 0)
        return;
    qsort(graph->edges, graph->edge_count, sizeof(*graph->edges), compare_edges);
    size_t kept = 1;
    for (size_t i = 1; i < graph->edge_count; i++) {
        if (compare_edges(&graph->edges[i], &graph->edges[kept - 1]) != 0)
            graph->edges[kept++] = graph->edges[i];
        else
            merge(&graph->edges[kept - 1].spec, &graph->edges[i].spec);
    }
    graph->edge_count = kept;
}

void crumb_graph_free(struct crumb_graph *graph)
{
    json_decref(graph->numbers);
    json_decref(graph->labels);
    free(graph->edges);
    *graph = (struct crumb_graph){0};
}
