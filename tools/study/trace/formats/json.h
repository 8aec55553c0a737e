/* JSON lines, read as a table with one column for each key. This is not left to a JSON library,
 * because nginx writes escapes such as \x22 and bytes that are not UTF-8, which those refuse. */
#pragma once

#include "tools/study/input/row.h"

/* The columns' keys, as hashes. That of a nested value is its path, such as `request.uri`. */
struct crumb_json_keys {
    uint64_t hashes[CRUMB_TRACE_COLUMNS];
    unsigned count;
};

#define CRUMB_JSON_KEY_BYTES 64 /* a longer path is passed over, with all that lies under it */

/* The same keys as text. */
struct crumb_json_header {
    struct crumb_row row;
    uint8_t text[CRUMB_TRACE_COLUMNS][CRUMB_JSON_KEY_BYTES];
};

/* Whether the line is one object, alone or after a prefix from syslog. If so, adds its new keys.
 * `keys` and `header` start as zeros. */
bool crumb_json_add_keys(struct crumb_bytes line, struct crumb_json_keys *keys,
                         struct crumb_json_header *header);

/* Takes one line off `text`. Strings lose their quotes and keep their escapes. Arrays, nulls and
 * missing keys are empty, and so is every field of a server's message that is not about a request.
 */
void crumb_json_take_row(struct crumb_bytes *text, const struct crumb_json_keys *keys,
                         struct crumb_row *row);

/* Replaces the escapes in place, and returns the new size. */
size_t crumb_json_unescape(uint8_t *text, size_t size);
