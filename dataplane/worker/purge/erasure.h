/* A worker's part in a purge. */
#pragma once

#include "dataplane/worker/worker.h"

/* While the settings name an erasure: goes through some more of the worker's store. Returns 0 if it
 * has nothing to do. */
CRUMB_COLD unsigned crumb_erase_prefix(struct crumb_worker *worker);
