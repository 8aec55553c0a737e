/* Saving memory at a stop, and bringing it back after the next start. The objects go to the log
 * like any other, and a list says which of them were in memory, with their counters. */
#pragma once

#include "dataplane/worker/worker.h"

struct crumb_disk_result;

/* Asks the disk for a few more of the worker's saved objects. Returns how much it did. */
unsigned crumb_restore_some(struct crumb_worker *worker);
/* Takes the result of such a read. */
void crumb_restore_object(struct crumb_worker *worker, const struct crumb_disk_result *result);

/* For crumb_disk_user, once the workers have stopped. */
uint32_t crumb_count_without_content(void *plane, uint64_t hash);
