/* What the user says of a trace's file, and what a reading finds in it. */
#pragma once

#include <crumb/config/value.h>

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
