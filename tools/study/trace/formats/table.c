#include "table.h"

void crumb_table_take_row(struct crumb_bytes *text, const struct crumb_table_syntax *syntax,
                          struct crumb_row *row)
{
    struct crumb_bytes rest = *text;
    if (syntax->comment_mark != 0 &&
        crumb_starts_with_byte(crumb_trim(crumb_take_line(&rest)), syntax->comment_mark)) {
        row->count = row->filled = 0;
        row->lines = 1;
        row->broken = false;
        *text = rest;
    } else if (syntax->keys.count > 0) {
        crumb_json_take_row(text, &syntax->keys, row);
    } else {
        crumb_take_row(text, syntax->delimiter, row);
    }
}

bool crumb_next_row(struct crumb_bytes *text, uint8_t delimiter, struct crumb_row *row)
{
    while (text->size > 0) {
        crumb_take_row(text, delimiter, row);
        if (row->filled > 0 || row->broken)
            return true;
    }
    return false;
}
