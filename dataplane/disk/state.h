/* What a disk is made of, for its clients' code and its two threads. */
#pragma once

#include "log/batch.h"
#include "queue.h"

#include <crumb/disk/counters.h>

#include <time.h>

/* Of the time to stop, what is left for the writer to empty the queues and to sync. */
#define CRUMB_LAST_WRITES_NS (3 * CRUMB_SECOND)
/* The longest record, from the block in which it starts. */
#define CRUMB_READ_BUFFER_BYTES (4 * (size_t)CRUMB_DISK_BLOCK_BYTES)

/* A read that has a buffer. It goes round: from `idle` to the reader, and by `done` back. */
struct crumb_disk_job {
    struct crumb_disk_result result;
    struct crumb_disk_client *client;
    struct crumb_segment *segment; /* held while the read is under way */
    struct crumb_place place;
    uint64_t seed;
    uint8_t *buffer;
};

/* An item of the queue of writes. */
struct crumb_disk_write {
    uint64_t wall_ns, fresh_ns;
    uint32_t count; /* of a name that is saved */
    uint16_t wire_size, name_at, name_size, key_size;
    bool saved; /* it goes to the list of what was in memory, and `wire` is just its name */
    uint8_t wire[];
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): threads do not share lines */
struct crumb_disk_client {
    struct crumb_queue asked, done, idle, writes;
    uint64_t now_ns; /* as of its last flush */

    /* The client's own. */
    CRUMB_ALIGNED struct crumb_disk *disk;
    unsigned number;
    unsigned waiting;     /* reads whose results it has not taken */
    uint64_t progress_ns; /* when it last took one, or began to wait */
    struct crumb_disk_job *current;
    bool tell_reader, tell_writer;
    size_t next_saved;
    struct crumb_disk_job jobs[CRUMB_DISK_DEPTH];
    uint8_t *memory;
};

struct crumb_disk_thread {
    CRUMB_ALIGNED bool sleeping;
    int event_fd;
    bool running;
    pthread_t id;
    uint64_t warned_ns;
    struct crumb_stats stats;
};

struct crumb_disk {
    struct crumb_disk_thread reader, writer;
    struct crumb_disk_client *clients;
    unsigned client_count;
    struct crumb_disk_options options;
    cpu_set_t taken_cores; /* by pinned workers */
    char path[CRUMB_MAX_PATH_BYTES];

    struct crumb_disk_user user;
    pthread_mutex_t wake_lock; /* so that a thread that was given up on never calls the user */
    struct crumb_log log;
    struct crumb_log_batch batch;
    struct crumb_disk_counters counters;
    struct crumb_reader *reading;

    /* The writer sets `loaded` once `saved` is complete, and frees that when no worker needs it. */
    bool loaded;
    struct crumb_disk_saved *saved;
    size_t saved_count;
    unsigned restoring_workers;

    struct crumb_disk_purge purge;
    bool task_purges;
    uint64_t tasks_started, tasks_done;
    uint64_t stop_by_ns; /* 0 until the stop begins */
    bool saves;          /* memory had been restored by then, so its list may be replaced */
    bool stopping;
    bool abandoned; /* a thread did not end in time, and may still use all this */
};

static inline uint64_t crumb_clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * CRUMB_SECOND + (uint64_t)now.tv_nsec;
}
