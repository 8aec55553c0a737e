/* Which of a table's columns hold the name, the time and the size: as the user says, or else as the
 * headings do, or else as the content does. */
#pragma once

#include "survey.h"

bool crumb_columns_find(const struct crumb_table_sample *table, struct crumb_columns *found,
                        struct crumb_error *error);
