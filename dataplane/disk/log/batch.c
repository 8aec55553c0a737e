#include "batch.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* Under a bound on objects, a segment ends at this share of them, so that few go at once. */
#define SEGMENTS_OF_OBJECTS 128
#define DROPS_FOR_SPACE 2 /* that one write may make on a full file system */

bool crumb_batch_open(struct crumb_log_batch *batch, struct crumb_log *log,
                      const struct crumb_hash_key *key, struct crumb_stats *stats)
{
    *batch = (struct crumb_log_batch){
        .log = log,
        .key = key,
        .stats = stats,
        .data = aligned_alloc(CRUMB_DISK_BLOCK_BYTES, CRUMB_BATCH_BYTES),
        .names = malloc(CRUMB_BATCH_BYTES), /* an entry is never longer than its record */
        .names_fd = -1,
        .may_continue = true,
    };
    return batch->data != NULL && batch->names != NULL;
}

void crumb_batch_close(struct crumb_log_batch *batch)
{
    if (batch->segment != NULL)
        close(batch->names_fd);
    free(batch->data);
    free(batch->names);
}

static void set_segment(struct crumb_log_batch *batch, struct crumb_segment *segment)
{
    pthread_mutex_lock(&batch->log->lock);
    batch->segment = segment;
    batch->start =
        segment != NULL ? crumb_round_up(segment->data_bytes, CRUMB_DISK_BLOCK_BYTES) : 0;
    batch->data_size = 0;
    pthread_mutex_unlock(&batch->log->lock);
    batch->names_size = batch->objects = batch->segment_objects = 0;
}

static void leave_segment(struct crumb_log_batch *batch)
{
    bool is_empty = batch->segment->names_bytes == 0;
    close(batch->names_fd);
    set_segment(batch, NULL);
    batch->unsynced = false;
    if (is_empty)
        crumb_log_drop_newest(batch->log);
}

/* After a failure: takes the batch's objects out of the index again. */
static void abandon(struct crumb_log_batch *batch)
{
    struct crumb_segment *segment = batch->segment;
    struct crumb_bytes rest = {batch->names, batch->names_size};
    for (struct crumb_list_entry entry; crumb_entry_decode(rest, segment->id.salt, &entry);) {
        struct crumb_place place = {segment->ordinal,
                                    .offset = (uint64_t)entry.value * CRUMB_RECORD_UNIT_BYTES};
        crumb_log_remove(batch->log, crumb_hash(batch->key, crumb_entry_key(&entry)), place);
        rest.at += crumb_entry_bytes(entry.name.size);
        rest.size -= crumb_entry_bytes(entry.name.size);
    }
    crumb_add(batch->stats, CRUMB_STAT_DISK_NOT_WRITTEN, (int64_t)batch->objects);
    /* A purge reads only as far as `names_bytes`, so no entry may stay beyond that. */
    if (ftruncate(batch->names_fd, (off_t)segment->names_bytes) != 0 ||
        ftruncate(segment->fd, (off_t)segment->data_bytes) != 0)
        crumb_folder_remove(&batch->log->folder, segment->id);
    fdatasync(segment->fd);
    fdatasync(batch->names_fd);
    leave_segment(batch);
}

/* A file system that is full before store.disk.size is reached gets its room from the log too. */
static bool write_making_space(struct crumb_log_batch *batch, int fd, struct crumb_bytes bytes,
                               uint64_t offset)
{
    for (unsigned drops = 0; !crumb_write_at(fd, bytes, offset); drops++) {
        batch->failure = errno;
        if ((errno != ENOSPC && errno != EDQUOT) || drops == DROPS_FOR_SPACE ||
            batch->log->count < 2)
            return false;
        crumb_log_drop_oldest(batch->log);
    }
    return true;
}

/* Records go first, so that an entry seldom points at nothing. The last block, if it is not full,
 * stays in the batch and is written again with more. */
static void write_out(struct crumb_log_batch *batch)
{
    if (batch->objects == 0)
        return;
    struct crumb_segment *segment = batch->segment;
    assert(segment != NULL);
    size_t padded = crumb_round_up(batch->data_size, CRUMB_DISK_BLOCK_BYTES);
    memset(batch->data + batch->data_size, 0, padded - batch->data_size);
    uint64_t names_at = crumb_round_up(segment->names_bytes, CRUMB_ENTRY_UNIT_BYTES);
    uint64_t data_end = batch->start + padded, names_end = names_at + batch->names_size;
    crumb_log_make_room(
        batch->log, data_end + names_end - segment->data_bytes - segment->names_bytes, 0, segment);
    if (!write_making_space(batch, segment->fd, (struct crumb_bytes){batch->data, padded},
                            batch->start) ||
        !write_making_space(batch, batch->names_fd,
                            (struct crumb_bytes){batch->names, batch->names_size}, names_at)) {
        abandon(batch);
        return;
    }
    crumb_log_resize(batch->log, segment, data_end, names_end);
    crumb_add(batch->stats, CRUMB_STAT_DISK_WRITTEN, (int64_t)batch->objects);
    crumb_add(batch->stats, CRUMB_STAT_DISK_WRITTEN_BYTES, (int64_t)(padded + batch->names_size));
    size_t whole = batch->data_size / CRUMB_DISK_BLOCK_BYTES * CRUMB_DISK_BLOCK_BYTES;
    pthread_mutex_lock(&batch->log->lock);
    memmove(batch->data, batch->data + whole, batch->data_size - whole);
    batch->start += whole;
    batch->data_size -= whole;
    pthread_mutex_unlock(&batch->log->lock);
    batch->names_size = batch->objects = 0;
    batch->unsynced = true;
}

void crumb_batch_sync(struct crumb_log_batch *batch)
{
    write_out(batch);
    if (!batch->unsynced)
        return;
    if (fdatasync(batch->segment->fd) != 0 || fdatasync(batch->names_fd) != 0 ||
        (batch->new_files && fsync(batch->log->folder.fd) != 0))
        batch->failure = errno;
    batch->unsynced = batch->new_files = false;
}

void crumb_batch_end_segment(struct crumb_log_batch *batch)
{
    crumb_batch_sync(batch);
    if (batch->segment != NULL)
        leave_segment(batch);
}

/* Carrying on in the last run's segment keeps many short runs from making many segments. */
static bool begin_segment(struct crumb_log_batch *batch)
{
    struct crumb_log *log = batch->log;
    struct crumb_segment *segment = crumb_log_newest(log);
    bool continues = batch->may_continue && segment != NULL &&
                     segment->data_bytes + segment->names_bytes < log->segment_bytes / 2;
    batch->may_continue = false;
    if (!continues)
        segment = crumb_log_add_segment(log);
    batch->names_fd = segment != NULL ? crumb_log_open_names(log, segment) : -1;
    if (batch->names_fd < 0) {
        batch->failure = errno;
        if (segment != NULL && !continues)
            crumb_log_drop_newest(log);
        if (batch->failure == ENOSPC && log->count > 0)
            crumb_log_drop_oldest(log);
        return false;
    }
    batch->new_files = true;
    set_segment(batch, segment);
    return true;
}

static bool make_room(struct crumb_log_batch *batch, size_t record_bytes)
{
    const struct crumb_log *log = batch->log;
    if (batch->segment != NULL &&
        (batch->start + batch->data_size + record_bytes > log->segment_bytes ||
         batch->segment_objects > log->limits.objects / SEGMENTS_OF_OBJECTS))
        crumb_batch_end_segment(batch);
    if (batch->data_size + record_bytes > CRUMB_BATCH_BYTES)
        write_out(batch);
    crumb_log_make_room(batch->log, 0, 1, batch->segment);
    return batch->segment != NULL || begin_segment(batch);
}

void crumb_batch_add(struct crumb_log_batch *batch, const struct crumb_disk_object *object,
                     uint64_t wall_ns)
{
    size_t record_bytes = crumb_record_bytes(object->wire.size);
    if (!make_room(batch, record_bytes)) {
        crumb_count(batch->stats, CRUMB_STAT_DISK_NOT_WRITTEN);
        return;
    }
    const struct crumb_segment *segment = batch->segment;
    const struct crumb_place place = {segment->ordinal, (uint32_t)record_bytes,
                                      batch->start + batch->data_size};
    const struct crumb_list_entry entry = {
        .name = object->name,
        .key_size = object->key_size,
        .wire_size = object->wire.size,
        .value = (uint32_t)(place.offset / CRUMB_RECORD_UNIT_BYTES),
    };
    crumb_record_encode(batch->data + batch->data_size, object, segment->id.salt + place.offset,
                        wall_ns);
    crumb_entry_encode(batch->names + batch->names_size, &entry, segment->id.salt);
    pthread_mutex_lock(&batch->log->lock);
    batch->data_size += record_bytes;
    pthread_mutex_unlock(&batch->log->lock);
    batch->names_size += crumb_entry_bytes(object->name.size);
    batch->objects++;
    batch->segment_objects++;
    if (!crumb_log_insert(batch->log, crumb_hash(batch->key, crumb_entry_key(&entry)), place))
        crumb_count(batch->stats, CRUMB_STAT_DISK_NOT_WRITTEN);
}
