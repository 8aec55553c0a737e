#include "saved.h"
#include "dataplane/disk/threads/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define SALT 0
#define MOST_SHARE 4 /* the list takes at most one part in so many of the disk */

void crumb_saved_load(struct crumb_disk *disk, struct crumb_list *list)
{
    const struct crumb_folder *folder = &disk->log.folder;
    int fd = crumb_folder_open_file(folder, CRUMB_SAVED_FILE, O_RDONLY);
    if (fd < 0)
        return;
    uint64_t bytes = crumb_folder_file_bytes(folder, CRUMB_SAVED_FILE);
    size_t most = bytes / CRUMB_ENTRY_HEADER_BYTES;
    disk->saved = most > 0 ? malloc(most * sizeof(*disk->saved)) : NULL;
    crumb_list_start(list, fd, SALT, bytes);
    struct crumb_list_entry entry;
    while (disk->saved != NULL && disk->saved_count < most && crumb_list_next(list, &entry)) {
        uint64_t hash = crumb_hash(&disk->user.key, crumb_entry_key(&entry));
        if (crumb_index_may_have(&disk->log.index, hash))
            disk->saved[disk->saved_count++] =
                (struct crumb_disk_saved){hash, entry.value & ~CRUMB_SAVED_IN_MEMORY,
                                          (entry.value & CRUMB_SAVED_IN_MEMORY) != 0};
    }
    crumb_add(&disk->writer.stats, CRUMB_STAT_DISK_DAMAGED, list->damaged);
    close(fd);
}

static void begin(const struct crumb_disk *disk, struct crumb_saving *saving)
{
    int fd =
        crumb_folder_open_file(&disk->log.folder, CRUMB_SAVING_FILE, O_WRONLY | O_CREAT | O_TRUNC);
    saving->file = fd >= 0 ? fdopen(fd, "w") : NULL;
    if (saving->file != NULL)
        return;
    saving->failure = errno;
    if (fd >= 0)
        close(fd);
}

void crumb_saving_add(struct crumb_disk *disk, struct crumb_saving *saving,
                      const struct crumb_list_entry *entry)
{
    if (saving->file == NULL && saving->failure == 0)
        begin(disk, saving);
    size_t size = crumb_entry_bytes(entry->name.size);
    if (saving->failure != 0 || saving->bytes + size > disk->log.limits.size_bytes / MOST_SHARE)
        return;
    uint8_t bytes[CRUMB_MAX_ENTRY_BYTES];
    crumb_entry_encode(bytes, entry, SALT);
    if (fwrite(bytes, size, 1, saving->file) != 1)
        saving->failure = errno;
    saving->bytes += size;
}

static void visit(struct crumb_scan *scan, const struct crumb_list_entry *entry,
                  struct crumb_place place)
{
    struct crumb_disk *disk = scan->disk;
    const struct crumb_bytes key = crumb_entry_key(entry);
    const uint64_t hash = crumb_hash(&disk->user.key, key);
    pthread_mutex_lock(&disk->wake_lock);
    uint32_t count = disk->user.count != NULL ? disk->user.count(disk->user.context, hash) : 0;
    pthread_mutex_unlock(&disk->wake_lock);
    if (count != 0 && crumb_log_points_at(&disk->log, hash, place))
        crumb_saving_add(disk, scan->context,
                         &(struct crumb_list_entry){key, key.size, key.size, .value = count});
}

/* The table of counters has no names, so they are looked up from the log's. */
void crumb_saving_add_counters(struct crumb_disk *disk, struct crumb_saving *saving,
                               struct crumb_scan *scan)
{
    scan->visit = visit;
    scan->leave = NULL;
    scan->context = saving;
    crumb_scan_start(scan);
    while (crumb_clock_ns(CLOCK_MONOTONIC) + CRUMB_LAST_WRITES_NS < disk->stop_by_ns &&
           crumb_scan_step(scan))
        continue;
    crumb_scan_end(scan);
}

void crumb_saving_finish(struct crumb_disk *disk, struct crumb_saving *saving)
{
    struct crumb_log *log = &disk->log;
    uint64_t old_bytes = crumb_folder_file_bytes(&log->folder, CRUMB_SAVED_FILE);
    if (saving->file == NULL) {
        unlinkat(log->folder.fd, CRUMB_SAVED_FILE, 0);
    } else {
        crumb_log_make_room(log, saving->bytes - CRUMB_MIN(old_bytes, saving->bytes), 0, NULL);
        if (fflush(saving->file) != 0 || fdatasync(fileno(saving->file)) != 0)
            saving->failure = errno;
        fclose(saving->file);
        /* Part of a list is of use too. */
        if (renameat(log->folder.fd, CRUMB_SAVING_FILE, log->folder.fd, CRUMB_SAVED_FILE) != 0 ||
            fsync(log->folder.fd) != 0)
            saving->failure = errno;
    }
    if (saving->failure != 0)
        crumb_disk_thread_warn(disk, &disk->writer, CRUMB_STAT_DISK_ERRORS,
                               "cannot list all that is in memory", saving->failure);
}
