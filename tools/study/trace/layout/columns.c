/* Which of a table's columns hold the name and the time: as the user says, or else as the headings
 * do, or else as the content does. */
#include "layout.h"
#include "tools/study/trace/time/times.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define DAY_NS (86400 * CRUMB_SECOND)
#define NAME_MEND "name one, as in `columns: {name: %s}` under workload"

/* Counts of a column's fields in the sample. */
struct column {
    unsigned filled, numbers, dates, paths;
    unsigned rises, falls; /* from one time to the next */
    unsigned decimal_commas;
    unsigned day_counts; /* numbers that are a spreadsheet's dates, to the second */
    long double first, last;
    enum crumb_role role;
    uint64_t unit_ns;
};

struct survey {
    const struct crumb_table_sample *table;
    unsigned rows, count;
    struct column columns[CRUMB_TRACE_COLUMNS];
};

/* Spreadsheets count days from 1900. */
static bool could_count_days(long double value)
{
    return value > 25000 && value < 75000;
}

static bool has_decimal_comma(struct crumb_bytes field)
{
    long double grouped, plain;
    return memchr(field.at, ',', field.size) != NULL && memchr(field.at, '.', field.size) == NULL &&
           crumb_parse_number(field, true, &grouped) && crumb_parse_number(field, false, &plain) &&
           grouped == plain && (field.size < 9 || field.at[field.size - 8] != ',');
}

static void note_field(struct column *column, struct crumb_bytes field)
{
    long double value = 0;
    struct crumb_date date;
    column->filled += field.size > 0;
    /* Fourteen digits are too many for milliseconds, and too few for microseconds. */
    bool is_number = crumb_parse_number(field, true, &value);
    if ((!is_number || field.size == 14) && crumb_parse_date(field, CRUMB_DATES_AUTO, &date)) {
        column->dates++;
        value = (long double)date.time_ns;
    } else if (is_number) {
        column->numbers++;
        column->decimal_commas += has_decimal_comma(field);
        column->day_counts += could_count_days(value) && field.size >= 12 &&
                              fabsl(remainderl(value * 86400, 1)) < 0.05L;
    } else {
        column->paths +=
            field.size > 0 && (*field.at == '/' || memmem(field.at, field.size, "://", 3) != NULL);
        return;
    }
    if (column->numbers + column->dates == 1)
        column->first = column->last = value;
    column->rises += value > column->last;
    column->falls += value < column->last;
    column->last = value;
}

static bool mostly(const struct survey *survey, unsigned count)
{
    return 2 * count > survey->rows;
}

static struct crumb_string label(const struct survey *survey, unsigned column)
{
    const struct crumb_row *header = survey->table->header;
    if (header == NULL || crumb_field(header, column).size == 0)
        return crumb_sprintf("%u", column + 1);
    struct crumb_bytes heading = crumb_field(header, column);
    struct crumb_string text = crumb_sprintf("%.*s", (int)CRUMB_MIN(heading.size, 40), heading.at);
    for (char *at = text.text; *at != '\0'; at++)
        *at = (char)(iscntrl((unsigned char)*at) ? '?' : *at);
    return text;
}

/* Some of the columns. */
struct choice {
    unsigned count, first;
    struct crumb_string labels;
};

static void choose(const struct survey *survey, struct choice *choice, unsigned column)
{
    if (choice->count++ == 0)
        choice->first = column;
    choice->labels = crumb_sprintf("%s%s%s", choice->labels.text, choice->count > 1 ? ", " : "",
                                   label(survey, column).text);
}

static struct choice with_role(const struct survey *survey, enum crumb_role role, unsigned except)
{
    struct choice choice = {.first = CRUMB_NO_COLUMN};
    for (unsigned i = 0; i < survey->count; i++) {
        if (survey->columns[i].role == role && i != except)
            choose(survey, &choice, i);
    }
    return choice;
}

static bool find_given(const struct survey *survey, const char *key, const char *given,
                       unsigned *column, struct crumb_error *error)
{
    const struct crumb_table_sample *table = survey->table;
    struct choice all = {0}, same = {0};
    for (unsigned i = 0; i < survey->count; i++) {
        choose(survey, &all, i);
        if (table->header != NULL && crumb_heading_is(crumb_field(table->header, i), given))
            choose(survey, &same, i);
    }
    char *end;
    unsigned long number = strtoul(given, &end, 10);
    bool numbered = *end == '\0' && number >= 1 && number <= survey->count;
    *column = numbered ? (unsigned)number - 1 : same.first;
    return numbered || same.count == 1 ||
           crumb_reject(error,
                        "%s:%u: workload.columns.%s is \"%s\", and %s column has that heading or "
                        "number; give a number from 1 to %u, or one of: %s",
                        table->file->path, table->line, key, given,
                        same.count > 1 ? "more than one" : "no", survey->count, all.labels.text);
}

/* Without a heading that says so, numbers are times if they come first and mostly rise, or if they
 * are as large as times since 1970. */
static bool looks_like_time(const struct survey *survey, const struct crumb_layout *layout,
                            unsigned index)
{
    const struct column *column = &survey->columns[index];
    bool rising = column->rises >= 2 * column->falls;
    bool leads = index == 0 && survey->table->header == NULL;
    if (column->role != CRUMB_ROLE_UNKNOWN || index == layout->name)
        return false;
    if (mostly(survey, column->dates))
        return true;
    if (!mostly(survey, column->numbers))
        return false;
    if (leads && layout->delimiter == ' ' && survey->count == 3) /* time id size */
        return rising || 4 * column->falls <= survey->rows || survey->rows < 20;
    return rising && (leads || (column->first >= 1e8L && column->rises > 0));
}

static bool find_time(const struct survey *survey, struct crumb_layout *layout,
                      struct crumb_error *error)
{
    const struct crumb_table_sample *table = survey->table;
    const char *given = table->file->options->time_column.text;
    if (*given != '\0')
        return strcmp(given, "none") == 0 ||
               find_given(survey, "time", given, &layout->time, error);
    struct choice times = with_role(survey, CRUMB_ROLE_TIME, layout->name);
    struct choice dates = with_role(survey, CRUMB_ROLE_DATE, layout->name);
    if (times.count == 0)
        times = dates;
    for (unsigned i = 0, known = times.count; known == 0 && i < survey->count; i++) {
        if (looks_like_time(survey, layout, i) && (times.count == 0 || times.first > 0))
            choose(survey, &times, i);
    }
    layout->time = times.first;
    return times.count <= 1 ||
           crumb_reject(error,
                        "%s:%u: the time could be in any of the columns %s; name one, as in "
                        "`columns: {time: %s}` under workload",
                        table->file->path, table->line, times.labels.text,
                        label(survey, times.first).text);
}

static bool holds_times_of_day(const struct survey *survey, unsigned index)
{
    const struct column *column = &survey->columns[index];
    return mostly(survey, column->dates) && column->first >= 0 && column->first < DAY_NS;
}

/* A date and a time of day may have a column each. */
static void pair_date(const struct survey *survey, struct crumb_layout *layout)
{
    for (unsigned i = 0; i < survey->count && layout->date == CRUMB_NO_COLUMN; i++) {
        if (i == layout->name || !mostly(survey, survey->columns[i].dates) ||
            !mostly(survey, survey->columns[layout->time].dates) ||
            holds_times_of_day(survey, i) == holds_times_of_day(survey, layout->time))
            continue;
        if (holds_times_of_day(survey, layout->time)) {
            layout->date = i;
        } else if (i == layout->time + 1 &&
                   fmodl(survey->columns[layout->time].last, DAY_NS) == 0) {
            layout->date = layout->time;
            layout->time = i;
        }
    }
}

static void find_time_spelling(const struct survey *survey, struct crumb_layout *layout)
{
    const struct column *column = &survey->columns[layout->time];
    if (column->dates > column->numbers) {
        pair_date(survey, layout);
        return;
    }
    layout->comma_groups = column->decimal_commas == 0 && layout->delimiter != ';';
    /* Times since 1970 show their unit by their size. */
    layout->time_unit_ns = column->first >= 1e17L   ? 1
                           : column->first >= 1e14L ? CRUMB_US
                           : column->first >= 1e11L ? CRUMB_MS
                                                    : CRUMB_SECOND;
    if (could_count_days(column->first) &&
        (column->role == CRUMB_ROLE_DATE ||
         (survey->rows >= 10 && mostly(survey, column->day_counts))))
        layout->time_unit_ns = DAY_NS;
    if (column->unit_ns != 0)
        layout->time_unit_ns = column->unit_ns;
    if (survey->table->file->options->time_unit_ns != 0)
        layout->time_unit_ns = survey->table->file->options->time_unit_ns;
}

static struct choice name_candidates(const struct survey *survey, const struct crumb_layout *layout)
{
    struct choice named = with_role(survey, CRUMB_ROLE_NAME, layout->time);
    struct choice ids = with_role(survey, CRUMB_ROLE_ID, layout->time);
    struct choice all = {0}, texts = {0}, paths = {0};
    for (unsigned i = 0; i < survey->count; i++) {
        const struct column *column = &survey->columns[i];
        if (i == layout->time || i == layout->date || !mostly(survey, column->filled) ||
            (column->role != CRUMB_ROLE_UNKNOWN && column->role != CRUMB_ROLE_ID))
            continue;
        choose(survey, &all, i);
        if (!mostly(survey, column->numbers + column->dates))
            choose(survey, &texts, i);
        if (mostly(survey, column->paths))
            choose(survey, &paths, i);
    }
    bool bare = survey->table->header == NULL, timed = layout->time != CRUMB_NO_COLUMN;
    if (named.count > 0)
        return named;
    if (bare && !timed &&
        (layout->delimiter == ' ' || (layout->delimiter != '\t' && texts.count == all.count)))
        return all; /* the delimiter may as well be a part of the names */
    if (paths.count > 0)
        return paths;
    if (ids.count > 0)
        return ids;
    bool time_id_size = bare && layout->time == 0 && survey->count >= 3 &&
                        (survey->count == 3 || layout->delimiter == ' ') &&
                        mostly(survey, survey->columns[2].numbers) && all.first == 1 &&
                        (texts.count == 0 || texts.first == 1);
    if (time_id_size)
        all.count = 1;
    return !time_id_size && texts.count == 1 && (all.count == 2 || !bare) ? texts : all;
}

static bool find_name(const struct survey *survey, struct crumb_layout *layout,
                      struct crumb_error *error)
{
    const struct crumb_table_sample *table = survey->table;
    struct choice names = name_candidates(survey, layout);
    layout->name = names.first;
    if (names.count == 0)
        return crumb_reject(error, "%s:%u: no column looks like a name; " NAME_MEND,
                            table->file->path, table->line, "2");
    return names.count == 1 ||
           crumb_reject(error, "%s:%u: the name could be in any of the columns %s; " NAME_MEND "%s",
                        table->file->path, table->line, names.labels.text,
                        label(survey, names.first).text,
                        table->header == NULL ? ", or use `format: names` for whole lines" : "");
}

bool crumb_columns_find(const struct crumb_table_sample *table, struct crumb_layout *layout,
                        struct crumb_error *error)
{
    struct survey survey = {.table = table, .count = layout->most_fields};
    struct crumb_row row;
    for (struct crumb_bytes text = table->body; crumb_next_row(&text, layout->delimiter, &row);) {
        survey.rows += crumb_row_fits(layout, &row);
        for (unsigned i = 0; crumb_row_fits(layout, &row) && i < survey.count; i++)
            note_field(&survey.columns[i], crumb_field(&row, i));
    }
    for (unsigned i = 0; table->header != NULL && i < survey.count; i++)
        survey.columns[i].role =
            crumb_heading_role(crumb_field(table->header, i), &survey.columns[i].unit_ns);

    const char *given = table->file->options->name_column.text;
    layout->name = CRUMB_NO_COLUMN;
    if ((*given != '\0' && !find_given(&survey, "name", given, &layout->name, error)) ||
        !find_time(&survey, layout, error))
        return false;
    if (layout->time != CRUMB_NO_COLUMN)
        find_time_spelling(&survey, layout);
    if (*given == '\0' && !find_name(&survey, layout, error))
        return false;
    struct crumb_bytes heading =
        crumb_field(table->header != NULL ? table->header : &(struct crumb_row){0}, layout->name);
    layout->name_heading = crumb_sprintf("%.*s", (int)heading.size, heading.at);
    return true;
}
