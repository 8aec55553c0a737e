/* Whether a router's memory fits. Huge pages and ordinary memory are separate supplies: the packet
 * buffers take huge pages first, and the store then takes one kind or the other, whole. */
#pragma once

#include "tools/run/checklist/support/diagnosis.h"

#include <crumb/run/needs.h>

/* With `is_running`, huge pages that are in use count as free, since the router has them itself. */
bool crumb_memory_fits(const struct crumb_needs *needs, bool is_running, struct crumb_error *error);

void crumb_check_memory(struct crumb_diagnosis *findings, const struct crumb_needs *needs,
                        bool is_running);
