/* Names as text: the NDN URI scheme. A name in memory is the value of its Name element. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/wire/tlv.h>

/* Appends the components of `uri`, such as "/files/a%20b.txt/v=3/seg=0". */
bool crumb_name_parse(const char *uri, struct crumb_writer *name, struct crumb_error *error);

/* Writes `name` as a URI of printable ASCII with no quote, angle bracket or backslash. A name that
 * does not fit `capacity` (at least 8) is cut and ends in "...". Returns `text`. */
const char *crumb_name_format(struct crumb_bytes name, char *text, size_t capacity);

/* The start of a name: so much that, if it was cut, its text is longer than
 * CRUMB_SHOWN_NAME_CHARACTERS too. */
struct crumb_short_name {
    uint8_t size;
    uint8_t bytes[239];
};

struct crumb_short_name crumb_name_shorten(struct crumb_bytes name);
