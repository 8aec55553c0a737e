#include "writer.h"
#include "tasks/saved.h"
#include "tasks/tasks.h"
#include "thread.h"

#include <stdlib.h>

#define SYNC_NS CRUMB_SECOND
/* After a failed write, objects are left out for this long. */
#define PAUSE_NS (250 * CRUMB_MS)
/* While objects keep coming the thread naps, so that no worker needs a system call to wake it. */
#define NAP_NS CRUMB_MS
#define NAPS 20
#define BYTES_PER_TURN (256 << 10)
#define TYPICAL_RECORD_BYTES 8192
#define LEAST_COUNTERS 1024

enum activity { LOADING, PURGING, IDLE };

struct writer {
    struct crumb_disk *disk;
    enum activity activity;
    uint64_t task; /* the one that is being done */
    uint64_t now_ns, sync_ns, paused_until_ns;
    struct crumb_saving saving;
    struct crumb_scan scan;
};

static void report_failure(struct writer *writer)
{
    struct crumb_disk *disk = writer->disk;
    if (disk->batch.failure == 0)
        return;
    crumb_disk_thread_warn(disk, &disk->writer, CRUMB_STAT_DISK_ERRORS, "cannot be written",
                           disk->batch.failure);
    disk->batch.failure = 0;
    if (disk->batch.segment == NULL)
        writer->paused_until_ns = writer->now_ns + PAUSE_NS;
}

static void take_write(struct writer *writer, const struct crumb_disk_write *write)
{
    struct crumb_disk *disk = writer->disk;
    const struct crumb_disk_object object = {{write->wire, write->wire_size},
                                             {write->wire + write->name_at, write->name_size},
                                             write->key_size,
                                             write->fresh_ns};
    if (write->saved) {
        const struct crumb_list_entry entry = {object.name, object.key_size, object.wire.size,
                                               .value = write->count};
        crumb_saving_add(disk, &writer->saving, &entry);
    } else if (writer->now_ns < writer->paused_until_ns) {
        crumb_count(&disk->writer.stats, CRUMB_STAT_DISK_NOT_WRITTEN);
    } else {
        if (crumb_batch_is_synced(&disk->batch))
            writer->sync_ns = writer->now_ns + SYNC_NS;
        crumb_batch_add(&disk->batch, &object, write->wall_ns);
        report_failure(writer);
    }
}

/* Takes from each client what it has queued by now, up to about `most_bytes`. */
static bool take_writes(struct writer *writer, uint64_t most_bytes)
{
    bool any = false;
    for (unsigned i = 0; i < writer->disk->client_count; i++) {
        struct crumb_queue *queue = &writer->disk->clients[i].writes;
        uint64_t used = crumb_queue_used(queue);
        for (uint64_t end = queue->taken + CRUMB_MIN(used, most_bytes); queue->taken < end;) {
            take_write(writer, crumb_queue_first(queue));
            crumb_queue_take(queue);
            any = true;
        }
    }
    return any;
}

static void sync_now(struct writer *writer)
{
    crumb_batch_sync(&writer->disk->batch);
    report_failure(writer);
}

/* There are counters for so many objects as fit, if they are like those that the disk holds. */
static void fit_counters(struct crumb_disk *disk)
{
    const struct crumb_log *log = &disk->log;
    uint64_t objects = CRUMB_PEEK(log->objects);
    uint64_t record_bytes = objects > 0 && log->bytes >= log->segment_bytes
                                ? CRUMB_MAX(log->bytes / objects, 1)
                                : TYPICAL_RECORD_BYTES;
    uint64_t wanted = CRUMB_DISK_COUNTERS_PER_OBJECT *
                      CRUMB_MIN(log->limits.size_bytes / record_bytes, log->limits.objects);
    wanted = CRUMB_MAX(wanted, LEAST_COUNTERS);
    if (2 * wanted > 3 * disk->counters.count || 4 * wanted < 3 * disk->counters.count)
        CRUMB_POKE(disk->counters.count, wanted);
}

static bool has_task(struct crumb_disk *disk)
{
    return __atomic_load_n(&disk->tasks_started, __ATOMIC_ACQUIRE) != disk->tasks_done;
}

static void finish_task(struct writer *writer)
{
    writer->activity = IDLE;
    __atomic_store_n(&writer->disk->tasks_done, writer->task, __ATOMIC_RELEASE);
    struct crumb_disk *disk = writer->disk;
    pthread_mutex_lock(&disk->wake_lock);
    if (disk->user.wake != NULL)
        disk->user.wake(disk->user.context, disk->client_count - 1);
    pthread_mutex_unlock(&disk->wake_lock);
}

static void start_task(struct writer *writer)
{
    struct crumb_disk *disk = writer->disk;
    writer->task = __atomic_load_n(&disk->tasks_started, __ATOMIC_ACQUIRE);
    take_writes(writer, UINT64_MAX);
    if (!disk->task_purges) {
        finish_task(writer);
        return;
    }
    sync_now(writer);
    writer->activity = PURGING;
    crumb_purge_start(&writer->scan, disk);
}

/* Returns whether there was anything to do. */
static bool step_activity(struct writer *writer)
{
    struct crumb_disk *disk = writer->disk;
    if (writer->activity == IDLE) {
        if (!has_task(disk))
            return false;
        start_task(writer);
    } else if (crumb_scan_step(&writer->scan)) {
        return true;
    } else if (writer->activity == PURGING) {
        finish_task(writer);
    } else {
        crumb_saved_load(disk, &writer->scan.list);
        writer->activity = IDLE;
        __atomic_store_n(&disk->loaded, true, __ATOMIC_RELEASE);
    }
    return true;
}

static bool has_work(struct crumb_disk *disk)
{
    bool has = has_task(disk) || CRUMB_PEEK(disk->stopping);
    for (unsigned i = 0; i < disk->client_count; i++)
        has |= crumb_queue_used(&disk->clients[i].writes) > 0;
    return has;
}

static void rest(struct writer *writer, unsigned idle_turns)
{
    struct crumb_disk *disk = writer->disk;
    if (disk->saved != NULL && __atomic_load_n(&disk->restoring_workers, __ATOMIC_ACQUIRE) == 0) {
        free(disk->saved);
        disk->saved = NULL;
    }
    if (idle_turns < NAPS) {
        nanosleep(&(struct timespec){0, NAP_NS}, NULL);
        return;
    }
    uint64_t left_ns = writer->sync_ns - CRUMB_MIN(writer->sync_ns, writer->now_ns);
    crumb_disk_thread_sleep(disk, &disk->writer, has_work, -1,
                            crumb_batch_is_synced(&disk->batch) ? -1
                                                                : (int)(left_ns / CRUMB_MS) + 1);
}

void *crumb_writer_run(void *context)
{
    struct crumb_disk *disk = context;
    struct writer writer = {.disk = disk, .activity = LOADING};
    crumb_load_start(&writer.scan, disk);
    for (unsigned idle_turns = 0; !__atomic_load_n(&disk->stopping, __ATOMIC_ACQUIRE);) {
        writer.now_ns = crumb_clock_ns(CLOCK_MONOTONIC);
        bool worked = take_writes(&writer, BYTES_PER_TURN);
        if (!crumb_batch_is_synced(&disk->batch) && writer.now_ns >= writer.sync_ns)
            sync_now(&writer);
        worked |= step_activity(&writer);
        fit_counters(disk);
        idle_turns = worked ? 0 : CRUMB_MIN(idle_turns + 1, NAPS);
        if (!worked)
            rest(&writer, idle_turns);
    }
    crumb_scan_end(&writer.scan);
    take_writes(&writer, UINT64_MAX);
    crumb_batch_end_segment(&disk->batch);
    report_failure(&writer);
    if (disk->saves) {
        crumb_saving_add_counters(disk, &writer.saving, &writer.scan);
        crumb_saving_finish(disk, &writer.saving);
    }
    return NULL;
}
