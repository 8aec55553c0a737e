/* The end of the log, where records gather in memory until they make one large write. They are in
 * the index from the start, and the reader copies them from here. For the writer thread. */
#pragma once

#include "dataplane/disk/files/format.h"
#include "log.h"

#define CRUMB_BATCH_BYTES (1 << 20)

struct crumb_log_batch {
    struct crumb_log *log;
    const struct crumb_hash_key *key;
    struct crumb_stats *stats;

    /* Changed under the log's lock. `data` mirrors the segment's file from `start` on. */
    struct crumb_segment *segment; /* NULL until a record comes */
    uint64_t start;                /* a multiple of the block */
    size_t data_size;
    uint8_t *data;

    uint8_t *names; /* the entries of the records that are not yet written */
    size_t names_size;
    uint64_t objects, segment_objects;
    int names_fd;
    bool may_continue; /* the newest segment is from before the start, and sound as far as known */
    bool unsynced, new_files;
    int failure; /* the errno of the last thing that failed; the caller clears it */
};

/* The caller closes it, also after false, which means that there is no memory. */
bool crumb_batch_open(struct crumb_log_batch *batch, struct crumb_log *log,
                      const struct crumb_hash_key *key, struct crumb_stats *stats);
void crumb_batch_close(struct crumb_log_batch *batch);

/* These count the objects that are written, and those that are lost. */
void crumb_batch_add(struct crumb_log_batch *batch, const struct crumb_disk_object *object,
                     uint64_t wall_ns);
/* Writes what has gathered, and waits until all is safe from a power cut. */
void crumb_batch_sync(struct crumb_log_batch *batch);
/* The same, and then lets go of the segment. */
void crumb_batch_end_segment(struct crumb_log_batch *batch);

static inline bool crumb_batch_is_synced(const struct crumb_log_batch *batch)
{
    return batch->objects == 0 && !batch->unsynced;
}
