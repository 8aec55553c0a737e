#include "reader.h"
#include "records.h"
#include "tools/study/input/source.h"

#include <inttypes.h>
#include <math.h>

#define SAMPLE_LINES 2000
/* Two times of this size are less than 2^64 ns apart. */
#define MOST_TIME_NS 9e18L

enum outcome { OUTCOME_REQUEST, OUTCOME_NOTHING, OUTCOME_BROKEN };

static void note_flaw(struct crumb_trace_flaw *flaw, uint64_t line)
{
    if (flaw->count++ == 0)
        flaw->first_line = line;
}

/* Logs repeat each date many times over, so the last is remembered. */
static bool read_date(struct crumb_trace_reader *reader, struct crumb_bytes day,
                      struct crumb_bytes clock, int64_t *time_ns)
{
    char text[sizeof(reader->date_text)];
    size_t gap = day.size > 0, size = day.size + gap + clock.size;
    if (size >= sizeof(text) || clock.size == 0)
        return false;
    memcpy(text, day.at, day.size);
    text[day.size] = ' ';
    memcpy(text + day.size + gap, clock.at, clock.size);
    text[size] = '\0';
    if (strcmp(text, reader->date_text) != 0) {
        struct crumb_date date;
        if (!crumb_parse_date((struct crumb_bytes){(uint8_t *)text, size}, reader->dates, &date))
            return false;
        reader->date = date;
        memcpy(reader->date_text, text, size + 1);
    }
    *time_ns = reader->date.time_ns;
    return true;
}

static bool read_time(struct crumb_trace_reader *reader, const struct crumb_row *row,
                      struct crumb_bytes text, int64_t *time_ns)
{
    const struct crumb_layout *layout = &reader->layout;
    struct crumb_bytes day = crumb_field(row, layout->date);
    if (layout->time_unit_ns == 0)
        return (layout->date == CRUMB_NO_COLUMN || day.size > 0) &&
               read_date(reader, day, text, time_ns);
    long double number;
    if (!crumb_parse_number(text, layout->comma_groups, &number))
        return false;
    number *= (long double)layout->time_unit_ns;
    if (fabsl(number) > MOST_TIME_NS)
        return false;
    *time_ns = llrintl(number);
    return true;
}

static enum outcome read_row(struct crumb_trace_reader *reader, const struct crumb_row *row,
                             int64_t *time_ns)
{
    const struct crumb_layout *layout = &reader->layout;
    if (row->filled == 0 && !row->broken)
        return OUTCOME_NOTHING;
    if (reader->titles_left > 0) {
        reader->titles_left--;
        reader->summary.title_lines += row->lines;
        return OUTCOME_NOTHING;
    }
    struct crumb_bytes time = crumb_field(row, layout->time);
    reader->name = crumb_field(row, layout->name);
    if (!crumb_row_fits(layout, row) || reader->name.size == 0 ||
        (layout->format == CRUMB_TRACE_LOG &&
         !crumb_split_log_line(reader->name, &time, &reader->name)))
        return OUTCOME_BROKEN;
    if (reader->timed)
        return read_time(reader, row, time, time_ns) ? OUTCOME_REQUEST : OUTCOME_BROKEN;
    /* Where files were joined, the header comes again. */
    const char *heading = layout->name_heading.text;
    return crumb_bytes_equal(reader->name,
                             (struct crumb_bytes){(uint8_t *)heading, strlen(heading)})
               ? OUTCOME_BROKEN
               : OUTCOME_REQUEST;
}

static bool skip_long_line(struct crumb_trace_reader *reader, struct crumb_error *error)
{
    for (bool more = true; more;) {
        struct crumb_bytes text;
        if (!crumb_source_peek(reader->source, CRUMB_TRACE_LINE_BYTES, &text, error))
            return false;
        struct crumb_bytes rest = text;
        crumb_take_line(&rest);
        /* The last two bytes wait for the next round, so that a CRLF is never cut in two. */
        more = rest.size == 0 && text.size >= CRUMB_TRACE_LINE_BYTES;
        crumb_source_skip(reader->source, text.size - (more ? 2 : rest.size));
    }
    return true;
}

static bool take_text(struct crumb_trace_reader *reader, struct crumb_bytes text,
                      enum outcome *outcome, int64_t *time_ns, struct crumb_error *error)
{
    struct crumb_row row;
    size_t size = text.size = CRUMB_MIN(text.size, CRUMB_TRACE_LINE_BYTES);
    crumb_take_row(&text, reader->layout.delimiter, &row);
    if (text.size == 0 && size == CRUMB_TRACE_LINE_BYTES) {
        reader->next_line++;
        reader->titles_left -= reader->titles_left > 0;
        *outcome = OUTCOME_BROKEN;
        return skip_long_line(reader, error);
    }
    reader->next_line += row.lines;
    crumb_source_skip(reader->source, size - text.size);
    *outcome = read_row(reader, &row, time_ns);
    return true;
}

/* The name is the id in decimal, as a text trace would have it. */
static enum outcome take_record(struct crumb_trace_reader *reader, struct crumb_bytes bytes,
                                int64_t *time_ns)
{
    reader->next_line++;
    crumb_source_skip(reader->source, CRUMB_MIN(bytes.size, CRUMB_ORACLE_RECORD_BYTES));
    if (bytes.size < CRUMB_ORACLE_RECORD_BYTES)
        return OUTCOME_BROKEN;
    struct crumb_oracle_record record = crumb_oracle_record_at(bytes.at);
    uint8_t *end = (uint8_t *)reader->id_text + sizeof(reader->id_text), *at = end;
    do
        *--at = (uint8_t)('0' + record.id % 10);
    while ((record.id /= 10) != 0);
    reader->name = crumb_span(at, end);
    *time_ns = reader->timed ? record.seconds * (int64_t)CRUMB_SECOND : 0;
    return OUTCOME_REQUEST;
}

bool crumb_trace_reader_next(struct crumb_trace_reader *reader, struct crumb_error *error)
{
    struct crumb_trace_summary *summary = &reader->summary;
    int64_t time_ns = 0;
    for (enum outcome outcome = OUTCOME_NOTHING; outcome != OUTCOME_REQUEST;) {
        struct crumb_bytes bytes;
        if (!crumb_source_peek(reader->source, CRUMB_TRACE_LINE_BYTES, &bytes, error))
            return false;
        reader->ended = bytes.size == 0;
        if (reader->ended)
            return true;
        reader->line = reader->next_line;
        if (summary->format == CRUMB_TRACE_ORACLE)
            outcome = take_record(reader, bytes, &time_ns);
        else if (!take_text(reader, bytes, &outcome, &time_ns, error))
            return false;
        if (outcome == OUTCOME_BROKEN)
            note_flaw(&summary->broken, reader->line);
    }
    if (summary->requests++ == 0)
        reader->first_ns = time_ns;
    uint64_t since_ns = (uint64_t)time_ns - (uint64_t)reader->first_ns;
    if (time_ns < reader->first_ns || since_ns < summary->span_ns)
        note_flaw(&summary->backward, reader->line);
    else
        summary->span_ns = since_ns;
    return true;
}

/* The first whole lines. */
static struct crumb_bytes sample_of(struct crumb_bytes head)
{
    bool cut = head.size >= CRUMB_TRACE_SAMPLE_BYTES;
    struct crumb_bytes rest = {head.at, CRUMB_MIN(head.size, CRUMB_TRACE_SAMPLE_BYTES)};
    const uint8_t *end = head.at;
    for (unsigned lines = 0; rest.size > 0 && lines < SAMPLE_LINES;) {
        lines += crumb_take_line(&rest).size > 0;
        if (rest.size > 0 || !cut)
            end = rest.at;
    }
    return crumb_span(head.at, end);
}

/* A run of NULs is only what a crash leaves in a log, so it counts once. */
static bool is_binary(struct crumb_bytes head)
{
    size_t controls = 0;
    for (size_t i = 0; i < head.size; i++)
        controls += head.at[i] < ' ' &&
                    strchr("\t\n\r\x1a", head.at[i] | (head.at[i] == 0)) == NULL &&
                    (i == 0 || head.at[i] != 0 || head.at[i - 1] != 0);
    return controls > 2 && controls > head.size / 25;
}

static bool find_text_layout(struct crumb_trace_reader *reader,
                             const struct crumb_trace_options *options, struct crumb_error *error)
{
    struct crumb_bytes head;
    if (!crumb_source_expect_text(reader->source, error) ||
        !crumb_source_peek(reader->source, CRUMB_TRACE_SAMPLE_BYTES, &head, error))
        return false;
    if (is_binary(head))
        return crumb_reject(error,
                            "%s is neither text nor in oracleGeneral format; convert it to one "
                            "name a line, or to CSV",
                            reader->path);
    struct crumb_sample_text sample = {sample_of(head), reader->path, options};
    struct crumb_bytes start = crumb_trim((struct crumb_bytes){head.at, CRUMB_MIN(head.size, 16)});
    if (options->format == CRUMB_TRACE_AUTO && start.size >= 2 &&
        (memcmp(start.at, "{\"", 2) == 0 || memcmp(start.at, "[{", 2) == 0))
        return crumb_reject(error, "%s:1: this is JSON; convert it to one name a line, or to CSV",
                            reader->path);
    return crumb_layout_find(&sample, &reader->layout, error);
}

static bool start(struct crumb_trace_reader *reader, FILE *file, const char *path,
                  const struct crumb_trace_options *options, struct crumb_error *error)
{
    *reader = (struct crumb_trace_reader){.path = path, .dates = options->dates, .next_line = 1};
    struct crumb_layout *layout = &reader->layout;
    struct crumb_bytes head;
    reader->source = crumb_source_open(file, path, error);
    if (reader->source == NULL ||
        !crumb_source_peek(reader->source, CRUMB_TRACE_LINE_BYTES, &head, error))
        return false;
    if (options->format == CRUMB_TRACE_ORACLE ||
        (options->format == CRUMB_TRACE_AUTO && crumb_looks_like_oracle(head)))
        layout->format = CRUMB_TRACE_ORACLE;
    else if (!find_text_layout(reader, options, error))
        return false;
    bool table = layout->format == CRUMB_TRACE_TABLE;
    bool wants_times = strcmp(options->time_column.text, "none") != 0;
    reader->timed = wants_times && layout->format != CRUMB_TRACE_NAMES &&
                    (!table || layout->time != CRUMB_NO_COLUMN);
    reader->titles_left = layout->title_rows;
    reader->summary.format = layout->format;
    reader->summary.name_column = table ? layout->name + 1 : 0;
    reader->summary.time_column = table && reader->timed ? layout->time + 1 : 0;
    bool lone_column = layout->format == CRUMB_TRACE_NAMES &&
                       (layout->title_rows > 0 || strcmp(options->name_column.text, "1") == 0);
    if (!table && ((options->name_column.text[0] != '\0' && !lone_column) ||
                   (options->time_column.text[0] != '\0' && wants_times)))
        return crumb_reject(error, "%s has no columns to choose from; remove workload.columns",
                            path);
    return true;
}

/* Reads on until a date such as 13/02/2024 shows the order. Within one day it does not matter. */
static bool find_date_order(struct crumb_trace_reader *reader, enum crumb_date_order *order,
                            struct crumb_error *error)
{
    struct crumb_date opening = {0};
    struct crumb_string doubt = {""};
    *order = CRUMB_DATES_DAY_FIRST;
    while (crumb_trace_reader_next(reader, error)) {
        const struct crumb_date *date = &reader->date;
        if (reader->ended)
            return doubt.text[0] == '\0' ||
                   crumb_reject(error,
                                "%s:%s could have the day or the month first; add `dates: "
                                "day-first` or `dates: month-first` under workload",
                                reader->path, doubt.text);
        if (date->second > 12)
            *order = CRUMB_DATES_MONTH_FIRST;
        if (date->first == 0 || date->first > 12 || date->second > 12)
            return true;
        if (reader->summary.requests == 1)
            opening = *date;
        if (doubt.text[0] == '\0' &&
            (date->first != opening.first || date->second != opening.second))
            doubt = crumb_sprintf("%" PRIu64 ": \"%s\"", reader->line, reader->date_text);
    }
    return false;
}

bool crumb_trace_reader_open(struct crumb_trace_reader *reader, FILE *file, const char *path,
                             const struct crumb_trace_options *options, struct crumb_error *error)
{
    if (!start(reader, file, path, options, error))
        return false;
    if (options->dates != CRUMB_DATES_AUTO || reader->summary.time_column == 0 ||
        reader->layout.time_unit_ns != 0)
        return true;
    struct crumb_trace_options settled = *options;
    if (!find_date_order(reader, &settled.dates, error))
        return false;
    crumb_trace_reader_close(reader);
    return start(reader, file, path, &settled, error);
}

void crumb_trace_reader_close(struct crumb_trace_reader *reader)
{
    crumb_source_close(reader->source);
    reader->source = NULL;
}
