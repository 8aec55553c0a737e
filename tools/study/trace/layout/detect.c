#include "detect.h"
#include "comments.h"
#include "tools/study/trace/formats/log.h"
#include "w3c.h"

static bool find_log(const struct crumb_sample_text *sample, struct crumb_layout *layout)
{
    unsigned rows = 0, good = 0, titles = 0;
    struct crumb_row row;
    for (struct crumb_bytes text = sample->text; crumb_next_row(&text, CRUMB_NO_DELIMITER, &row);
         rows++) {
        struct crumb_bytes line = crumb_field(&row, 0);
        good += crumb_split_log_line(line, &(struct crumb_log_entry){0});
        titles += titles == rows && crumb_could_be_title(&row) &&
                  memchr(line.at, '"', line.size) == NULL &&
                  memchr(line.at, '[', line.size) == NULL;
    }
    if (sample->options->format != CRUMB_TRACE_LOG && (good == 0 || 3 * good < rows))
        return false;
    layout->format = CRUMB_TRACE_LOG;
    layout->columns.name = 0;
    layout->title_rows = titles <= CRUMB_TRACE_TITLE_ROWS ? titles : 0;
    return true;
}

/* A block trace as the authors of ARC wrote them: the first block, the number of blocks, a field
 * that is not used, and the number of the request. Unlike `time id size type`, it has zeros where
 * the size would be, or numbers its rows last and does not rise first. */
static bool find_arc(const struct crumb_sample_text *sample, struct crumb_layout *layout)
{
    const struct crumb_table_syntax syntax = {' ', '#', 4, 4, .keys.count = 0};
    struct crumb_survey survey;
    crumb_survey_take(&survey,
                      &(struct crumb_table_sample){.syntax = &syntax, .body = sample->text});
    const struct crumb_column_survey *first = &survey.columns[0], *unused = &survey.columns[2],
                                     *number = &survey.columns[3];
    unsigned rows = 0;
    struct crumb_row row;
    for (struct crumb_bytes text = crumb_comments_above(sample->text).below;
         crumb_next_row(&text, ' ', &row);)
        rows++;
    bool fits = 2 * survey.rows > rows;
    for (unsigned i = 0; i < survey.count; i++)
        fits &= survey.columns[i].numbers == survey.rows && survey.columns[i].fractions == 0;
    fits &= (unused->distinct == 1 && unused->first == 0 &&
             (number->falls == 0 || crumb_mostly(&survey, number->steps))) ||
            (crumb_numbers_rows(&survey, 3) && first->rises < 2 * first->falls);
    if (!fits && sample->options->format != CRUMB_TRACE_ARC)
        return false;
    layout->format = CRUMB_TRACE_ARC;
    layout->syntax = syntax;
    return true;
}

/* Whether enough of the lines are JSON objects. Others may be a server's errors. */
static bool find_keys(const struct crumb_sample_text *sample, struct crumb_json_keys *keys,
                      struct crumb_json_header *header)
{
    unsigned lines = 0, objects = 0;
    for (struct crumb_bytes text = sample->text; text.size > 0;) {
        struct crumb_bytes line = crumb_trim(crumb_take_line(&text));
        lines += line.size > 1;
        objects += crumb_json_add_keys(line, keys, header);
    }
    if (3 * objects < lines)
        keys->count = 0;
    return keys->count > 0;
}

static bool starts_as_json(struct crumb_bytes text)
{
    uint8_t marks[2] = {0};
    text = crumb_trim(text);
    for (size_t i = 0, count = 0; i < text.size && count < sizeof(marks); i++) {
        if (text.at[i] > ' ')
            marks[count++] = text.at[i];
    }
    return memcmp(marks, "{\"", 2) == 0 || memcmp(marks, "[{", 2) == 0 ||
           memcmp(marks, "[\"", 2) == 0;
}

static bool may_be(const struct crumb_sample_text *sample, enum crumb_trace_format format)
{
    return sample->options->format == CRUMB_TRACE_AUTO || sample->options->format == format;
}

bool crumb_detect_layout(const struct crumb_sample_text *sample, struct crumb_layout *layout,
                         struct crumb_error *error)
{
    const struct crumb_trace_options *options = sample->options;
    *layout = (struct crumb_layout){
        .syntax = {.delimiter = CRUMB_NO_DELIMITER, .least_fields = 1, .most_fields = 1},
        .columns = crumb_no_columns(),
    };
    struct crumb_bytes w3c = crumb_w3c_find(sample->text);
    if (may_be(sample, CRUMB_TRACE_W3C) && w3c.size > 0) {
        layout->format = CRUMB_TRACE_W3C;
        return crumb_w3c_read_fields(w3c, sample->path,
                                     crumb_lines_before(sample->text, w3c.at) + 1, options,
                                     &layout->syntax, &layout->columns, error);
    }
    if (options->format == CRUMB_TRACE_W3C)
        return crumb_reject(error,
                            "%s has no #Fields line with requests below it; add the server's own, "
                            "or use `format: table`",
                            sample->path);
    struct crumb_json_header header = {0};
    if (may_be(sample, CRUMB_TRACE_JSON) && find_keys(sample, &layout->syntax.keys, &header)) {
        const struct crumb_table_sample table = {
            sample->path, options, &layout->syntax, &header.row, sample->text, 1, .is_log = true};
        layout->format = CRUMB_TRACE_JSON;
        layout->syntax.least_fields = layout->syntax.most_fields = header.row.count;
        return crumb_columns_find(&table, &layout->columns, error);
    }
    if (options->format == CRUMB_TRACE_JSON ||
        (options->format == CRUMB_TRACE_AUTO && starts_as_json(sample->text)))
        return crumb_reject(error,
                            "%s:1: JSON is read only with one object on each line; convert it, as "
                            "with `jq -c '.[]'`",
                            sample->path);
    bool has_columns = options->name_column.text[0] != '\0' && options->format == CRUMB_TRACE_AUTO;
    if (may_be(sample, CRUMB_TRACE_LOG) && find_log(sample, layout))
        return true;
    if (may_be(sample, CRUMB_TRACE_ARC) && !has_columns && find_arc(sample, layout))
        return true;
    return crumb_layout_find_delimited(sample, layout, error);
}
