#include <crumb/cli/json.h>

#include <stdio.h>

bool crumb_print_json(json_t *value, struct crumb_error *error)
{
    if (value == NULL)
        return crumb_fail(error, "not enough memory for the report");
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(value);
    return true;
}
