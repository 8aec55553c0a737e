/* How a text trace is laid out, as found from its first lines. */
#pragma once

#include "tools/study/input/row.h"
#include "tools/study/trace/trace.h"

#define CRUMB_NO_COLUMN CRUMB_TRACE_COLUMNS

struct crumb_layout {
    enum crumb_trace_format format;
    uint8_t delimiter;
    unsigned title_rows; /* the rows that are not blank above the requests, with any header */
    unsigned least_fields, most_fields;
    unsigned name, time;   /* columns, from 0 */
    unsigned date;         /* a column that `time` adds the time of day to */
    uint64_t time_unit_ns; /* 0 if times are dates */
    bool comma_groups;
    struct crumb_string name_heading; /* empty without a header */
};

/* The start of a file, and what the user says of it. */
struct crumb_sample_text {
    struct crumb_bytes text;
    const char *path;
    const struct crumb_trace_options *options;
};

bool crumb_layout_find(const struct crumb_sample_text *sample, struct crumb_layout *layout,
                       struct crumb_error *error);

/* For the files that find it. */

/* Takes the next row that is not blank off `text`. */
bool crumb_next_row(struct crumb_bytes *text, uint8_t delimiter, struct crumb_row *row);

/* What a heading says of its column. The later roles are the better grounds for a name. */
enum crumb_role {
    CRUMB_ROLE_UNKNOWN,
    CRUMB_ROLE_OTHER,
    CRUMB_ROLE_DATE,
    CRUMB_ROLE_TIME,
    CRUMB_ROLE_ID,
    CRUMB_ROLE_NAME,
};

/* Sets `unit_ns` for a heading such as "time_ms", and otherwise to 0. */
enum crumb_role crumb_heading_role(struct crumb_bytes heading, uint64_t *unit_ns);
/* Ignores case, spaces and punctuation. */
bool crumb_heading_is(struct crumb_bytes heading, const char *wanted);

/* A table's first rows. */
struct crumb_table_sample {
    const struct crumb_sample_text *file;
    const struct crumb_row *header; /* NULL if there is none */
    struct crumb_bytes body;
    unsigned line; /* of the header, or else of the first row */
};

/* Given the layout's delimiter and field counts, finds its columns and how times are written. */
bool crumb_columns_find(const struct crumb_table_sample *table, struct crumb_layout *layout,
                        struct crumb_error *error);

static inline bool crumb_row_fits(const struct crumb_layout *layout, const struct crumb_row *row)
{
    return !row->broken && row->count >= layout->least_fields && row->filled <= layout->most_fields;
}
