/* Takes a prefix out of the index, and marks its entries as purged where they stand. That needs no
 * space, so it works on a full disk, and no one file's loss can undo it. */
#include "dataplane/disk/threads/thread.h"
#include "tasks.h"

#include <errno.h>
#include <unistd.h>

static bool is_gone(const struct crumb_disk_purge *purge, uint64_t hash)
{
    for (unsigned i = 0; i < purge->gone_count; i++) {
        if (purge->gone[i] == hash)
            return true;
    }
    return false;
}

static void visit(struct crumb_scan *scan, const struct crumb_list_entry *entry,
                  struct crumb_place place)
{
    struct crumb_disk *disk = scan->disk;
    struct crumb_disk_purge *purge = &disk->purge;
    if (!crumb_bytes_start_with(entry->name,
                                (struct crumb_bytes){purge->prefix, purge->prefix_size}))
        return;
    uint64_t hash = crumb_hash(&disk->user.key, crumb_entry_key(entry));
    bool counts = !is_gone(purge, hash);
    /* Older copies always go, or a restart would find them. */
    if (counts && purge->removed >= purge->most && crumb_log_points_at(&disk->log, hash, place))
        return;
    purge->removed += crumb_log_remove(&disk->log, hash, place) && counts;

    uint8_t marked[CRUMB_MAX_ENTRY_BYTES];
    struct crumb_list_entry purged = *entry;
    purged.purged = true;
    crumb_entry_encode(marked, &purged, scan->list.salt);
    if (!crumb_write_at(scan->list.fd, (struct crumb_bytes){marked, CRUMB_ENTRY_CHECK_BYTES},
                        scan->list.entry_at))
        scan->list.failure = errno;
}

/* A list that cannot be read or changed is removed whole. Its records are cut off, so that what the
 * index still has of them is a miss. */
static void leave(struct crumb_scan *scan)
{
    struct crumb_disk *disk = scan->disk;
    struct crumb_segment *segment = crumb_scan_segment(scan);
    if (scan->list.failure == 0 && fdatasync(scan->list.fd) == 0)
        return;
    crumb_disk_thread_warn(disk, &disk->writer, CRUMB_STAT_DISK_ERRORS,
                           "loses a segment that a purge cannot change",
                           scan->list.failure != 0 ? scan->list.failure : errno);
    if (segment == disk->batch.segment)
        crumb_batch_end_segment(&disk->batch);
    if (!crumb_log_has(&disk->log, scan->ordinal))
        return;
    disk->batch.may_continue = false;
    crumb_log_resize(&disk->log, segment, 0, 0);
    if (!crumb_folder_remove(&disk->log.folder, segment->id) || fsync(disk->log.folder.fd) != 0)
        disk->purge.failed = true;
}

void crumb_purge_start(struct crumb_scan *scan, struct crumb_disk *disk)
{
    scan->disk = disk;
    scan->visit = visit;
    scan->leave = leave;
    crumb_scan_start(scan);
}
