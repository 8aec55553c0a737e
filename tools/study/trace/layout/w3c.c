#include "w3c.h"
#include "comments.h"

#include <strings.h>

#define SURVEYED_LINES 50 /* headings say most of what is needed */

bool crumb_is_fields_directive(struct crumb_bytes line)
{
    line = crumb_trim(line);
    return line.size >= 8 && strncasecmp((const char *)line.at, "#Fields:", 8) == 0;
}

/* The requests between a directive and the next, or the first of them. */
static struct crumb_bytes requests_of(struct crumb_bytes text, bool *has_tabs)
{
    struct crumb_bytes rest = text;
    const uint8_t *end = text.at;
    for (unsigned lines = 0; rest.size > 0 && lines < SURVEYED_LINES;) {
        struct crumb_bytes line = crumb_trim(crumb_take_line(&rest));
        if (crumb_is_fields_directive(line))
            break;
        if (line.size == 0 || *line.at == '#')
            continue;
        if (lines++ == 0)
            *has_tabs = memchr(line.at, '\t', line.size) != NULL;
        end = rest.at;
    }
    return crumb_span(text.at, end);
}

struct crumb_bytes crumb_w3c_find(struct crumb_bytes text)
{
    while (text.size > 0) {
        struct crumb_bytes rest = text, line = crumb_take_line(&rest);
        bool has_tabs;
        /* Fields that go from the client to the server start with "cs". */
        if (crumb_is_fields_directive(line) &&
            (memmem(line.at, line.size, "cs-", 3) != NULL ||
             memmem(line.at, line.size, "cs(", 3) != NULL) &&
            requests_of(rest, &has_tabs).size > 0)
            break;
        text = rest;
    }
    return text;
}

bool crumb_w3c_read_fields(struct crumb_bytes text, const char *path, unsigned line,
                           const struct crumb_trace_options *options,
                           struct crumb_table_syntax *syntax, struct crumb_columns *columns,
                           struct crumb_error *error)
{
    struct crumb_row header;
    crumb_comment_headings(crumb_take_line(&text), ' ', &header);
    bool has_tabs = false;
    const struct crumb_table_sample table = {
        path, options, syntax, &header, requests_of(text, &has_tabs), line, .is_log = true};
    if (table.body.size == 0)
        return true;
    /* Between spaces, a field too many means that one holds a space, and nobody knows which. */
    *syntax = (struct crumb_table_syntax){
        .delimiter = has_tabs ? '\t' : ' ',
        .comment_mark = '#',
        .least_fields = header.count,
        .most_fields = has_tabs ? CRUMB_TRACE_COLUMNS : header.count,
    };
    return crumb_columns_find(&table, columns, error);
}
