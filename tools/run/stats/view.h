/* A router's figures as text. They are another program's words, so none reaches the terminal as
 * anything but printable ASCII. */
#pragma once

#include <jansson.h>

#include <stdbool.h>

struct crumb_screen {
    unsigned rows, columns; /* lists and lines are cut to fit */
    bool has_blocks;        /* can show the block characters of UTF-8 */
    const char *line_end;
};

/* `stats` is /stats.json, and `history` is /history.json or NULL. */
void crumb_stats_print(const struct crumb_screen *screen, json_t *stats, const json_t *history);
