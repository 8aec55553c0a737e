/* Fills the index from the lists of names. No record is read until somebody asks for it. */
#include "dataplane/disk/threads/thread.h"
#include "tasks.h"

static void visit(struct crumb_scan *scan, const struct crumb_list_entry *entry,
                  struct crumb_place place)
{
    struct crumb_disk *disk = scan->disk;
    if (place.offset + place.size_bytes > crumb_scan_segment(scan)->data_bytes)
        return;
    /* An entry that the index has no room for is as good as dropped. */
    if (CRUMB_PEEK(disk->log.objects) >= disk->log.limits.objects ||
        !crumb_log_insert(&disk->log, crumb_hash(&disk->user.key, crumb_entry_key(entry)), place))
        CRUMB_POKE(disk->log.full, true);
}

static void leave(struct crumb_scan *scan)
{
    struct crumb_disk *disk = scan->disk;
    if (scan->list.failure != 0)
        crumb_disk_thread_warn(disk, &disk->writer, CRUMB_STAT_DISK_ERRORS, "cannot be read",
                               scan->list.failure);
    for (unsigned i = 0; i < scan->list.damaged; i++)
        crumb_disk_thread_warn(disk, &disk->writer, CRUMB_STAT_DISK_DAMAGED,
                               "has torn or damaged lists of names", 0);
}

void crumb_load_start(struct crumb_scan *scan, struct crumb_disk *disk)
{
    scan->disk = disk;
    scan->visit = visit;
    scan->leave = leave;
    crumb_scan_start(scan);
}
