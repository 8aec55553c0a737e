/* The thread that reads: it takes the clients' reads, finds their records, checks them and hands
 * them back. With io_uring many reads are under way at once, and without it one. */
#pragma once

#include "dataplane/disk/state.h"

/* False if there is no memory. */
bool crumb_reader_open(struct crumb_disk *disk);
void crumb_reader_close(struct crumb_disk *disk);
bool crumb_reader_uses_ring(const struct crumb_disk *disk);

/* The thread's function. */
void *crumb_reader_run(void *context);
