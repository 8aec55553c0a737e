#include "survey.h"
#include "tools/study/trace/formats/log.h"
#include "tools/study/trace/time/times.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

static bool has_decimal_comma(struct crumb_bytes field)
{
    long double grouped, plain;
    return memchr(field.at, ',', field.size) != NULL && memchr(field.at, '.', field.size) == NULL &&
           crumb_parse_number(field, true, &grouped) && crumb_parse_number(field, false, &plain) &&
           grouped == plain && (field.size < 9 || field.at[field.size - 8] != ',');
}

static void note_distinct(struct crumb_column_survey *column, struct crumb_bytes field)
{
    uint64_t bit = XXH3_64bits(field.at, field.size) % (8 * sizeof(column->seen));
    column->distinct += (column->seen[bit / 8] >> bit % 8 & 1) == 0;
    column->seen[bit / 8] |= (uint8_t)(1 << bit % 8);
}

static bool is_path(struct crumb_bytes field)
{
    return crumb_starts_with_byte(field, '/') ||
           crumb_bytes_start_with(field, crumb_text_bytes("\\/")) ||
           memmem(field.at, field.size, "://", 3) != NULL;
}

static void note_field(struct crumb_column_survey *column, struct crumb_bytes field)
{
    long double value = 0;
    struct crumb_date date;
    if (field.size == 0)
        return;
    column->filled++;
    note_distinct(column, field);
    /* Fourteen digits are too many for milliseconds, and too few for microseconds. */
    bool is_number = crumb_parse_number(field, true, &value);
    if ((!is_number || field.size == 14) && crumb_parse_date(field, CRUMB_DATES_AUTO, &date)) {
        column->dates++;
        value = (long double)date.time_ns;
    } else if (is_number) {
        column->numbers++;
        column->fractions += value != floorl(value);
        column->steps += value == column->last + 1;
        column->decimal_commas += has_decimal_comma(field);
        column->day_counts += crumb_could_count_days(value) && field.size >= 12 &&
                              fabsl(remainderl(value * 86400, 1)) < 0.05L;
    } else {
        struct crumb_bytes url;
        column->paths += is_path(field);
        column->request_lines += crumb_request_url(field, &url) && is_path(url);
        return;
    }
    if (column->numbers + column->dates == 1)
        column->first = column->last = value;
    column->rises += value > column->last;
    column->falls += value < column->last;
    column->last = value;
}

void crumb_survey_take(struct crumb_survey *survey, const struct crumb_table_sample *table)
{
    const struct crumb_table_syntax *syntax = table->syntax;
    memset(survey, 0, sizeof(*survey));
    survey->table = table;
    survey->count = table->header != NULL ? CRUMB_MAX(table->header->count, syntax->least_fields)
                                          : syntax->least_fields;
    for (struct crumb_bytes text = table->body; text.size > 0;) {
        struct crumb_row row;
        crumb_table_take_row(&text, syntax, &row);
        if (row.filled == 0 || !crumb_row_fits(syntax, &row))
            continue;
        survey->rows++;
        for (unsigned i = 0; i < survey->count; i++)
            note_field(&survey->columns[i], crumb_field(&row, i));
    }
    for (unsigned i = 0; table->header != NULL && i < survey->count; i++)
        survey->columns[i].role =
            crumb_heading_role(crumb_field(table->header, i), &survey->columns[i].unit);
}

struct crumb_string crumb_column_label(const struct crumb_survey *survey, unsigned column)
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

void crumb_choose(const struct crumb_survey *survey, struct crumb_choice *choice, unsigned column)
{
    if (choice->count++ == 0)
        choice->first = column;
    choice->labels = crumb_sprintf("%s%s%s", choice->labels.text, choice->count > 1 ? ", " : "",
                                   crumb_column_label(survey, column).text);
}

struct crumb_choice crumb_with_role(const struct crumb_survey *survey, enum crumb_role role,
                                    unsigned except)
{
    struct crumb_choice choice = {.first = CRUMB_NO_COLUMN};
    for (unsigned i = 0; i < survey->count; i++) {
        if (survey->columns[i].role == role && i != except)
            crumb_choose(survey, &choice, i);
    }
    return choice;
}

bool crumb_find_given(const struct crumb_survey *survey, const char *key, const char *given,
                      unsigned *column, struct crumb_error *error)
{
    const struct crumb_table_sample *table = survey->table;
    struct crumb_choice all = {0}, same = {0};
    for (unsigned i = 0; i < survey->count; i++) {
        crumb_choose(survey, &all, i);
        if (table->header != NULL && crumb_heading_is(crumb_field(table->header, i), given))
            crumb_choose(survey, &same, i);
    }
    char *end;
    unsigned long number = strtoul(given, &end, 10);
    bool numbered = *end == '\0' && number >= 1 && number <= survey->count;
    *column = numbered ? (unsigned)number - 1 : same.first;
    return numbered || same.count == 1 ||
           crumb_reject(error,
                        "%s:%u: workload.columns.%s is \"%s\", and %s column has that heading or "
                        "number; give a number from 1 to %u, or one of: %s",
                        table->path, table->line, key, given,
                        same.count > 1 ? "more than one" : "no", survey->count, all.labels.text);
}
