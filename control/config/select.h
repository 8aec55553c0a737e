#pragma once

#include <crumb/document.h>
#include <crumb/select.h>

/* Reads `select`, `spread` and `window`. The caller lists them among the map's keys. */
bool crumb_read_select(const struct crumb_entry *map, struct crumb_select *select,
                       struct crumb_error *error);
