/* Reading a topology file, whatever its format and encoding. */
#include "graph.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

/* Followed by a zero byte. */
struct text {
    char *at;
    size_t size;
};

static bool read_all(FILE *file, struct text *text, struct crumb_error *error)
{
    text->at = malloc(CRUMB_MAX_GRAPH_FILE_BYTES + 2);
    if (text->at == NULL)
        return crumb_graph_lacks_memory(error);
    text->size = fread(text->at, 1, CRUMB_MAX_GRAPH_FILE_BYTES + 1, file);
    text->at[text->size] = '\0';
    if (ferror(file))
        return crumb_reject(error, "cannot read it: %s; name a file", strerror(errno));
    return text->size <= CRUMB_MAX_GRAPH_FILE_BYTES ||
           crumb_reject(error, "it is over %d MiB; use a smaller topology",
                        CRUMB_MAX_GRAPH_FILE_BYTES >> 20);
}

static bool from_utf16(const struct text *bytes, struct text *text, struct crumb_error *error)
{
    size_t left = bytes->size, room = 2 * bytes->size;
    char *from = bytes->at, *to = text->at = calloc(room + 1, 1);
    if (to == NULL)
        return crumb_graph_lacks_memory(error);
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t)converter == -1)
        return crumb_fail(error, "cannot convert UTF-16 here; save the file as UTF-8");
    iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
    text->size = (size_t)(to - text->at);
    return left == 0 || crumb_reject(error, "its UTF-16 is broken; save it again, as UTF-8");
}

static bool starts_with(const struct text *text, const char *start)
{
    return strncmp(text->at, start, strlen(start)) == 0;
}

static bool read_graph(struct crumb_graph *graph, const struct text *bytes, struct text *converted,
                       unsigned *line, struct crumb_error *error)
{
    struct text text = *bytes;
    if (starts_with(bytes, "\xff\xfe") || starts_with(bytes, "\xfe\xff")) {
        if (!from_utf16(bytes, converted, error))
            return false;
        text = *converted;
    }
    if (starts_with(&text, "\xef\xbb\xbf"))
        text = (struct text){text.at + 3, text.size - 3};
    if (strlen(text.at) != text.size)
        return crumb_reject(error, "it is not text; give GraphML or an edge list, uncompressed");
    const char *first = text.at + strspn(text.at, " \t\r\n");
    if (strncmp(first, "graph [", strlen("graph [")) == 0)
        return crumb_reject(error, "it is GML; use the GraphML file of the same network");
    if (*first != '<')
        return crumb_graph_read_edges(graph, text.at, line, error);
    struct crumb_bytes xml = {(const uint8_t *)text.at, text.size};
    return crumb_graph_read_graphml(graph, xml, text.at != bytes->at, line, error);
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
    FILE *file = fopen(path, "rbe");
    if (file == NULL)
        return crumb_reject(error,
                            "%s: cannot open it: %s; check the path, which is relative to "
                            "the scenario",
                            path, strerror(errno));
    struct text bytes = {0}, converted = {0};
    unsigned line = 0;
    bool done =
        read_all(file, &bytes, error) && read_graph(graph, &bytes, &converted, &line, error);
    fclose(file);
    free(bytes.at);
    free(converted.at);
    if (!done) {
        enum crumb_exit exit_code = error->exit_code;
        crumb_reject(error, "%s%s: %s", path, line > 0 ? crumb_phrase_of(":%u", line).text : "",
                     error->text);
        error->exit_code = exit_code;
        return false;
    }
    if (graph->edge_count == 0)
        return crumb_reject(error, "%s: it has no links; give one a line, as in `a b`, or GraphML",
                            path);
    crumb_graph_sort(graph);
    choose_origin(graph);
    return true;
}
