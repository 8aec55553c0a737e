/* An edge list: the two ends of one link on each line, and perhaps more columns, which are ignored.
 * The first link decides what separates the columns. */
#include "graph.h"

#include <strings.h>

#define SPACES " \t"

/* Outside quotes, and before any attributes in braces as NetworkX writes them. */
static char separator_of(const char *line)
{
    static const char marks[] = "\t;,|";
    const char *best = NULL;
    bool quoted = false;
    for (const char *at = line; *at != '\0' && (quoted || *at != '{'); at++) {
        quoted ^= *at == '"';
        const char *mark = quoted ? NULL : strchr(marks, *at);
        if (mark != NULL && (best == NULL || mark < best))
            best = mark;
    }
    return (char)(best != NULL ? *best : ' ');
}

/* Cuts the next column off `rest`. NULL if its quote is not closed. */
static char *take_column(char **rest, char separator)
{
    const char *ends = separator == ' ' || separator == '\t' ? "\t" : "";
    char *start = *rest + strspn(*rest, SPACES), *from = start, *to = start;
    bool quoted = *from == '"';
    for (from += quoted; *from != '\0'; from++) {
        if (quoted && *from == '"' && from[1] != '"')
            quoted = false;
        else if (!quoted && (*from == separator || *from == *ends))
            break;
        else
            *to++ = *(quoted && *from == '"' ? ++from : from);
    }
    *rest = *from != '\0' ? from + 1 : from;
    while (to > start && strchr(SPACES, to[-1]) != NULL)
        to--;
    *to = '\0';
    return quoted ? NULL : start;
}

static bool is_header(const char *first, const char *second)
{
    static const char *const pairs[][2] = {
        {"source", "target"}, {"source", "destination"}, {"from", "to"},       {"src", "dst"},
        {"src", "dest"},      {"node1", "node2"},        {"node_1", "node_2"},
    };
    for (size_t i = 0; i < CRUMB_LENGTH(pairs); i++) {
        if (strcasecmp(first, pairs[i][0]) == 0 && strcasecmp(second, pairs[i][1]) == 0)
            return true;
    }
    return false;
}

/* Cuts the next line off `rest`, and returns it from its first column on. */
static char *take_line(char **rest)
{
    char *line = *rest, *end = line + strcspn(line, "\r\n");
    *rest = end + (end[0] != '\0') + (end[0] == '\r' && end[1] == '\n');
    while (end > line && strchr(SPACES, end[-1]) != NULL)
        end--;
    *end = '\0';
    return line + strspn(line, SPACES);
}

static bool says_nothing(const char *line)
{
    return line[0] == '#' || line[0] == '%' || line[strspn(line, SPACES ",;|\"")] == '\0';
}

/* What stands above a header is a title. Returns the number of the header's line, or 0. */
static unsigned find_header(const char *text)
{
    struct crumb_phrase line;
    for (unsigned number = 1; number <= CRUMB_MAX_TITLE_LINES + 1 && *text != '\0'; number++) {
        size_t size = strcspn(text, "\r\n");
        line = crumb_phrase_of("%.*s", (int)CRUMB_MIN(size, sizeof(line.text) - 1), text);
        text += size + (text[size] != '\0') + (text[size] == '\r' && text[size + 1] == '\n');
        char *rest = line.text, separator = separator_of(rest);
        const char *first = take_column(&rest, separator), *second = take_column(&rest, separator);
        if (first != NULL && second != NULL && is_header(first, second))
            return number;
    }
    return 0;
}

static bool read_link(struct crumb_graph *graph, char *line, char separator,
                      struct crumb_error *error)
{
    const char *first = take_column(&line, separator), *second = take_column(&line, separator);
    if (first == NULL || second == NULL)
        return crumb_reject(error, "a quote is not closed; close it on the same line");
    if (first[0] == '\0' || second[0] == '\0')
        return crumb_reject(error,
                            "a link needs two nodes, as in `a%cb`, and this line has one; "
                            "add the other, or start the line with # if it is a comment",
                            separator);
    if (separator == ' ' && strchr("{#+-.0123456789", line[strspn(line, SPACES)]) == NULL)
        return crumb_reject(error, "this line has more than two words; put a name with spaces in "
                                   "quotes, or start the line with # if it is a comment");
    uint32_t from, to;
    return crumb_graph_node(graph, first, &from, error) &&
           crumb_graph_node(graph, second, &to, error) && crumb_graph_link(graph, from, to, error);
}

bool crumb_graph_read_edges(struct crumb_graph *graph, char *text, unsigned *line,
                            struct crumb_error *error)
{
    unsigned header = find_header(text);
    char separator = '\0';
    for (*line = 1; *text != '\0'; ++*line) {
        char *columns = take_line(&text);
        if (*line <= header || says_nothing(columns))
            continue;
        if (separator == '\0')
            separator = separator_of(columns);
        if (!read_link(graph, columns, separator, error))
            return false;
    }
    return true;
}
