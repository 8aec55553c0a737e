/* Takes one request's name, time and size from a row of a text trace. */
#pragma once

#include "tools/study/trace/layout/layout.h"
#include "tools/study/trace/time/times.h"

enum crumb_row_outcome {
    CRUMB_ROW_REQUEST,
    CRUMB_ROW_NOTHING,
    CRUMB_ROW_OTHER, /* a sound line of a log, about something else than a request */
    CRUMB_ROW_BROKEN,
};

struct crumb_trace_entry {
    /* Set once, by the caller. */
    bool timed, sized;
    enum crumb_date_order dates;

    struct crumb_bytes name; /* in the row, or in `name_text` */
    int64_t time_ns;
    uint64_t size_bytes; /* 0 if not given */

    struct crumb_date date; /* the last that was read, and its text */
    char date_text[96];
    int64_t days_ns;                  /* that have passed, where there are only times of day */
    uint64_t next_block, blocks_left; /* of a row that asks for several */
    uint8_t name_text[CRUMB_TRACE_LINE_BYTES];
};

enum crumb_row_outcome crumb_trace_entry_read(struct crumb_trace_entry *entry,
                                              const struct crumb_layout *layout,
                                              const struct crumb_row *row);

/* Moves on to the next block of the last row. False if there is none. */
bool crumb_trace_entry_next_block(struct crumb_trace_entry *entry);

/* The name is the number in decimal, as a text trace would have it. */
void crumb_trace_entry_name_by_number(struct crumb_trace_entry *entry, uint64_t number);
