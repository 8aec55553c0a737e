/* A data plane's disk from start to stop. */
#pragma once

#include "dataplane/worker/worker.h"

/* Gives each thread its level, and starts the disk. */
bool crumb_attach_disk(struct crumb_dataplane *plane, struct crumb_disk *disk,
                       const struct crumb_disk_config *config, struct crumb_error *error);
/* Stops the disk if there is one, and frees what the threads held for it. */
void crumb_detach_disk(struct crumb_dataplane *plane);

/* The end of a worker's step: takes the disk's results, and does a little of the restoring or the
 * sweep. Returns how much it did. */
unsigned crumb_step_disk(struct crumb_worker *worker);
