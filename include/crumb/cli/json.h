/* The output of --json. */
#pragma once

#include <crumb/base/error.h>

#include <jansson.h>

/* Prints `value` to standard output, and frees it. NULL stands for one that found no memory. */
bool crumb_print_json(json_t *value, struct crumb_error *error);
