/* One thread's way to the disk. No call waits or takes a lock: what finds no room is left out, and
 * counted by the caller. Only crumb_disk_flush makes a system call, to wake a thread that sleeps.
 */
#pragma once

#include <crumb/disk/types.h>

/* Each worker has the client of its number, and the control thread the one after those. */
struct crumb_disk_client *crumb_disk_client(struct crumb_disk *disk, unsigned number);

/* Whether the index has an object under this hash. Rarely it says so in error, and a read tells. */
bool crumb_disk_has(const struct crumb_disk_client *client, uint64_t hash);

/* Queues a read, which gives one result. False if too many wait, or the disk has answered none of
 * them for store.disk.time. */
bool crumb_disk_read(struct crumb_disk_client *client, struct crumb_disk_read read);
unsigned crumb_disk_reads_waiting(const struct crumb_disk_client *client);
bool crumb_disk_has_result(const struct crumb_disk_client *client);
/* The next result, or NULL. It lasts until the next call, or the next flush. */
const struct crumb_disk_result *crumb_disk_next_result(struct crumb_disk_client *client,
                                                       uint64_t now_ns);

/* The count at which a name is written, as of now. */
unsigned crumb_disk_upper(const struct crumb_disk_client *client);
/* Counts a request for a name that is not on the disk, and says whether it is now to be written. */
bool crumb_disk_admits(struct crumb_disk_client *client, uint64_t hash);
/* Queues a copy of the object, which replaces any under its key. False if there is no room. */
bool crumb_disk_write(struct crumb_disk_client *client, const struct crumb_disk_object *object);
/* Whether less than half of the queue is taken, so that writes that can wait need not. */
bool crumb_disk_has_room(const struct crumb_disk_client *client);
bool crumb_disk_could_hold(const struct crumb_disk_client *client, uint64_t objects,
                           uint64_t bytes);

/* Lets the disk's threads know of all the above. Call it at the end of each step. */
void crumb_disk_flush(struct crumb_disk_client *client, uint64_t now_ns);

enum crumb_disk_restoring { CRUMB_RESTORE_LATER, CRUMB_RESTORE_NEXT, CRUMB_RESTORE_DONE };

/* Gives each worker all of those in turn, once the index is loaded. A worker calls
 * crumb_disk_restored when it has dealt with the last. */
enum crumb_disk_restoring crumb_disk_next_saved(struct crumb_disk_client *client,
                                                struct crumb_disk_saved *saved);
void crumb_disk_restored(struct crumb_disk_client *client);

/* After crumb_disk_begin_stop: notes that the object was in memory with this count, and writes it
 * unless the disk has it. This call does wait for room. False once the time is over. */
bool crumb_disk_save(struct crumb_disk_client *client, uint64_t hash,
                     const struct crumb_disk_object *object, uint32_t count);
