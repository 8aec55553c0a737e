/* One pass over a trace's requests, in the order of the file. */
#pragma once

#include "entry.h"

#include <stdio.h>

struct crumb_trace_reader {
    struct crumb_trace_summary summary; /* so far */

    /* The request in hand, until the next call. Its time from the start is summary.span_ns. */
    struct crumb_trace_entry entry;
    bool ended;

    const char *path;
    struct crumb_trace_options options;
    struct crumb_source *source;
    struct crumb_layout layout;
    uint64_t line; /* on which the row in hand starts */
    uint64_t next_line;
    unsigned titles_left;
    int64_t first_ns;
    uint64_t directive_hash; /* of the #Fields line in force */
};

/* The caller closes `reader`, also after a failure. `file` must be seekable. */
bool crumb_trace_reader_open(struct crumb_trace_reader *reader, FILE *file, const char *path,
                             const struct crumb_trace_options *options, struct crumb_error *error);
void crumb_trace_reader_close(struct crumb_trace_reader *reader);

/* Moves on to the next request, or sets `ended`. */
bool crumb_trace_reader_next(struct crumb_trace_reader *reader, struct crumb_error *error);
