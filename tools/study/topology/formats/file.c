/* Reading a topology file, whatever its format and encoding. */
#include "tools/study/input/source.h"
#include "tools/study/topology/formats/kinds/kinds.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>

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

/* Formats that would pass for an edge list, and give a graph of nonsense. NULL if it is none. */
static const char *foreign_format(struct crumb_bytes line)
{
    static const struct {
        const char *start, *end, *name;
    } formats[] = {
        {"graph", "[", "GML"},
        {"Creator \"", "", "GML"},
        {"node", "[", "GML"},
        {"graph", "{", "Graphviz DOT"},
        {"digraph", "{", "Graphviz DOT"},
        {"strict ", "{", "Graphviz DOT"},
        {"*vertices", "", "Pajek"},
        {"Topology: (", "", "BRITE"},
        {"{\"", "", "JSON"},
        {"{", "{", "JSON"},
        {"[", "{", "JSON"},
        {"[{", "", "JSON"},
    };
    struct crumb_string text = crumb_map_text(line);
    for (size_t i = 0; i < CRUMB_LENGTH(formats); i++) {
        if (strncasecmp(text.text, formats[i].start, strlen(formats[i].start)) == 0 &&
            (*formats[i].end == '\0' || line.at[line.size - 1] == (uint8_t)*formats[i].end))
            return formats[i].name;
    }
    return NULL;
}

/* A square of zeros and ones, as an edge list, would have two nodes at most. */
static bool is_adjacency_matrix(struct crumb_map_file file)
{
    size_t rows = 0, cells = 0;
    for (struct crumb_bytes line; crumb_map_next_line(&file, &line); rows++) {
        for (size_t i = 0; i < line.size; i++) {
            if (strchr("01 \t,;", line.at[i]) == NULL ||
                (i > 0 && isdigit(line.at[i]) && isdigit(line.at[i - 1])))
                return false;
            cells += isdigit(line.at[i]) != 0;
        }
    }
    return rows >= 3 && cells == rows * rows;
}

static bool read_format(struct crumb_graph *graph, struct crumb_map_file *file,
                        struct crumb_error *error)
{
    static const struct crumb_map_format *const formats[] = {
        &crumb_minindn_format, &crumb_ndnsim_format, &crumb_rocketfuel_format};
    if (memchr(file->text.at, 0, file->text.size) != NULL)
        return crumb_reject(error, "it is not text; give GraphML or an edge list");
    if (crumb_starts_with_byte(crumb_trim(file->text), '<'))
        return crumb_read_graphml(graph, file, error);
    const char *foreign = is_adjacency_matrix(*file) ? "an adjacency matrix" : NULL;
    struct crumb_map_file start = *file;
    struct crumb_bytes line;
    for (unsigned lines = 0;
         foreign == NULL && lines <= CRUMB_MAX_TITLE_LINES && crumb_map_next_line(&start, &line);
         lines++) {
        for (size_t i = 0; i < CRUMB_LENGTH(formats); i++) {
            if (formats[i]->is_marked_by(line))
                return formats[i]->read(graph, file, error);
        }
        foreign = foreign_format(line);
    }
    return foreign == NULL
               ? crumb_read_edge_list(graph, file, error)
               : crumb_reject(error,
                              "it is %s; use a GraphML file or an edge list of the same network",
                              foreign);
}

static bool read_graph(struct crumb_graph *graph, const char *path, struct crumb_bytes text,
                       struct crumb_error *error)
{
    const char *slash = strrchr(path, '/');
    struct crumb_map_file file = {slash != NULL ? slash + 1 : path, text, 0};
    if (read_format(graph, &file, error))
        return graph->edge_count > 0 ||
               crumb_reject(error, "%s: it has no links; give one a line, as in `a b`, or GraphML",
                            path);
    enum crumb_exit exit_code = error->exit_code;
    crumb_reject(error, "%s%s: %s", path, file.line > 0 ? crumb_sprintf(":%u", file.line).text : "",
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
