/* How the lines of a text trace are cut into rows of fields. */
#pragma once

#include "json.h"

struct crumb_table_syntax {
    uint8_t delimiter;
    uint8_t comment_mark; /* a line that starts with it is blank; 0 for none */
    unsigned least_fields, most_fields;
    struct crumb_json_keys keys; /* if there are any, each line is a JSON object */
};

/* Takes the first row off `text`. */
void crumb_table_take_row(struct crumb_bytes *text, const struct crumb_table_syntax *syntax,
                          struct crumb_row *row);
/* Takes the next row that is not blank off `text`. */
bool crumb_next_row(struct crumb_bytes *text, uint8_t delimiter, struct crumb_row *row);

static inline bool crumb_row_fits(const struct crumb_table_syntax *syntax,
                                  const struct crumb_row *row)
{
    return !row->broken && row->count >= syntax->least_fields && row->filled <= syntax->most_fields;
}
