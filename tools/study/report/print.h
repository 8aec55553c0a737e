/* A scenario's report, for programs and for people. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/scenario/scenario.h"

#include <jansson.h>

/* The caller owns the result, which is NULL if there is no memory. */
json_t *crumb_report_json(const struct crumb_report *report);
json_t *crumb_warnings_json(const struct crumb_warnings *warnings);

void crumb_report_print(const struct crumb_scenario *scenario, const struct crumb_report *report);
