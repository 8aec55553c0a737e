/* Text, cut into lines and fields. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

/* As a delimiter: the whole line is one field. A space stands for any run of spaces and tabs. */
#define CRUMB_NO_DELIMITER '\n'

struct crumb_row {
    /* Trimmed, and without the quotes round them. Those past `count` are not set. */
    struct crumb_bytes fields[CRUMB_TRACE_COLUMNS];
    unsigned count;
    unsigned filled; /* up to the last field that is not empty: 0 in a blank row */
    unsigned lines;  /* more than 1 if a quoted field holds a line break */
    bool broken;     /* a NUL, a quote left open, or too many fields */
};

/* Takes the first line off `text`, with its LF, CRLF or CR. */
struct crumb_bytes crumb_take_line(struct crumb_bytes *text);
/* Takes the first word off `text`, with the spaces and tabs before it. Empty at the end. */
struct crumb_bytes crumb_take_word(struct crumb_bytes *text);
/* Takes the first row off `text`. A broken row takes only one line. */
void crumb_take_row(struct crumb_bytes *text, uint8_t delimiter, struct crumb_row *row);

/* Without spaces of any kind, or byte-order marks, at either end. */
struct crumb_bytes crumb_trim(struct crumb_bytes text);

/* Empty if the row has no such column. */
static inline struct crumb_bytes crumb_field(const struct crumb_row *row, unsigned column)
{
    return column < row->count ? row->fields[column] : (struct crumb_bytes){(const uint8_t *)"", 0};
}

static inline bool crumb_starts_with_byte(struct crumb_bytes text, uint8_t byte)
{
    return text.size > 0 && *text.at == byte;
}

/* Logs write a dash for a field that has no value. */
static inline bool crumb_is_given(struct crumb_bytes field)
{
    return field.size > 1 || (field.size == 1 && *field.at != '-');
}

static inline struct crumb_bytes crumb_span(const uint8_t *from, const uint8_t *to)
{
    return (struct crumb_bytes){from, (size_t)(to - from)};
}
