#include "layout.h"
#include "comments.h"
#include "tools/study/trace/columns/columns.h"
#include "tools/study/trace/time/times.h"

#include <ctype.h>

#define DELIMITERS "\t;|, "

/* The rows of a file under one delimiter. */
struct shape {
    uint8_t delimiter;
    unsigned rows;
    unsigned fields, alike; /* the commonest number of fields, and the rows that have it */
    unsigned valued;        /* those of them with a number or a date in some field */
    unsigned filled;        /* the most fields in any row, without empty ones at its end */
    unsigned header_row;    /* from 1; 0 if no row has known headings */
    unsigned headings;      /* the known ones in that row */
};

static bool is_number(struct crumb_bytes field)
{
    long double number;
    return crumb_parse_number(field, false, &number);
}

static bool has_value(const struct crumb_row *row)
{
    struct crumb_date date;
    for (unsigned i = 0; i < row->filled; i++) {
        if (is_number(row->fields[i]) || crumb_parse_date(row->fields[i], CRUMB_DATES_AUTO, &date))
            return true;
    }
    return false;
}

static unsigned known_headings(const struct crumb_row *row,
                               const struct crumb_trace_options *options)
{
    unsigned known = 0;
    for (unsigned i = 0; i < row->filled; i++) {
        uint64_t unit;
        known += crumb_heading_role(row->fields[i], &unit) != CRUMB_ROLE_UNKNOWN ||
                 crumb_heading_is(row->fields[i], options->name_column.text) ||
                 crumb_heading_is(row->fields[i], options->time_column.text);
    }
    return has_value(row) ? 0 : known;
}

static struct shape shape_of(const struct crumb_sample_text *sample, uint8_t delimiter,
                             uint8_t comment_mark)
{
    struct shape shape = {.delimiter = delimiter};
    unsigned rows[CRUMB_TRACE_COLUMNS + 1] = {0}, valued[CRUMB_TRACE_COLUMNS + 1] = {0};
    struct crumb_row row;
    for (struct crumb_bytes text = sample->text; crumb_next_row(&text, delimiter, &row);) {
        if (crumb_starts_with_byte(crumb_field(&row, 0), comment_mark))
            continue;
        shape.rows++;
        rows[row.count]++;
        shape.filled = CRUMB_MAX(shape.filled, row.filled);
        valued[row.count] += has_value(&row);
        if (row.count > 0 && (rows[row.count] > shape.alike ||
                              (rows[row.count] == shape.alike && row.count > shape.fields))) {
            shape.fields = row.count;
            shape.alike = rows[row.count];
        }
    }
    shape.valued = valued[shape.fields];
    struct crumb_bytes text = sample->text;
    for (unsigned number = 1;
         number <= CRUMB_TRACE_TITLE_ROWS && sample->options->header != CRUMB_HEADER_ABSENT &&
         crumb_next_row(&text, delimiter, &row);
         number++) {
        unsigned known =
            row.count >= CRUMB_MAX(shape.fields, 2) ? known_headings(&row, sample->options) : 0;
        /* Any sentence has words between spaces, so there most must be headings. */
        if (known > shape.headings && (delimiter != ' ' || 2 * known > row.count)) {
            shape.header_row = number;
            shape.headings = known;
        }
        if (shape.headings > 0 && has_value(&row))
            break;
    }
    return shape;
}

/* How sure it is that the file is a table of this shape. 0 if it is not. */
static double likelihood(const struct shape *shape, bool must_be_table)
{
    if (shape->fields < 2)
        return 0;
    double alike = (double)shape->alike / shape->rows;
    if (shape->headings > 0)
        return 1 + shape->headings + alike;
    /* Names may hold spaces and commas too, but not so evenly, nor with numbers between. */
    bool valued = 2 * shape->valued > shape->alike;
    bool even = shape->delimiter != ' ' && alike >= 0.9;
    if (!must_be_table && (alike < 0.5 || !(valued || even || shape->delimiter == '\t')))
        return 0;
    /* A date has spaces in it, and a number may have a comma. */
    return alike * (shape->delimiter == ' ' ? 0.7 : shape->delimiter == ',' ? 0.85 : 1);
}

bool crumb_could_be_title(const struct crumb_row *row)
{
    struct crumb_bytes first = crumb_field(row, 0);
    return first.size > 0 && !isdigit(*first.at) && *first.at != '/';
}

enum trait { TRAIT_NUMBER = 1, TRAIT_PATH = 2, TRAIT_ONE_WORD = 4, TRAIT_NO_COMMENT = 8 };

static unsigned traits_of(struct crumb_bytes name)
{
    return (is_number(name) ? TRAIT_NUMBER : 0) |
           (name.size > 0 && (*name.at == '/' || memmem(name.at, name.size, "://", 3) != NULL)
                ? TRAIT_PATH
                : 0) |
           (memchr(name.at, ' ', name.size) == NULL ? TRAIT_ONE_WORD : 0) |
           (name.size == 0 || *name.at != '#' ? TRAIT_NO_COMMENT : 0);
}

/* In a list of names, a title is a heading, or lacks what all of the names below have in common.
 * And unlike a name, it never comes again. */
static bool heads_list(const struct crumb_sample_text *sample, const struct crumb_row *row,
                       struct crumb_bytes below)
{
    struct crumb_bytes line = crumb_field(row, 0);
    unsigned common = UINT32_MAX, rows = 0, unlike_rows = 0;
    struct crumb_row other;
    for (; crumb_next_row(&below, CRUMB_NO_DELIMITER, &other); rows++) {
        struct crumb_bytes name = crumb_field(&other, 0);
        if (crumb_bytes_equal(name, line))
            return false;
        /* The title may go on. */
        if (rows == unlike_rows && rows < CRUMB_TRACE_TITLE_ROWS && crumb_could_be_title(&other) &&
            ((traits_of(name) & TRAIT_ONE_WORD) == 0 ||
             known_headings(&other, sample->options) > 0 || *name.at == '#'))
            unlike_rows++;
        else if (!other.broken)
            common &= traits_of(name);
    }
    if (!crumb_could_be_title(row) || (traits_of(line) & TRAIT_PATH) != 0)
        return false;
    return known_headings(row, sample->options) > 0 ||
           (rows > 2 * unlike_rows + 1 && (common & ~traits_of(line)) != 0);
}

static void find_list(const struct crumb_sample_text *sample, struct crumb_layout *layout)
{
    layout->format = CRUMB_TRACE_NAMES;
    layout->columns.name = 0;
    struct crumb_bytes text = sample->text;
    struct crumb_row row;
    while (sample->options->header != CRUMB_HEADER_ABSENT &&
           layout->title_rows < CRUMB_TRACE_TITLE_ROWS &&
           crumb_next_row(&text, CRUMB_NO_DELIMITER, &row) && heads_list(sample, &row, text))
        layout->title_rows++;
    if (sample->options->header == CRUMB_HEADER_PRESENT && layout->title_rows == 0)
        layout->title_rows = 1;
}

unsigned crumb_lines_before(struct crumb_bytes text, const uint8_t *at)
{
    unsigned lines = 0;
    for (; text.at < at; lines++)
        crumb_take_line(&text);
    return lines;
}

/* Headings that it does not know are words above a column of numbers or dates. */
static bool is_header(const struct shape *shape, const struct crumb_trace_options *options,
                      const struct crumb_row *row, unsigned number)
{
    if (shape->header_row != 0)
        return number == shape->header_row;
    if (row->count != shape->fields || 2 * row->filled <= row->count)
        return false;
    return options->header == CRUMB_HEADER_PRESENT ||
           (options->header == CRUMB_HEADER_AUTO && 2 * shape->valued >= shape->alike &&
            !has_value(row));
}

/* The comment with a heading for each field, and the most that are known. With none known, only the
 * last comment counts, and only if it is cut as the rows are. */
static bool find_header_comment(const struct crumb_comments *comments, const struct shape *shape,
                                const struct crumb_trace_options *options, struct crumb_row *header)
{
    unsigned best = 0;
    for (struct crumb_bytes text = comments->text; text.size > 0;) {
        struct crumb_bytes line = crumb_take_line(&text);
        for (const char *delimiter = DELIMITERS; *delimiter != '\0'; delimiter++) {
            struct crumb_row row;
            crumb_comment_headings(line, (uint8_t)*delimiter, &row);
            unsigned known = known_headings(&row, options);
            bool plain = text.size == 0 && (uint8_t)*delimiter == shape->delimiter &&
                         !has_value(&row) &&
                         (*delimiter != ' ' || options->header == CRUMB_HEADER_PRESENT);
            /* Any sentence has words between spaces, so there many must be headings. */
            unsigned score = (*delimiter != ' ' || 2 * known >= row.count ? 2 * known : 0) + plain;
            bool fits =
                row.count <= shape->fields && row.count >= CRUMB_MIN(shape->filled, shape->fields);
            if (fits && score > 0 && score >= best) {
                best = score;
                *header = row;
            }
        }
    }
    return best > 0;
}

static bool find_table(const struct crumb_sample_text *sample,
                       const struct crumb_comments *comments, const struct shape *shape,
                       struct crumb_layout *layout, struct crumb_error *error)
{
    const struct crumb_trace_options *options = sample->options;
    layout->format = CRUMB_TRACE_TABLE;
    layout->syntax = (struct crumb_table_syntax){shape->delimiter, comments->mark, shape->fields,
                                                 shape->fields, .keys.count = 0};
    struct crumb_table_sample table = {sample->path, options, &layout->syntax,
                                       .body = comments->below};
    struct crumb_row row, comment;
    if (shape->header_row == 0 && options->header != CRUMB_HEADER_ABSENT &&
        find_header_comment(comments, shape, options, &comment)) {
        table.header = &comment;
        table.line = crumb_lines_before(sample->text, comments->below.at);
    }
    struct crumb_bytes text = comments->below;
    while (table.header == NULL && layout->title_rows < CRUMB_TRACE_TITLE_ROWS &&
           crumb_next_row(&text, shape->delimiter, &row)) {
        table.line = crumb_lines_before(sample->text, text.at);
        bool is_request = row.count == shape->fields && (row.filled > 1 || shape->valued == 0) &&
                          (has_value(&row) || 2 * shape->valued <= shape->alike);
        if (is_header(shape, sample->options, &row, layout->title_rows + 1))
            table.header = &row;
        else if (shape->header_row == 0 && (is_request || !crumb_could_be_title(&row)))
            break;
        layout->title_rows++;
        table.body = text;
    }
    if (table.header == &row && shape->delimiter == ' ' && row.count == shape->fields + 1 &&
        *row.fields[0].at == '#') /* as in "# time id size", below a title */
        memmove(row.fields, row.fields + 1, (row.filled = --row.count) * sizeof(row.fields[0]));
    if (table.header != NULL)
        layout->syntax.most_fields = CRUMB_MAX(shape->fields, table.header->count);
    return crumb_columns_find(&table, &layout->columns, error);
}

bool crumb_layout_find_delimited(const struct crumb_sample_text *sample,
                                 struct crumb_layout *layout, struct crumb_error *error)
{
    const struct crumb_trace_options *options = sample->options;
    const struct crumb_comments comments = crumb_comments_above(sample->text);
    const struct crumb_sample_text rows = {comments.below, sample->path, options};
    bool automatic = options->format == CRUMB_TRACE_AUTO;
    bool must_be_table =
        options->format == CRUMB_TRACE_TABLE || (automatic && options->name_column.text[0] != '\0');
    struct shape best = {0};
    double most_likely = 0;
    for (const char *delimiter = DELIMITERS; *delimiter != '\0' && (automatic || must_be_table);
         delimiter++) {
        struct shape shape = shape_of(&rows, (uint8_t)*delimiter, comments.mark);
        struct crumb_row comment;
        if (shape.headings == 0 && options->header != CRUMB_HEADER_ABSENT &&
            2 * shape.alike > shape.rows &&
            find_header_comment(&comments, &shape, options, &comment))
            shape.headings = known_headings(&comment, options);
        if (likelihood(&shape, must_be_table) > most_likely) {
            most_likely = likelihood(&shape, must_be_table);
            best = shape;
        }
    }
    if (best.fields > 0)
        return find_table(sample, &comments, &best, layout, error);
    find_list(sample, layout);
    return true;
}
