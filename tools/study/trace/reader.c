#include "reader.h"
#include "tools/study/input/source.h"
#include "tools/study/trace/formats/oracle.h"
#include "tools/study/trace/layout/detect.h"
#include "tools/study/trace/layout/w3c.h"

#include <inttypes.h>
#include <xxhash.h>

#define SAMPLE_LINES 2000

static void note_flaw(struct crumb_trace_flaw *flaw, uint64_t line)
{
    if (flaw->count++ == 0)
        flaw->first_line = line;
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

/* Joined logs repeat one directive many times over, so only a new one is read. */
static bool follow_directive(struct crumb_trace_reader *reader, struct crumb_bytes text,
                             struct crumb_error *error)
{
    struct crumb_bytes rest = text, line = crumb_take_line(&rest);
    if (!crumb_is_fields_directive(line) ||
        XXH3_64bits(line.at, line.size) == reader->directive_hash ||
        crumb_w3c_find(text).at != text.at)
        return true;
    reader->directive_hash = XXH3_64bits(line.at, line.size);
    return crumb_w3c_read_fields(text, reader->path, (unsigned)reader->line, &reader->options,
                                 &reader->layout.syntax, &reader->layout.columns, error);
}

static bool take_text(struct crumb_trace_reader *reader, struct crumb_bytes text,
                      enum crumb_row_outcome *outcome, struct crumb_error *error)
{
    struct crumb_row row;
    size_t size = text.size = CRUMB_MIN(text.size, CRUMB_TRACE_LINE_BYTES);
    if (reader->layout.format == CRUMB_TRACE_W3C && !follow_directive(reader, text, error))
        return false;
    bool is_comment =
        crumb_starts_with_byte(crumb_trim((struct crumb_bytes){text.at, CRUMB_MIN(size, 4)}),
                               reader->layout.syntax.comment_mark);
    crumb_table_take_row(&text, &reader->layout.syntax, &row);
    if (text.size == 0 && size == CRUMB_TRACE_LINE_BYTES) {
        reader->next_line++;
        reader->titles_left -= reader->titles_left > 0;
        *outcome = CRUMB_ROW_BROKEN;
        return skip_long_line(reader, error);
    }
    reader->next_line += row.lines;
    crumb_source_skip(reader->source, size - text.size);
    bool blank = row.filled == 0 && !row.broken;
    if (blank ? is_comment && reader->summary.requests == 0 : reader->titles_left > 0)
        reader->summary.title_lines += row.lines;
    if (blank || reader->titles_left > 0)
        reader->titles_left -= !blank;
    else
        *outcome = crumb_trace_entry_read(&reader->entry, &reader->layout, &row);
    return true;
}

static enum crumb_row_outcome take_record(struct crumb_trace_reader *reader,
                                          struct crumb_bytes bytes)
{
    reader->next_line++;
    crumb_source_skip(reader->source, CRUMB_MIN(bytes.size, CRUMB_ORACLE_RECORD_BYTES));
    if (bytes.size < CRUMB_ORACLE_RECORD_BYTES)
        return CRUMB_ROW_BROKEN;
    struct crumb_oracle_record record = crumb_oracle_record_at(bytes.at);
    crumb_trace_entry_name_by_number(&reader->entry, record.id);
    reader->entry.size_bytes = reader->entry.sized ? record.size_bytes : 0;
    reader->entry.time_ns = reader->entry.timed ? record.seconds * (int64_t)CRUMB_SECOND : 0;
    return CRUMB_ROW_REQUEST;
}

bool crumb_trace_reader_next(struct crumb_trace_reader *reader, struct crumb_error *error)
{
    struct crumb_trace_summary *summary = &reader->summary;
    for (enum crumb_row_outcome outcome =
             crumb_trace_entry_next_block(&reader->entry) ? CRUMB_ROW_REQUEST : CRUMB_ROW_NOTHING;
         outcome != CRUMB_ROW_REQUEST;) {
        struct crumb_bytes bytes;
        if (!crumb_source_peek(reader->source, CRUMB_TRACE_LINE_BYTES, &bytes, error))
            return false;
        reader->ended = bytes.size == 0;
        if (reader->ended)
            return true;
        reader->line = reader->next_line;
        outcome = CRUMB_ROW_NOTHING;
        if (summary->format == CRUMB_TRACE_ORACLE)
            outcome = take_record(reader, bytes);
        else if (!take_text(reader, bytes, &outcome, error))
            return false;
        if (outcome == CRUMB_ROW_BROKEN)
            note_flaw(&summary->broken, reader->line);
        if (outcome == CRUMB_ROW_OTHER)
            note_flaw(&summary->other, reader->line);
    }
    int64_t time_ns = reader->entry.time_ns;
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
    if (sample.text.size == 0) /* the first line is too long, but may show a format */
        sample.text = (struct crumb_bytes){head.at, CRUMB_MIN(head.size, 4)};
    return crumb_detect_layout(&sample, &reader->layout, error);
}

static bool chooses(const struct crumb_string *column)
{
    return column->text[0] != '\0' && strcmp(column->text, "none") != 0;
}

static unsigned column_number(bool used, unsigned column)
{
    return used && column != CRUMB_NO_COLUMN ? column + 1 : 0;
}

static bool start(struct crumb_trace_reader *reader, FILE *file, const char *path,
                  const struct crumb_trace_options *options, struct crumb_error *error)
{
    *reader = (struct crumb_trace_reader){.path = path, .options = *options, .next_line = 1};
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
    enum crumb_trace_format format = layout->format;
    bool table =
        format == CRUMB_TRACE_TABLE || format == CRUMB_TRACE_W3C || format == CRUMB_TRACE_JSON;
    struct crumb_trace_entry *entry = &reader->entry;
    entry->dates = options->dates;
    entry->sized = strcmp(options->size_column.text, "none") != 0;
    entry->timed = strcmp(options->time_column.text, "none") != 0 &&
                   (table ? layout->columns.time != CRUMB_NO_COLUMN
                          : format == CRUMB_TRACE_LOG || format == CRUMB_TRACE_ORACLE);
    reader->titles_left = layout->title_rows;
    reader->summary.format = format;
    reader->summary.name_column = column_number(table, layout->columns.name);
    reader->summary.time_column = column_number(table && entry->timed, layout->columns.time);
    reader->summary.size_column = column_number(table, layout->columns.size);
    bool lone_column = format == CRUMB_TRACE_NAMES &&
                       (layout->title_rows > 0 || strcmp(options->name_column.text, "1") == 0);
    if (!table && ((options->name_column.text[0] != '\0' && !lone_column) ||
                   chooses(&options->time_column) || chooses(&options->size_column)))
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
        const struct crumb_date *date = &reader->entry.date;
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
            doubt = crumb_sprintf("%" PRIu64 ": \"%s\"", reader->line, reader->entry.date_text);
    }
    return false;
}

bool crumb_trace_reader_open(struct crumb_trace_reader *reader, FILE *file, const char *path,
                             const struct crumb_trace_options *options, struct crumb_error *error)
{
    if (!start(reader, file, path, options, error))
        return false;
    if (options->dates != CRUMB_DATES_AUTO || reader->summary.time_column == 0 ||
        reader->layout.columns.time_unit_ns != 0)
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
