/* The comments above a table, which may hold its header. */
#pragma once

#include "tools/study/input/row.h"

struct crumb_comments {
    uint8_t mark; /* that starts each of them; 0 if the text does not start with comments */
    struct crumb_bytes text, below;
};

struct crumb_comments crumb_comments_above(struct crumb_bytes text);

/* Cuts one comment into headings, without its mark or a label such as "Columns:". A delimiter in
 * brackets does not count. */
void crumb_comment_headings(struct crumb_bytes comment, uint8_t delimiter, struct crumb_row *row);
