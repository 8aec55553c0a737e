/* An edge list: the two ends of one link on each line, and perhaps more columns, which are ignored.
 * A header says which columns they are, and it or the first link what separates them. */
#include "tools/study/input/row.h"
#include "tools/study/topology/graph.h"

#include <limits.h>
#include <strings.h>

struct layout {
    unsigned header_line; /* 0 if there is none */
    uint8_t separator;    /* 0 until known */
    unsigned from, to;    /* columns */
};

/* Outside quotes, and before any attributes in braces as NetworkX writes them. */
static uint8_t separator_of(struct crumb_bytes line)
{
    static const char marks[] = "\t;,|";
    const char *best = NULL;
    bool quoted = false;
    line = crumb_trim(line);
    for (size_t i = 0; i < line.size && (quoted || line.at[i] != '{'); i++) {
        quoted ^= line.at[i] == '"';
        const char *mark = quoted ? NULL : strchr(marks, line.at[i]);
        if (mark != NULL && (best == NULL || mark < best))
            best = mark;
    }
    return best != NULL ? (uint8_t)*best : ' ';
}

/* Text too long for a string is too long for a name as well. */
static struct crumb_string text_of(struct crumb_bytes bytes)
{
    return crumb_sprintf("%.*s", (int)bytes.size, (const char *)bytes.at);
}

static bool says_nothing(struct crumb_bytes line)
{
    struct crumb_string start = text_of(crumb_trim(line));
    return start.text[0] == '#' || start.text[0] == '%' ||
           start.text[strspn(start.text, " \t,;|\"")] == '\0';
}

/* UINT_MAX if no field is among the `headings`. */
static unsigned find_column(const struct crumb_row *row, const char *const *headings)
{
    for (unsigned column = 0; column < row->count; column++) {
        for (const char *const *heading = headings; *heading != NULL; heading++) {
            if (strcasecmp(text_of(row->fields[column]).text, *heading) == 0)
                return column;
        }
    }
    return UINT_MAX;
}

/* What stands above a header is a title. */
static struct layout find_layout(struct crumb_bytes text)
{
    static const char *const froms[] = {"source", "from", "src", NULL};
    static const char *const tos[] = {"target", "destination", "to", "dst", "dest", NULL};
    for (unsigned number = 1; number <= CRUMB_MAX_TITLE_LINES + 1 && text.size > 0; number++) {
        struct crumb_bytes line = crumb_take_line(&text);
        if (says_nothing(line))
            continue;
        uint8_t separator = separator_of(line);
        struct crumb_row row;
        crumb_take_row(&line, separator, &row);
        struct layout layout = {number, separator, find_column(&row, froms),
                                find_column(&row, tos)};
        if (layout.from != UINT_MAX && layout.to != UINT_MAX)
            return layout;
    }
    return (struct layout){.from = 0, .to = 1};
}

static bool read_link(struct crumb_graph *graph, struct crumb_bytes line,
                      const struct layout *layout, struct crumb_error *error)
{
    struct crumb_row row;
    crumb_take_row(&line, layout->separator, &row);
    if (row.broken)
        return crumb_reject(error,
                            "a quote is not closed, or there are over %d columns; mend the line",
                            CRUMB_TRACE_COLUMNS);
    struct crumb_string first = text_of(crumb_field(&row, layout->from));
    struct crumb_string second = text_of(crumb_field(&row, layout->to));
    if (first.text[0] == '\0' || second.text[0] == '\0')
        return crumb_reject(error, "a link needs two nodes, separated as on the lines before; add "
                                   "the other, or start the line with # if it is a comment");
    if (layout->separator == ' ' && layout->header_line == 0 &&
        strchr("{#+-.0123456789", text_of(crumb_field(&row, 2)).text[0]) == NULL)
        return crumb_reject(error, "this line has more than two words; put a name with spaces in "
                                   "quotes, or start the line with # if it is a comment");
    uint32_t from, to;
    return crumb_graph_node(graph, first.text, &from, error) &&
           crumb_graph_node(graph, second.text, &to, error) &&
           crumb_graph_link(graph, from, to, error);
}

bool crumb_graph_read_edges(struct crumb_graph *graph, struct crumb_bytes text,
                            unsigned *line_number, struct crumb_error *error)
{
    struct layout layout = find_layout(text);
    for (*line_number = 1; text.size > 0; ++*line_number) {
        struct crumb_bytes line = crumb_take_line(&text);
        if (*line_number <= layout.header_line || says_nothing(line))
            continue;
        if (layout.separator == 0)
            layout.separator = separator_of(line);
        if (!read_link(graph, line, &layout, error))
            return false;
    }
    return true;
}
