/* The most requested files. A file is all the names that differ only in their last segment number,
 * and in the version before it. Any other name is a file of its own. */
#pragma once

#include "sketch.h"

void crumb_files_add(struct crumb_sketch *files, const struct crumb_name_sample *sample);

/* Fills `top` with up to CRUMB_TOP_NAMES. `worker` is the caller's, outside crumb_worker_enter and
 * crumb_worker_leave, and gives the size of a stored segment of each. */
unsigned crumb_files_top(const struct crumb_sketch *files, struct crumb_worker *worker,
                         uint64_t now_ns, struct crumb_top_file *top);
