#include "comments.h"
#include "tools/study/trace/columns/headings.h"

struct crumb_comments crumb_comments_above(struct crumb_bytes text)
{
    const struct crumb_comments none = {.below = text};
    struct crumb_bytes start = crumb_trim(text);
    struct crumb_comments comments = none;
    if (!crumb_starts_with_byte(start, '#') && !crumb_starts_with_byte(start, '%'))
        return none;
    comments.mark = *start.at;
    unsigned plain = 0, marked = 0; /* of the lines below */
    for (struct crumb_bytes rest = text; rest.size > 0;) {
        struct crumb_bytes line = crumb_trim(crumb_take_line(&rest));
        bool has_mark = crumb_starts_with_byte(line, comments.mark);
        plain += line.size > 0 && !has_mark;
        marked += plain > 0 && has_mark && line.size > 1 && line.at[1] != ' ';
        if (plain == 0)
            comments.below = rest;
    }
    comments.text = crumb_span(text.at, comments.below.at);
    /* Where it starts many rows, the mark is a part of their names. */
    return plain > 4 * marked ? comments : none;
}

static struct crumb_bytes without_label(struct crumb_bytes comment)
{
    static const char *const labels[] = {"fields", "columns", "format", "header", "schema"};
    comment = crumb_trim(comment);
    for (uint8_t mark = comment.size > 0 ? *comment.at : 0; crumb_starts_with_byte(comment, mark);)
        comment = (struct crumb_bytes){comment.at + 1, comment.size - 1};
    struct crumb_bytes rest = comment, word = crumb_take_word(&rest);
    const uint8_t *colon = memchr(word.at, ':', word.size);
    if (colon != NULL) {
        word = crumb_span(word.at, colon);
        rest = crumb_span(colon + 1, comment.at + comment.size);
    }
    for (size_t i = 0; i < CRUMB_LENGTH(labels); i++) {
        if (crumb_heading_is(word, labels[i]) && memchr(word.at, ',', word.size) == NULL)
            return crumb_trim(rest);
    }
    return crumb_trim(comment);
}

void crumb_comment_headings(struct crumb_bytes comment, uint8_t delimiter, struct crumb_row *row)
{
    comment = without_label(comment);
    const uint8_t *start = comment.at, *end = start + comment.size;
    row->count = 0;
    row->lines = 1;
    row->broken = false;
    unsigned depth = 0;
    for (const uint8_t *at = start; at <= end && row->count < CRUMB_TRACE_COLUMNS; at++) {
        if (at < end) {
            depth += *at == '(' || *at == '[';
            depth -= depth > 0 && (*at == ')' || *at == ']');
            bool divides = *at == delimiter || (delimiter == ' ' && *at == '\t');
            bool remark_follows = delimiter == ' ' && at + 1 < end && at[1] == '(';
            if (depth > 0 || !divides || remark_follows)
                continue;
        }
        struct crumb_bytes heading = crumb_trim(crumb_span(start, at));
        if (heading.size > 0 || (delimiter != ' ' && at < end))
            row->fields[row->count++] = heading;
        start = at + (at < end);
    }
    row->filled = row->count;
}
