/* Reading a topology file, whatever its format and encoding. */
#include "tools/study/input/row.h"
#include "tools/study/input/source.h"
#include "tools/study/topology/graph.h"

#include <errno.h>
#include <stdlib.h>

/* `text` has room for CRUMB_MAX_GRAPH_FILE_BYTES. */
static bool read_all(struct crumb_source *source, const char *path, uint8_t *text, size_t *size,
                     struct crumb_error *error)
{
    for (struct crumb_bytes more; crumb_source_peek(source, 1, &more, error);) {
        if (more.size == 0)
            return true;
        if (*size + more.size > CRUMB_MAX_GRAPH_FILE_BYTES)
            return crumb_reject(error, "%s is over %d MiB; use a smaller topology", path,
                                CRUMB_MAX_GRAPH_FILE_BYTES >> 20);
        memcpy(text + *size, more.at, more.size);
        *size += more.size;
        crumb_source_skip(source, more.size);
    }
    return false;
}

static bool read_text(const char *path, uint8_t *text, size_t *size, struct crumb_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL)
        return crumb_reject(error,
                            "%s: cannot open it: %s; check the path, which is relative to "
                            "the scenario",
                            path, strerror(errno));
    struct crumb_source *source = crumb_source_open(file, path, error);
    bool done = source != NULL && crumb_source_expect_text(source, error) &&
                read_all(source, path, text, size, error);
    crumb_source_close(source);
    fclose(file);
    return done;
}

static bool starts_with(struct crumb_bytes text, const char *start)
{
    return crumb_bytes_start_with(crumb_trim(text),
                                  (struct crumb_bytes){(const uint8_t *)start, strlen(start)});
}

static bool read_format(struct crumb_graph *graph, struct crumb_bytes text, unsigned *line,
                        struct crumb_error *error)
{
    if (memchr(text.at, 0, text.size) != NULL)
        return crumb_reject(error, "it is not text; give GraphML or an edge list");
    if (starts_with(text, "graph ["))
        return crumb_reject(error, "it is GML; use the GraphML file of the same network");
    return (starts_with(text, "<") ? crumb_graph_read_graphml
                                   : crumb_graph_read_edges)(graph, text, line, error);
}

static bool read_graph(struct crumb_graph *graph, const char *path, struct crumb_bytes text,
                       struct crumb_error *error)
{
    unsigned line = 0;
    if (read_format(graph, text, &line, error))
        return graph->edge_count > 0 ||
               crumb_reject(error, "%s: it has no links; give one a line, as in `a b`, or GraphML",
                            path);
    enum crumb_exit exit_code = error->exit_code;
    crumb_reject(error, "%s%s: %s", path, line > 0 ? crumb_sprintf(":%u", line).text : "",
                 error->text);
    error->exit_code = exit_code;
    return false;
}

/* The node that is named so, or else the first of those with the most links. */
static void choose_origin(struct crumb_graph *graph)
{
    graph->origin = crumb_graph_find(graph, "origin");
    if (graph->origin != CRUMB_NO_NODE)
        return;
    size_t most = 0, links = 0;
    for (size_t i = 0; i < graph->edge_count; i++) {
        links = i > 0 && graph->edges[i].from == graph->edges[i - 1].from ? links + 1 : 1;
        if (links > most) {
            most = links;
            graph->origin = graph->edges[i].from;
        }
    }
}

bool crumb_graph_load(struct crumb_graph *graph, const char *path, struct crumb_error *error)
{
    uint8_t *text = malloc(CRUMB_MAX_GRAPH_FILE_BYTES);
    if (text == NULL)
        return crumb_graph_lacks_memory(error);
    size_t size = 0;
    bool done = read_text(path, text, &size, error) &&
                read_graph(graph, path, (struct crumb_bytes){text, size}, error);
    free(text);
    if (done) {
        crumb_graph_sort(graph);
        choose_origin(graph);
    }
    return done;
}
