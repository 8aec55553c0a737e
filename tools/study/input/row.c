#include "row.h"

#define MOST_ROW_LINES 32

static bool ends_line(uint8_t byte)
{
    return byte == '\n' || byte == '\r';
}

static const uint8_t *line_end(const uint8_t *at, const uint8_t *end)
{
    while (at < end && !ends_line(*at))
        at++;
    return at;
}

static const uint8_t *next_line(const uint8_t *at, const uint8_t *end)
{
    if (at + 1 < end && at[0] == '\r' && at[1] == '\n')
        return at + 2;
    return at < end ? at + 1 : end;
}

struct crumb_bytes crumb_take_line(struct crumb_bytes *text)
{
    const uint8_t *start = text->at, *end = start + text->size, *stop = line_end(start, end);
    *text = crumb_span(next_line(stop, end), end);
    return crumb_span(start, stop);
}

/* The size of the space that `text` starts with, or ends with. */
static size_t space_size(struct crumb_bytes text, bool at_end)
{
    /* Then: the end mark of DOS, a no-break space, a byte-order mark and a zero-width space. */
    static const char *const spaces[] = {" ", "\t", "\x1a", "\u00a0", "\ufeff", "\u200b"};
    uint8_t edge = text.size == 0 ? 'x' : text.at[at_end ? text.size - 1 : 0];
    for (size_t i = 0; (edge <= ' ' || edge >= 0x80) && i < CRUMB_LENGTH(spaces); i++) {
        size_t size = strlen(spaces[i]);
        if (size <= text.size &&
            memcmp(text.at + (at_end ? text.size - size : 0), spaces[i], size) == 0)
            return size;
    }
    return 0;
}

struct crumb_bytes crumb_trim(struct crumb_bytes text)
{
    for (size_t size; (size = space_size(text, false)) > 0; text.size -= size)
        text.at += size;
    for (size_t size; (size = space_size(text, true)) > 0;)
        text.size -= size;
    return text;
}

static bool divides(uint8_t byte, uint8_t delimiter)
{
    return byte == delimiter || (delimiter == ' ' && byte == '\t');
}

struct crumb_bytes crumb_take_word(struct crumb_bytes *text)
{
    const uint8_t *start = text->at, *end = start + text->size;
    while (start < end && divides(*start, ' '))
        start++;
    const uint8_t *stop = start;
    while (stop < end && !divides(*stop, ' '))
        stop++;
    *text = crumb_span(stop, end);
    return crumb_span(start, stop);
}

static const uint8_t *skip_spaces(const uint8_t *at, const uint8_t *end, uint8_t delimiter)
{
    for (size_t size; (size = space_size(crumb_span(at, end), false)) > 0; at += size) {
        if (*at == '\t' && delimiter == '\t')
            break;
    }
    return at;
}

/* The quote that closes a field, or NULL. Counts the line breaks on the way. */
static const uint8_t *closing_quote(const uint8_t *at, const uint8_t *end, unsigned *lines)
{
    while (at < end && *lines <= MOST_ROW_LINES) {
        if (*at == '"' && (at + 1 == end || at[1] != '"'))
            return at;
        *lines += ends_line(*at);
        at = ends_line(*at) ? next_line(at, end) : at + 1 + (*at == '"');
    }
    return NULL;
}

/* Returns what follows the field, or NULL if its quote is left open. */
static const uint8_t *take_field(const uint8_t *at, const uint8_t *end, uint8_t delimiter,
                                 struct crumb_row *row, struct crumb_bytes *field)
{
    if (at < end && *at == '"') {
        unsigned lines = row->lines;
        const uint8_t *quote = closing_quote(at + 1, end, &lines);
        const uint8_t *after = quote;
        if (quote != NULL)
            after = delimiter == ' ' ? quote + 1 : skip_spaces(quote + 1, end, delimiter);
        if (quote != NULL && (after == end || ends_line(*after) || divides(*after, delimiter)) &&
            (lines == 1 || delimiter != CRUMB_NO_DELIMITER)) {
            row->lines = lines;
            *field = crumb_trim(crumb_span(at + 1, quote));
            return after;
        }
        /* Where quotes are no part of the format, they are a part of the name. */
        if (delimiter == ',' || delimiter == ';')
            return NULL;
    }
    const uint8_t *stop = at;
    while (stop < end && !ends_line(*stop) && !divides(*stop, delimiter))
        stop++;
    *field = crumb_trim(crumb_span(at, stop));
    return stop;
}

void crumb_take_row(struct crumb_bytes *text, uint8_t delimiter, struct crumb_row *row)
{
    const uint8_t *at = text->at, *end = at + text->size;
    row->count = row->filled = 0;
    row->lines = 1;
    for (;; at++) {
        struct crumb_bytes field;
        at = take_field(skip_spaces(at, end, delimiter), end, delimiter, row, &field);
        if (at == NULL || (row->count == CRUMB_TRACE_COLUMNS && field.size > 0)) {
            at = NULL;
            break;
        }
        if (row->count < CRUMB_TRACE_COLUMNS && (field.size > 0 || delimiter != ' '))
            row->fields[row->count++] = field;
        if (field.size > 0)
            row->filled = row->count;
        if (at == end || ends_line(*at))
            break;
    }
    row->broken = at == NULL || memchr(text->at, 0, (size_t)(at - text->at)) != NULL;
    if (row->broken) {
        row->count = row->filled = 0;
        row->lines = 1;
        at = line_end(text->at, end);
    }
    *text = crumb_span(next_line(at, end), end);
}
