#include "columns.h"
#include "name.h"
#include "tools/study/trace/time/times.h"

#include <math.h>

/* Without a heading that says so, numbers are times if they come first and mostly rise, or if they
 * are as large as times since 1970. */
static bool looks_like_time(const struct crumb_survey *survey, const struct crumb_columns *found,
                            unsigned index)
{
    const struct crumb_column_survey *column = &survey->columns[index];
    bool rising = column->rises >= 2 * column->falls;
    bool leads = index == 0 && survey->table->header == NULL;
    if (column->role != CRUMB_ROLE_UNKNOWN || index == found->name)
        return false;
    if (crumb_mostly(survey, column->dates))
        return true;
    if (!crumb_mostly(survey, column->numbers))
        return false;
    if (leads && survey->table->syntax->delimiter == ' ' && survey->count == 3) /* time id size */
        return rising || 4 * column->falls <= survey->rows || survey->rows < 20;
    return rising && (leads || (column->first >= 1e8L && column->rises > 0));
}

static bool is_since_1970(const struct crumb_survey *survey, unsigned index)
{
    const struct crumb_column_survey *column = &survey->columns[index];
    return crumb_mostly(survey, column->dates) ||
           (column->first >= 1e8L && column->rises >= 2 * column->falls);
}

/* A log may give one time in several spellings. The finest is the one that rises most often. */
static struct crumb_choice finest_time(const struct crumb_survey *survey, unsigned except)
{
    struct crumb_choice finest = {.first = CRUMB_NO_COLUMN};
    for (unsigned i = 0; i < survey->count; i++) {
        const struct crumb_column_survey *column = &survey->columns[i];
        bool is_time = column->role == CRUMB_ROLE_TIME ||
                       crumb_heading_is(crumb_field(survey->table->header, i), "msec") ||
                       (column->role == CRUMB_ROLE_UNKNOWN && crumb_mostly(survey, column->dates) &&
                        column->rises >= 2 * column->falls);
        if (is_time && i != except && is_since_1970(survey, i) &&
            (finest.count == 0 || column->rises > survey->columns[finest.first].rises))
            finest = (struct crumb_choice){.count = 1, .first = i};
    }
    return finest;
}

/* What leads is the time, unless it only numbers the rows and a later column can be the time. */
static struct crumb_choice times_by_content(const struct crumb_survey *survey,
                                            const struct crumb_columns *found)
{
    struct crumb_choice later = {.first = CRUMB_NO_COLUMN};
    for (unsigned i = 1; i < survey->count; i++) {
        if (looks_like_time(survey, found, i))
            crumb_choose(survey, &later, i);
    }
    if (!looks_like_time(survey, found, 0) ||
        (later.count == 1 && survey->count > 3 && crumb_numbers_rows(survey, 0) &&
         !crumb_numbers_rows(survey, later.first)))
        return later;
    return (struct crumb_choice){.count = 1};
}

static bool find_time(const struct crumb_survey *survey, struct crumb_columns *found,
                      struct crumb_error *error)
{
    const struct crumb_table_sample *table = survey->table;
    const char *given = table->options->time_column.text;
    if (*given != '\0')
        return strcmp(given, "none") == 0 ||
               crumb_find_given(survey, "time", given, &found->time, error);
    struct crumb_choice times = crumb_with_role(survey, CRUMB_ROLE_TIME, found->name);
    struct crumb_choice dates = crumb_with_role(survey, CRUMB_ROLE_DATE, found->name);
    if (table->is_log && finest_time(survey, found->name).count > 0)
        times = finest_time(survey, found->name);
    if (times.count == 0)
        times = dates.count > 0 ? dates : times_by_content(survey, found);
    found->time = times.first;
    return times.count <= 1 ||
           crumb_reject(error,
                        "%s:%u: the time could be in any of the columns %s; name one, as in "
                        "`columns: {time: %s}` under workload",
                        table->path, table->line, times.labels.text,
                        crumb_column_label(survey, times.first).text);
}

static bool holds_times_of_day(const struct crumb_survey *survey, unsigned index)
{
    const struct crumb_column_survey *column = &survey->columns[index];
    return crumb_mostly(survey, column->dates) && column->first >= 0 &&
           column->first < CRUMB_DAY_NS;
}

/* A date and a time of day may have a column each. */
static void pair_date(const struct crumb_survey *survey, struct crumb_columns *found)
{
    for (unsigned i = 0; i < survey->count && found->date == CRUMB_NO_COLUMN; i++) {
        if (i == found->name || !crumb_mostly(survey, survey->columns[i].dates) ||
            !crumb_mostly(survey, survey->columns[found->time].dates) ||
            holds_times_of_day(survey, i) == holds_times_of_day(survey, found->time))
            continue;
        if (holds_times_of_day(survey, found->time)) {
            found->date = i;
        } else if (i == found->time + 1 &&
                   fmodl(survey->columns[found->time].last, CRUMB_DAY_NS) == 0) {
            found->date = found->time;
            found->time = i;
        }
    }
}

static void find_time_spelling(const struct crumb_survey *survey, struct crumb_columns *found)
{
    const struct crumb_column_survey *column = &survey->columns[found->time];
    if (column->dates > column->numbers) {
        pair_date(survey, found);
        return;
    }
    found->comma_groups = column->decimal_commas == 0 && survey->table->syntax->delimiter != ';';
    found->time_unit_ns = crumb_unit_of_time(column->first);
    if (crumb_could_count_days(column->first) &&
        (column->role == CRUMB_ROLE_DATE ||
         (survey->rows >= 10 && crumb_mostly(survey, column->day_counts))))
        found->time_unit_ns = CRUMB_DAY_NS;
    if (column->unit != 0)
        found->time_unit_ns = column->unit;
    if (survey->table->options->time_unit_ns != 0)
        found->time_unit_ns = survey->table->options->time_unit_ns;
}

/* A file reads without sizes, so where their column is not clear, there is none. */
static bool find_size(const struct crumb_survey *survey, struct crumb_columns *found,
                      struct crumb_error *error)
{
    const char *given = survey->table->options->size_column.text;
    if (*given != '\0')
        return strcmp(given, "none") == 0 ||
               crumb_find_given(survey, "size", given, &found->size, error);
    struct crumb_choice sizes = crumb_with_role(survey, CRUMB_ROLE_SIZE, found->name);
    if (sizes.count == 0)
        sizes = crumb_with_role(survey, CRUMB_ROLE_BYTES_SENT, found->name);
    if (sizes.count == 1)
        found->size = sizes.first;
    else if (found->name == 1 && crumb_is_time_id_size(survey, found))
        found->size = 2;
    return true;
}

bool crumb_columns_find(const struct crumb_table_sample *table, struct crumb_columns *found,
                        struct crumb_error *error)
{
    struct crumb_survey survey;
    crumb_survey_take(&survey, table);
    const char *given = table->options->name_column.text;
    *found = crumb_no_columns();
    if ((*given != '\0' && !crumb_find_given(&survey, "name", given, &found->name, error)) ||
        !find_time(&survey, found, error))
        return false;
    if (found->time != CRUMB_NO_COLUMN)
        find_time_spelling(&survey, found);
    if ((*given == '\0' && !crumb_find_name(&survey, found, error)) ||
        !find_size(&survey, found, error))
        return false;
    found->is_request_line = table->is_log && 2 * survey.columns[found->name].request_lines >
                                                  survey.columns[found->name].filled;
    if (found->size != CRUMB_NO_COLUMN)
        found->size_unit = CRUMB_MAX(survey.columns[found->size].unit, 1);
    if (table->header != NULL) {
        struct crumb_bytes heading = crumb_field(table->header, found->name);
        found->name_heading = crumb_sprintf("%.*s", (int)heading.size, heading.at);
    }
    return true;
}
