/* The two scans of the log. Each is started by its function, and ends with crumb_scan_step. */
#pragma once

#include "scan.h"

/* load.c: fills the index. */
void crumb_load_start(struct crumb_scan *scan, struct crumb_disk *disk);

/* purge.c: does `disk->purge`. All that was queued before must have been written. */
void crumb_purge_start(struct crumb_scan *scan, struct crumb_disk *disk);
