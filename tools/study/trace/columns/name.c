#include "name.h"

#define NAME_MEND "name one, as in `columns: {name: %s}` under workload"

bool crumb_is_time_id_size(const struct crumb_survey *survey, const struct crumb_columns *found)
{
    return survey->table->header == NULL && found->time == 0 && survey->count >= 3 &&
           (survey->count == 3 || survey->table->syntax->delimiter == ' ') &&
           crumb_mostly(survey, survey->columns[2].numbers);
}

static bool is_candidate(const struct crumb_survey *survey, const struct crumb_columns *found,
                         unsigned index)
{
    const struct crumb_column_survey *column = &survey->columns[index];
    return index != found->time && index != found->date && crumb_mostly(survey, column->filled) &&
           (column->role == CRUMB_ROLE_UNKNOWN || column->role == CRUMB_ROLE_ID);
}

/* In a log, the request as it came is a better name than the path that the server made of it. */
static struct crumb_choice by_heading(const struct crumb_survey *survey,
                                      const struct crumb_columns *found)
{
    struct crumb_choice names = {0}, lines = {0};
    struct crumb_choice uris = crumb_with_role(survey, CRUMB_ROLE_REQUEST_URI, found->time);
    for (unsigned i = 0; i < survey->count; i++) {
        const struct crumb_column_survey *column = &survey->columns[i];
        if (i != found->time &&
            (column->role == CRUMB_ROLE_NAME || column->role == CRUMB_ROLE_REQUEST_URI))
            crumb_choose(survey, &names, i);
        if (column->role == CRUMB_ROLE_ID && 2 * column->request_lines > column->filled)
            crumb_choose(survey, &lines, i);
    }
    if (survey->table->is_log && uris.count + lines.count > 0)
        return uris.count > 0 ? uris : lines;
    return names;
}

/* The most distinct values in another column that could be the name. Fractions are measurements. */
static unsigned rival_values(const struct crumb_survey *survey, const struct crumb_columns *found,
                             unsigned chosen)
{
    unsigned most = 0;
    for (unsigned i = 0; i < survey->count; i++) {
        const struct crumb_column_survey *column = &survey->columns[i];
        if (i != chosen && is_candidate(survey, found, i) && column->fractions == 0 &&
            column->dates == 0 && !crumb_numbers_rows(survey, i))
            most = CRUMB_MAX(most, column->distinct);
    }
    return most;
}

/* A column with a handful of values, beside one with many, holds a type or an operation. */
static bool is_category(const struct crumb_survey *survey, const struct crumb_columns *found,
                        unsigned index, unsigned handful)
{
    unsigned values = survey->columns[index].distinct;
    return values <= handful && rival_values(survey, found, index) > 4 * values;
}

static struct crumb_choice by_content(const struct crumb_survey *survey,
                                      const struct crumb_columns *found)
{
    struct crumb_choice all = {0}, texts = {0}, paths = {0}, ids = {0};
    for (unsigned i = 0; i < survey->count; i++) {
        const struct crumb_column_survey *column = &survey->columns[i];
        if (!is_candidate(survey, found, i))
            continue;
        crumb_choose(survey, &all, i);
        if (!crumb_mostly(survey, column->numbers + column->dates))
            crumb_choose(survey, &texts, i);
        if (crumb_mostly(survey, column->paths))
            crumb_choose(survey, &paths, i);
        if (column->role == CRUMB_ROLE_ID)
            crumb_choose(survey, &ids, i);
    }
    uint8_t delimiter = survey->table->syntax->delimiter;
    bool bare = survey->table->header == NULL, timed = found->time != CRUMB_NO_COLUMN;
    if (bare && !timed && (delimiter == ' ' || (delimiter != '\t' && texts.count == all.count)))
        return all; /* the delimiter may as well be a part of the names */
    if (paths.count > 0)
        return is_category(survey, found, paths.first, 1) ? all : paths;
    if (ids.count > 0)
        return crumb_numbers_rows(survey, ids.first) || is_category(survey, found, ids.first, 4)
                   ? all
                   : ids;
    if (crumb_is_time_id_size(survey, found) && all.first == 1 &&
        (texts.count == 0 || texts.first == 1))
        return is_category(survey, found, 1, texts.count == 0 && survey->rows >= 50 ? 4 : 1)
                   ? all
                   : (struct crumb_choice){.count = 1, .first = 1};
    /* What describes an object, such as its size or type, has no more values than its name. */
    if (texts.count == 1 && !survey->table->is_log && (all.count == 2 || !bare) &&
        4 * rival_values(survey, found, texts.first) <= 5 * survey->columns[texts.first].distinct)
        return texts;
    return all;
}

/* The candidate to give as an example: the first with many values that come again. */
static unsigned likeliest(const struct crumb_survey *survey, const struct crumb_columns *found,
                          struct crumb_choice names)
{
    unsigned best = names.first;
    for (unsigned i = best; is_candidate(survey, found, names.first) && i < survey->count; i++) {
        const struct crumb_column_survey *column = &survey->columns[i];
        if (is_candidate(survey, found, i) && column->fractions == 0 &&
            !crumb_numbers_rows(survey, i) &&
            (column->distinct > 2 * survey->columns[best].distinct ||
             crumb_numbers_rows(survey, best)))
            best = i;
    }
    return best;
}

bool crumb_find_name(const struct crumb_survey *survey, struct crumb_columns *found,
                     struct crumb_error *error)
{
    const struct crumb_table_sample *table = survey->table;
    struct crumb_choice names = by_heading(survey, found);
    if (names.count == 0)
        names = by_content(survey, found);
    if (names.count == 0)
        return crumb_reject(error, "%s:%u: no column looks like a name; " NAME_MEND, table->path,
                            table->line, "2");
    const struct crumb_column_survey *column = &survey->columns[names.first];
    /* A log always has some field of text, such as a whole line of another log. */
    bool unheard_of =
        table->is_log && column->role == CRUMB_ROLE_UNKNOWN && !crumb_mostly(survey, column->paths);
    if (names.count > 1 || unheard_of)
        return crumb_reject(
            error, "%s:%u: the name could be in any of the columns %s; " NAME_MEND "%s",
            table->path, table->line, names.labels.text,
            crumb_column_label(survey, likeliest(survey, found, names)).text,
            table->header == NULL ? ", or use `format: names` for whole lines" : "");
    found->name = names.first;
    if (table->is_log) {
        found->host = crumb_with_role(survey, CRUMB_ROLE_HOST, found->name).first;
        found->query = crumb_with_role(survey, CRUMB_ROLE_QUERY, found->name).first;
    }
    return true;
}
