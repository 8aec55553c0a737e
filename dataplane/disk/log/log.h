/* The log: a queue of segments, each a file of records and a list of their names, and the index
 * over them. Records are added to the newest segment, and room is made by dropping the oldest.
 *
 * The writer thread alone adds and drops segments, so it reads their fields freely. The lock guards
 * what the reader thread uses too, and is never held across I/O. */
#pragma once

#include "dataplane/disk/files/folder.h"
#include "index.h"

#include <crumb/disk/types.h>

#include <pthread.h>

struct crumb_segment {
    struct crumb_segment_id id;
    uint16_t ordinal;
    int fd; /* of its records */
    uint64_t data_bytes, names_bytes;
    uint64_t objects; /* that the index finds in it */
    unsigned holds;   /* the log's own, and one for each read under way */
};

struct crumb_log {
    struct crumb_folder folder;
    struct crumb_disk_config limits;
    uint64_t segment_bytes; /* at which a segment ends */
    bool direct;            /* records bypass the page cache */
    uint32_t read_unit_bytes;
    uint64_t last_number;

    pthread_mutex_t lock;
    struct crumb_index index;
    struct crumb_segment *segments[CRUMB_DISK_SEGMENTS]; /* by ordinal */
    uint16_t first, count;

    /* Any thread may peek at these. */
    uint64_t objects;
    uint64_t bytes; /* of all files */
    bool full;      /* it has had to make room */
};

/* Opens the folder and its segments, and drops what no longer fits. The index is still empty. The
 * caller closes the log, also after a failure. */
bool crumb_log_open(struct crumb_log *log, const char *path, const struct crumb_disk_config *limits,
                    bool plain, struct crumb_error *error);
void crumb_log_close(struct crumb_log *log);

static inline bool crumb_log_has(const struct crumb_log *log, uint16_t ordinal)
{
    return (uint16_t)(ordinal - log->first) < log->count;
}

static inline struct crumb_segment *crumb_log_segment(const struct crumb_log *log, uint16_t ordinal)
{
    return log->segments[ordinal % CRUMB_DISK_SEGMENTS];
}

/* NULL if there is none. */
static inline struct crumb_segment *crumb_log_newest(const struct crumb_log *log)
{
    return log->count > 0 ? crumb_log_segment(log, log->first + log->count - 1) : NULL;
}

/* For the writer, which does not hold the lock. */

/* A new, empty segment. NULL with errno. */
struct crumb_segment *crumb_log_add_segment(struct crumb_log *log);
/* -1 with errno. */
int crumb_log_open_names(const struct crumb_log *log, const struct crumb_segment *segment);
void crumb_log_resize(struct crumb_log *log, struct crumb_segment *segment, uint64_t data_bytes,
                      uint64_t names_bytes);
void crumb_log_drop_oldest(struct crumb_log *log);
/* Removes the newest segment, which has no record. */
void crumb_log_drop_newest(struct crumb_log *log);
/* Drops what it must for so many more bytes and objects, but not `kept`, which may be NULL. */
void crumb_log_make_room(struct crumb_log *log, uint64_t bytes, uint64_t objects,
                         const struct crumb_segment *kept);

/* Points the hash at `place`, unless the index has a later one. False if it has no room. */
bool crumb_log_insert(struct crumb_log *log, uint64_t hash, struct crumb_place place);

/* For either thread, which does not hold the lock. */

bool crumb_log_points_at(struct crumb_log *log, uint64_t hash, struct crumb_place place);
/* Takes the hash out of the index if it is at `place`, and says whether it was. */
bool crumb_log_remove(struct crumb_log *log, uint64_t hash, struct crumb_place place);
void crumb_log_release(struct crumb_log *log, struct crumb_segment *segment);
