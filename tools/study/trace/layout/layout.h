/* How a text trace is laid out, as found from its first lines. */
#pragma once

#include "tools/study/trace/columns/survey.h"

struct crumb_layout {
    enum crumb_trace_format format;
    unsigned title_rows; /* the rows that are not blank above the requests, with any header */
    struct crumb_table_syntax syntax;
    struct crumb_columns columns;
};

/* The start of a file, and what the user says of it. */
struct crumb_sample_text {
    struct crumb_bytes text;
    const char *path;
    const struct crumb_trace_options *options;
};

/* Words, unlike what is left of a request whose start was cut off. */
bool crumb_could_be_title(const struct crumb_row *row);
/* The lines of `text` that start before `at`. */
unsigned crumb_lines_before(struct crumb_bytes text, const uint8_t *at);

/* Finds the delimiter, the title and the header of a table, or else takes the file for a list of
 * names. */
bool crumb_layout_find_delimited(const struct crumb_sample_text *sample,
                                 struct crumb_layout *layout, struct crumb_error *error);
