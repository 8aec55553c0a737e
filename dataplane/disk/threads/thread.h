/* What the disk's two threads have in common: sleeping, waking and warning. */
#pragma once

#include "dataplane/disk/state.h"

/* Keeps off the workers' cores if any other is left, and takes no signals. */
bool crumb_disk_thread_start(struct crumb_disk *disk, struct crumb_disk_thread *thread,
                             const char *name, void *(*run)(void *disk), struct crumb_error *error);
/* False if it has not ended by `deadline_ns` on the monotonic clock. */
bool crumb_disk_thread_join(struct crumb_disk_thread *thread, uint64_t deadline_ns);

/* For any thread, after it has made work. */
void crumb_disk_thread_wake(struct crumb_disk_thread *thread);

/* For the thread itself. */

/* Sleeps unless `has_work`, until it is woken or `other_fd` is readable. -1 is no descriptor, and
 * no limit on the time. */
void crumb_disk_thread_sleep(struct crumb_disk *disk, struct crumb_disk_thread *thread,
                             bool (*has_work)(struct crumb_disk *disk), int other_fd, int most_ms);
/* Counts `stat` unless it is CRUMB_OK, and warns at most once a minute. `number` is an errno, or
 * 0. */
void crumb_disk_thread_warn(const struct crumb_disk *disk, struct crumb_disk_thread *thread,
                            enum crumb_stat stat, const char *what, int number);
