/* An edge list: the two ends of one link on each line, and perhaps more columns. A header says
 * which columns they are, and it or the links what separates them. */
#include "kinds.h"
#include "tools/study/topology/formats/quantities.h"

#include <limits.h>
#include <strings.h>

#define SAMPLE_LINKS 2000

struct layout {
    unsigned header_line; /* 0 if there is none */
    uint8_t separator;
    unsigned from, to; /* columns */
    struct crumb_quantity quantities[CRUMB_TRACE_COLUMNS];
    unsigned quantity_count;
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

static bool says_nothing(struct crumb_bytes line)
{
    struct crumb_string start = crumb_map_text(crumb_trim(line));
    return start.text[0] == '#' || start.text[0] == '%' ||
           start.text[strspn(start.text, " \t,;|\"")] == '\0';
}

/* UINT_MAX if no field is among the `headings`. */
static unsigned find_column(const struct crumb_row *row, const char *const *headings)
{
    for (unsigned column = 0; column < row->count; column++) {
        for (const char *const *heading = headings; *heading != NULL; heading++) {
            if (strcasecmp(crumb_map_text(row->fields[column]).text, *heading) == 0)
                return column;
        }
    }
    return UINT_MAX;
}

/* What stands above a header is a title. */
static bool find_header(struct crumb_bytes text, struct layout *layout)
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
        *layout = (struct layout){number, separator, find_column(&row, froms),
                                  find_column(&row, tos), .quantity_count = row.count};
        for (unsigned i = 0; i < row.count; i++)
            layout->quantities[i] = crumb_quantity_named(row.fields[i]);
        if (layout->from != UINT_MAX && layout->to != UINT_MAX)
            return true;
    }
    return false;
}

/* What may follow two names between spaces: nothing, a number, attributes or a comment. */
static bool ends_after_two_words(const struct crumb_row *row)
{
    return strchr("{#+-.0123456789", crumb_map_text(crumb_field(row, 2)).text[0]) != NULL;
}

/* How the first links look when they are cut at one separator. */
struct reading {
    bool are_links; /* each has two names */
    bool even;      /* each has as many columns */
    size_t shared;  /* the names that stand in both columns */
};

static struct reading try_separator(struct crumb_bytes text, uint8_t separator)
{
    struct reading reading = {.are_links = true, .even = true};
    json_t *columns[2] = {json_object(), json_object()}, *value;
    for (unsigned links = 0, count = 0; text.size > 0 && links < SAMPLE_LINKS;) {
        struct crumb_bytes line = crumb_take_line(&text);
        struct crumb_row row;
        if (says_nothing(line))
            continue;
        crumb_take_row(&line, separator, &row);
        reading.are_links &= row.filled >= 2 && (separator != ' ' || ends_after_two_words(&row));
        reading.even &= links++ == 0 || row.filled == count;
        count = row.filled;
        for (unsigned i = 0; i < 2; i++)
            json_object_set_new_nocheck(columns[i], crumb_map_text(crumb_field(&row, i)).text,
                                        json_null());
    }
    const char *name;
    json_object_foreach(columns[0], name, value) reading.shared +=
        json_object_get(columns[1], name) != NULL;
    json_decref(columns[0]);
    json_decref(columns[1]);
    return reading;
}

/* Names between spaces may hold commas, as Rocketfuel's `Paris,+France12` do, and names between
 * commas may hold spaces. Cut in the wrong place, the two columns have no names in common. */
static uint8_t find_separator(struct crumb_bytes text)
{
    struct crumb_bytes rest = text, line = crumb_take_line(&rest);
    while (says_nothing(line) && rest.size > 0)
        line = crumb_take_line(&rest);
    uint8_t mark = separator_of(line);
    if (mark == ' ' || mark == '\t')
        return mark;
    struct reading by_mark = try_separator(text, mark), by_spaces = try_separator(text, ' ');
    bool as_rocketfuel =
        memmem(line.at, line.size, ",+", 2) != NULL && memchr(line.at, ' ', line.size) != NULL;
    return (as_rocketfuel && by_mark.shared == 0) ||
                   (by_spaces.are_links &&
                    (!by_mark.are_links || by_spaces.shared > by_mark.shared ||
                     (by_spaces.shared == by_mark.shared && by_spaces.even && !by_mark.even)))
               ? ' '
               : mark;
}

static void find_layout(const struct crumb_map_file *file, struct layout *layout)
{
    if (find_header(file->text, layout))
        return;
    *layout = (struct layout){.separator = find_separator(file->text), .from = 0, .to = 1};
    /* Only their names tell Rocketfuel's latencies from its weights. */
    if (strcasestr(file->name, "latenc") != NULL) {
        layout->quantities[2].kind = CRUMB_QUANTITY_DELAY;
        layout->quantity_count = 3;
    }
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
    struct crumb_string first = crumb_map_text(crumb_field(&row, layout->from));
    struct crumb_string second = crumb_map_text(crumb_field(&row, layout->to));
    if (first.text[0] == '\0' || second.text[0] == '\0')
        return crumb_reject(error, "a link needs two nodes, separated as on the lines before; add "
                                   "the other, or start the line with # if it is a comment");
    if (layout->separator == ' ' && layout->header_line == 0 && !ends_after_two_words(&row))
        return crumb_reject(error, "this line has more than two words; put a name with spaces in "
                                   "quotes, or start the line with # if it is a comment");
    struct crumb_link_spec spec = {0};
    for (unsigned i = 0; i < layout->quantity_count; i++)
        crumb_quantity_read(&layout->quantities[i], crumb_field(&row, i), &spec);
    uint32_t from, to;
    return crumb_graph_node(graph, first.text, &from, error) &&
           crumb_graph_node(graph, second.text, &to, error) &&
           crumb_graph_link_with(graph, from, to, spec, error);
}

bool crumb_read_edge_list(struct crumb_graph *graph, struct crumb_map_file *file,
                          struct crumb_error *error)
{
    struct layout layout;
    find_layout(file, &layout);
    while (file->text.size > 0) {
        struct crumb_bytes line = crumb_take_line(&file->text);
        if (++file->line > layout.header_line && !says_nothing(line) &&
            !read_link(graph, line, &layout, error))
            return false;
    }
    return true;
}
