/* What the first rows of a table show of each column. */
#pragma once

#include "headings.h"
#include "tools/study/trace/description.h"
#include "tools/study/trace/formats/table.h"

#define CRUMB_NO_COLUMN CRUMB_TRACE_COLUMNS

/* A table's first rows, and what the user says of it. */
struct crumb_table_sample {
    const char *path;
    const struct crumb_trace_options *options;
    const struct crumb_table_syntax *syntax;
    const struct crumb_row *header; /* NULL if there is none */
    struct crumb_bytes body;
    unsigned line; /* of the header, or else of the first row */
    bool is_log;   /* a server named the columns, and may give the parts of a URL one each */
};

/* What a survey is for. Columns count from 0. */
struct crumb_columns {
    unsigned name, time, size;
    unsigned host, query;  /* which go before and after the name */
    unsigned date;         /* a column that `time` adds the time of day to */
    bool is_request_line;  /* the name stands between a method and a protocol */
    uint64_t time_unit_ns; /* 0 if times are dates */
    uint64_t size_unit;
    bool comma_groups;
    struct crumb_string name_heading; /* empty without a header */
};

static inline struct crumb_columns crumb_no_columns(void)
{
    const unsigned none = CRUMB_NO_COLUMN;
    return (struct crumb_columns){none, none, none, none, none, none, .size_unit = 1};
}

/* Counts of one column's fields. */
struct crumb_column_survey {
    unsigned filled, numbers, dates, paths, request_lines;
    unsigned rises, falls, steps; /* from one number or date to the next; a step is a rise by 1 */
    unsigned fractions, decimal_commas;
    unsigned day_counts; /* numbers that are a spreadsheet's dates, to the second */
    unsigned distinct;   /* the bits set in `seen`, which are somewhat fewer than the values */
    uint8_t seen[512];
    long double first, last;
    enum crumb_role role;
    uint64_t unit;
};

struct crumb_survey {
    const struct crumb_table_sample *table;
    unsigned rows, count;
    struct crumb_column_survey columns[CRUMB_TRACE_COLUMNS];
};

void crumb_survey_take(struct crumb_survey *survey, const struct crumb_table_sample *table);

static inline bool crumb_mostly(const struct crumb_survey *survey, unsigned count)
{
    return 2 * count > survey->rows;
}

/* Whether the column counts 1, 2, 3 and so on, all but always. */
static inline bool crumb_numbers_rows(const struct crumb_survey *survey, unsigned column)
{
    return survey->rows >= 10 && 10 * (survey->columns[column].steps + 1) > 9 * survey->rows &&
           survey->columns[column].falls == 0;
}

/* Spreadsheets count days from 1900. */
static inline bool crumb_could_count_days(long double value)
{
    return value > 25000 && value < 75000;
}

/* Its heading, or else its number from 1. */
struct crumb_string crumb_column_label(const struct crumb_survey *survey, unsigned column);

/* Some of the columns. */
struct crumb_choice {
    unsigned count, first;
    struct crumb_string labels;
};

void crumb_choose(const struct crumb_survey *survey, struct crumb_choice *choice, unsigned column);
struct crumb_choice crumb_with_role(const struct crumb_survey *survey, enum crumb_role role,
                                    unsigned except);
/* The column that the user gave for `key`, by its heading or number. */
bool crumb_find_given(const struct crumb_survey *survey, const char *key, const char *given,
                      unsigned *column, struct crumb_error *error);
