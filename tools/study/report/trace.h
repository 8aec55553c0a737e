/* What was read of a trace, for the reports of the commands that take a scenario. */
#pragma once

#include "tools/study/trace/trace.h"

#include <jansson.h>

/* Adds the key "trace" to `report`, unless `trace` is NULL. Returns `report`. */
json_t *crumb_with_trace(json_t *report, const struct crumb_trace *trace);
/* Prints nothing if `trace` is NULL. */
void crumb_trace_print(FILE *to, const struct crumb_trace *trace);
