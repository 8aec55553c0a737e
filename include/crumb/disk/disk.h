/* The store's second level: a log of objects in a folder, with an index in memory.
 * docs/reference/disk.md describes it, and docs/reference/disk-format.md its files.
 *
 * Two threads of its own do all the waiting: one reads, and one writes, loads and purges. A
 * router's threads reach them through the queues of client.h. This header is for whoever owns the
 * disk. */
#pragma once

#include <crumb/disk/types.h>

/* Locks the folder `config->disk_path`, or makes it. Refuses one that is in use, is of a newer
 * version or has foreign files, and then has changed nothing. */
struct crumb_disk *crumb_disk_open(const struct crumb_config *config,
                                   const struct crumb_disk_options *options,
                                   struct crumb_error *error);

/* Starts the threads, and with them the loading of the index. Waits a moment for that, so that a
 * small disk is whole from the first request. */
bool crumb_disk_start(struct crumb_disk *disk, const struct crumb_disk_user *user,
                      struct crumb_error *error);

/* Starts the CRUMB_DISK_STOP_SECONDS in which clients may wait for room; see crumb_disk_save. */
void crumb_disk_begin_stop(struct crumb_disk *disk);
/* Writes what is queued and ends the threads, or gives up on them when that time is over. */
void crumb_disk_stop(struct crumb_disk *disk);
/* Stops it if need be. Takes NULL. */
void crumb_disk_close(struct crumb_disk *disk);

/* Any thread may call these. */
uint64_t crumb_disk_stat(const struct crumb_disk *disk, enum crumb_stat stat);
bool crumb_disk_is_loaded(const struct crumb_disk *disk);
/* Such as "io_uring and direct I/O". */
const char *crumb_disk_method(const struct crumb_disk *disk);

/* The memory that its queues take, and the most that its index can. */
uint64_t crumb_disk_memory_bytes(const struct crumb_config *config);

/* The rest is for one thread, which gives the disk one task at a time. A task starts once the index
 * is loaded and all that was queued before has been written. */

/* Starts a purge, which holds after a crash once it is done. With NULL, the task is only to catch
 * up. No client may queue an object under the prefix meanwhile. */
void crumb_disk_start_task(struct crumb_disk *disk, const struct crumb_disk_purge *purge);
bool crumb_disk_task_is_done(const struct crumb_disk *disk);
/* The disk's copy of the last purge, with its results once it is done. */
const struct crumb_disk_purge *crumb_disk_last_purge(const struct crumb_disk *disk);
