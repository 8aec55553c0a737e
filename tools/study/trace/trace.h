/* Request traces. A file is streamed, and its format is told from its content: docs/traces.md.
 *
 * Names are told apart by a 64-bit hash, and each takes up to 100 bytes however long it is. The
 * format, and the keys of a JSON log, are found from the first 2,000 lines or 256 KiB. A line is
 * broken if it has no name, a time that does not read, too few or too many fields, an open quote, a
 * NUL, a quoted field of over 32 lines, or the header again. limits.h has the other bounds. */
#pragma once

#include <crumb/config/value.h>

#include <stdio.h>

enum crumb_trace_format {
    CRUMB_TRACE_AUTO,
    CRUMB_TRACE_NAMES,
    CRUMB_TRACE_TABLE,
    CRUMB_TRACE_LOG,
    CRUMB_TRACE_ORACLE,
    CRUMB_TRACE_W3C,
    CRUMB_TRACE_JSON,
    CRUMB_TRACE_ARC,
};
#define CRUMB_TRACE_FORMATS "auto", "names", "table", "log", "oracleGeneral", "w3c", "json", "arc"

enum crumb_trace_header { CRUMB_HEADER_AUTO, CRUMB_HEADER_PRESENT, CRUMB_HEADER_ABSENT };
enum crumb_date_order { CRUMB_DATES_AUTO, CRUMB_DATES_DAY_FIRST, CRUMB_DATES_MONTH_FIRST };

/* What the user says of a file. All zeros leave everything to its content. */
struct crumb_trace_options {
    enum crumb_trace_format format;
    enum crumb_trace_header header;
    struct crumb_string name_column; /* a heading, or a number from 1 */
    struct crumb_string time_column; /* likewise, or "none" */
    struct crumb_string size_column; /* likewise */
    uint64_t time_unit_ns;           /* of times that are plain numbers */
    enum crumb_date_order dates;
};

/* Lines that were not taken as they stood. In a binary file, records. */
struct crumb_trace_flaw {
    uint64_t count;
    uint64_t first_line;
};

struct crumb_trace_summary {
    enum crumb_trace_format format;
    unsigned name_column, time_column, size_column; /* of a table, from 1; 0 for none */
    uint64_t requests;
    uint64_t span_ns;                 /* from the first request to the last; 0 without times */
    uint64_t title_lines;             /* above the first request, with any header */
    struct crumb_trace_flaw broken;   /* left out */
    struct crumb_trace_flaw other;    /* of a JSON log, and about no request */
    struct crumb_trace_flaw backward; /* moved up to the latest time before them */
};

/* A trace that has been read once, to count its names. */
struct crumb_trace {
    char *path;
    struct crumb_trace_options options;
    struct crumb_trace_summary summary;
    uint32_t names;
    uint64_t *requests; /* for each name, by rank: 0 is the most popular, and the earlier of two */
    /* For each name, the most bytes that a line gives, as others are parts or have no body; at
     * least
     * 1. NULL if the trace has no sizes. */
    uint64_t *sizes;
    double bytes; /* their sum */
    struct crumb_trace_slot *slots;
    size_t slot_count;
};

/* Reads `file`, which must be seekable, from its start. `path` names it in messages. */
struct crumb_trace *crumb_trace_scan(FILE *file, const char *path,
                                     const struct crumb_trace_options *options,
                                     struct crumb_error *error);
struct crumb_trace *crumb_trace_load(const char *path, const struct crumb_trace_options *options,
                                     struct crumb_error *error);
void crumb_trace_free(struct crumb_trace *trace);

/* False if the trace has no such name. */
bool crumb_trace_rank(const struct crumb_trace *trace, struct crumb_bytes name, uint32_t *rank);

/* A second reading of the trace's file. */
struct crumb_replay;

struct crumb_replay *crumb_replay_open(const struct crumb_trace *trace, struct crumb_error *error);
void crumb_replay_close(struct crumb_replay *replay);
/* Times count from the first request. Fails past the last, and if the file has changed. */
bool crumb_replay_next(struct crumb_replay *replay, uint64_t *time_ns, uint32_t *rank,
                       struct crumb_error *error);
