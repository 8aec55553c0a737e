/* `crumb sim` for a file with a `selection` section. */
#pragma once

#include "selection.h"

/* Simulates each of the file's cases, and prints the report. */
bool crumb_selection_command(const struct crumb_entry *root, bool json, struct crumb_error *error);
