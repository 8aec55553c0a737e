#include "entry.h"
#include "tools/study/trace/formats/log.h"

#include <math.h>

/* Two times of this size are less than 2^64 ns apart. */
#define MOST_TIME_NS 9e18L

/* Logs repeat each date many times over, so the last is remembered. */
static bool read_date(struct crumb_trace_entry *entry, struct crumb_bytes day,
                      struct crumb_bytes clock)
{
    char text[sizeof(entry->date_text)];
    size_t gap = day.size > 0, size = day.size + gap + clock.size;
    if (size >= sizeof(text) || clock.size == 0)
        return false;
    memcpy(text, day.at, day.size);
    text[day.size] = ' ';
    memcpy(text + day.size + gap, clock.at, clock.size);
    text[size] = '\0';
    if (strcmp(text, entry->date_text) != 0) {
        struct crumb_date date;
        if (!crumb_parse_date((struct crumb_bytes){(uint8_t *)text, size}, entry->dates, &date))
            return false;
        /* A time of day that falls by over half a day has passed midnight. */
        if (date.time_ns >= 0 && entry->date.time_ns < (int64_t)CRUMB_DAY_NS &&
            date.time_ns + (int64_t)CRUMB_DAY_NS / 2 < entry->date.time_ns &&
            entry->days_ns < MOST_TIME_NS / 4)
            entry->days_ns += (int64_t)CRUMB_DAY_NS;
        entry->date = date;
        memcpy(entry->date_text, text, size + 1);
    }
    entry->time_ns =
        entry->date.time_ns + (entry->date.time_ns < (int64_t)CRUMB_DAY_NS ? entry->days_ns : 0);
    return true;
}

static bool read_time(struct crumb_trace_entry *entry, const struct crumb_columns *columns,
                      struct crumb_bytes day, struct crumb_bytes text)
{
    if (columns->time_unit_ns == 0)
        return (columns->date == CRUMB_NO_COLUMN || day.size > 0) && read_date(entry, day, text);
    long double number;
    if (!crumb_parse_number(text, columns->comma_groups, &number))
        return false;
    number *= (long double)columns->time_unit_ns;
    if (fabsl(number) > MOST_TIME_NS)
        return false;
    entry->time_ns = llrintl(number);
    return true;
}

/* 0 for what is not a size, such as a log's dash. Bytes are whole, so 1.234 has a thousands mark.
 */
static uint64_t size_of(struct crumb_bytes text, uint64_t unit)
{
    long double number;
    if (!crumb_parse_number(text, unit == 1, &number))
        return 0;
    bool grouped = unit == 1 && text.size >= 5 && text.size <= 7 && text.at[text.size - 4] == '.' &&
                   *text.at != '0';
    number *= grouped ? 1000 : (long double)unit;
    return number > 0 && number <= CRUMB_MAX_TRACE_OBJECT_BYTES ? (uint64_t)llrintl(number) : 0;
}

static void append(struct crumb_trace_entry *entry, struct crumb_bytes part)
{
    size_t size = CRUMB_MIN(part.size, sizeof(entry->name_text) - entry->name.size);
    memcpy(entry->name_text + entry->name.size, part.at, size);
    entry->name.size += size;
}

/* A URL that has a host or a query of its own keeps it. */
static void join_name(struct crumb_trace_entry *entry, struct crumb_bytes host,
                      struct crumb_bytes name, struct crumb_bytes query)
{
    entry->name = (struct crumb_bytes){entry->name_text, 0};
    if (crumb_is_given(host) && memmem(name.at, CRUMB_MIN(name.size, 12), "://", 3) == NULL) {
        append(entry, host);
        if (*name.at != '/' && *name.at != '\\')
            append(entry, crumb_text_bytes("/"));
    }
    append(entry, name);
    if (crumb_is_given(query) && memchr(name.at, '?', name.size) == NULL) {
        if (*query.at != '?')
            append(entry, crumb_text_bytes("?"));
        append(entry, query);
    }
}

static enum crumb_row_outcome read_log_line(struct crumb_trace_entry *entry,
                                            struct crumb_bytes line)
{
    const struct crumb_bytes none = crumb_text_bytes("");
    struct crumb_log_entry parts;
    if (!crumb_split_log_line(line, &parts) ||
        (entry->timed && !read_date(entry, none, parts.time)))
        return CRUMB_ROW_BROKEN;
    join_name(entry, parts.bucket, parts.name, none);
    entry->size_bytes = entry->sized ? size_of(parts.size, 1) : 0;
    return CRUMB_ROW_REQUEST;
}

void crumb_trace_entry_name_by_number(struct crumb_trace_entry *entry, uint64_t number)
{
    uint8_t *end = entry->name_text + sizeof("18446744073709551615"), *at = end;
    do
        *--at = (uint8_t)('0' + number % 10);
    while ((number /= 10) != 0);
    entry->name = crumb_span(at, end);
}

bool crumb_trace_entry_next_block(struct crumb_trace_entry *entry)
{
    if (entry->blocks_left == 0)
        return false;
    entry->blocks_left--;
    crumb_trace_entry_name_by_number(entry, entry->next_block++);
    return true;
}

static bool read_whole(struct crumb_bytes text, long double most, uint64_t *whole)
{
    long double number;
    if (!crumb_parse_number(text, true, &number) || number < 0 || number > most ||
        number != floorl(number))
        return false;
    *whole = (uint64_t)number;
    return true;
}

static enum crumb_row_outcome read_blocks(struct crumb_trace_entry *entry,
                                          const struct crumb_row *row)
{
    return read_whole(row->fields[0], 1e18L, &entry->next_block) &&
                   read_whole(row->fields[1], CRUMB_TRACE_ROW_BLOCKS, &entry->blocks_left) &&
                   crumb_trace_entry_next_block(entry)
               ? CRUMB_ROW_REQUEST
               : CRUMB_ROW_BROKEN;
}

/* A log's name may be in several fields, or be a part of one. */
static enum crumb_row_outcome read_logged_name(struct crumb_trace_entry *entry,
                                               const struct crumb_layout *layout,
                                               const struct crumb_row *row)
{
    const struct crumb_columns *columns = &layout->columns;
    struct crumb_bytes name = entry->name;
    if (!crumb_is_given(name))
        return name.size == 0 && layout->format == CRUMB_TRACE_JSON ? CRUMB_ROW_OTHER
                                                                    : CRUMB_ROW_BROKEN;
    if (columns->is_request_line && !crumb_request_url(name, &name))
        return CRUMB_ROW_BROKEN;
    join_name(entry, crumb_field(row, columns->host), name, crumb_field(row, columns->query));
    if (layout->format == CRUMB_TRACE_JSON)
        entry->name.size = crumb_json_unescape(entry->name_text, entry->name.size);
    return CRUMB_ROW_REQUEST;
}

enum crumb_row_outcome crumb_trace_entry_read(struct crumb_trace_entry *entry,
                                              const struct crumb_layout *layout,
                                              const struct crumb_row *row)
{
    const struct crumb_columns *columns = &layout->columns;
    if (!crumb_row_fits(&layout->syntax, row))
        return CRUMB_ROW_BROKEN;
    if (layout->format == CRUMB_TRACE_ARC)
        return read_blocks(entry, row);
    entry->name = crumb_field(row, columns->name);
    if (layout->format == CRUMB_TRACE_LOG)
        return read_log_line(entry, entry->name);
    if (layout->format == CRUMB_TRACE_W3C || layout->format == CRUMB_TRACE_JSON) {
        enum crumb_row_outcome outcome = read_logged_name(entry, layout, row);
        if (outcome != CRUMB_ROW_REQUEST)
            return outcome;
    } else if (entry->name.size == 0 ||
               /* Where files were joined, the header comes again. */
               (!entry->timed &&
                crumb_bytes_equal(entry->name, crumb_text_bytes(columns->name_heading.text)))) {
        return CRUMB_ROW_BROKEN;
    }
    if (columns->size != CRUMB_NO_COLUMN)
        entry->size_bytes = size_of(crumb_field(row, columns->size), columns->size_unit);
    else
        entry->size_bytes = 0;
    return !entry->timed || read_time(entry, columns, crumb_field(row, columns->date),
                                      crumb_field(row, columns->time))
               ? CRUMB_ROW_REQUEST
               : CRUMB_ROW_BROKEN;
}
