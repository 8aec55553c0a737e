#include "threads/reader.h"
#include "threads/thread.h"
#include "threads/writer.h"

#include <crumb/disk/client.h>
#include <crumb/disk/disk.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#define FIRST_LOAD_NS (500 * CRUMB_MS)
#define LEAST_QUEUE_BYTES (4 << 20)
#define MOST_BYTES_PER_OBJECT 24
#define FIRST_COUNTERS 1024

/* Of one worker. More than the disk holds would only push itself out. */
static uint64_t write_queue_bytes(const struct crumb_config *config)
{
    uint64_t bytes = CRUMB_MAX(CRUMB_DISK_QUEUE_BYTES / config->workers, LEAST_QUEUE_BYTES);
    return crumb_round_up(CRUMB_MIN(bytes, config->store.disk.size_bytes), CRUMB_DISK_BLOCK_BYTES);
}

static uint64_t asked_queue_bytes(void)
{
    return crumb_queue_size_for(CRUMB_DISK_WAITING_READS, sizeof(struct crumb_disk_read));
}

static uint64_t job_queue_bytes(void)
{
    return crumb_queue_size_for(CRUMB_DISK_DEPTH, sizeof(void *));
}

static uint64_t client_bytes(uint64_t write_bytes)
{
    return crumb_round_up(CRUMB_DISK_DEPTH * CRUMB_READ_BUFFER_BYTES + asked_queue_bytes() +
                              2 * job_queue_bytes() + write_bytes,
                          CRUMB_DISK_BLOCK_BYTES);
}

uint64_t crumb_disk_memory_bytes(const struct crumb_config *config)
{
    if (!crumb_has_disk(&config->store.disk))
        return 0;
    return config->workers * client_bytes(write_queue_bytes(config)) + client_bytes(0) +
           2 * CRUMB_BATCH_BYTES + config->store.disk.objects * MOST_BYTES_PER_OBJECT;
}

static uint8_t *place_queue(struct crumb_queue *queue, uint8_t *at, uint64_t size)
{
    queue->bytes = at;
    queue->size = size;
    return at + size;
}

static bool open_client(struct crumb_disk_client *client, uint64_t write_bytes)
{
    client->memory = aligned_alloc(CRUMB_DISK_BLOCK_BYTES, client_bytes(write_bytes));
    if (client->memory == NULL)
        return false;
    uint8_t *at = client->memory + CRUMB_DISK_DEPTH * CRUMB_READ_BUFFER_BYTES;
    at = place_queue(&client->asked, at, asked_queue_bytes());
    at = place_queue(&client->done, at, job_queue_bytes());
    at = place_queue(&client->idle, at, job_queue_bytes());
    place_queue(&client->writes, at, write_bytes);
    /* Touched now, so that no worker waits for a page fault. */
    memset(client->asked.bytes, 0, (size_t)(at + write_bytes - client->asked.bytes));
    for (unsigned i = 0; i < CRUMB_DISK_DEPTH; i++) {
        client->jobs[i].client = client;
        client->jobs[i].buffer = client->memory + i * CRUMB_READ_BUFFER_BYTES;
        crumb_queue_push(&client->idle, &client->jobs[i]);
    }
    return true;
}

static void *allocate_aligned(size_t size_bytes)
{
    void *memory = aligned_alloc(64, size_bytes);
    return memory != NULL ? memset(memory, 0, size_bytes) : NULL;
}

/* The control thread only reads, so its queue of writes is a token one. */
static bool open_clients(struct crumb_disk *disk, const struct crumb_config *config)
{
    const unsigned workers = config->workers;
    disk->clients = allocate_aligned((workers + 1) * sizeof(*disk->clients));
    if (disk->clients == NULL)
        return false;
    disk->client_count = workers + 1;
    for (unsigned i = 0; i <= workers; i++) {
        disk->clients[i].disk = disk;
        disk->clients[i].number = i;
        if (!open_client(&disk->clients[i], i < workers ? write_queue_bytes(config) : 8))
            return false;
    }
    return true;
}

static size_t counter_bytes(const struct crumb_disk *disk)
{
    return (CRUMB_DISK_COUNTERS_PER_OBJECT * disk->log.limits.objects + FIRST_COUNTERS) *
           sizeof(*disk->counters.slots);
}

static bool open_counters(struct crumb_disk *disk)
{
    void *slots = mmap(NULL, counter_bytes(disk), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    disk->counters =
        (struct crumb_disk_counters){slots != MAP_FAILED ? slots : NULL, FIRST_COUNTERS};
    return disk->counters.slots != NULL;
}

struct crumb_disk *crumb_disk_open(const struct crumb_config *config,
                                   const struct crumb_disk_options *options,
                                   struct crumb_error *error)
{
    struct crumb_disk *disk = allocate_aligned(sizeof(*disk));
    if (disk == NULL) {
        crumb_fail(error, "no memory for the disk");
        return NULL;
    }
    disk->options = *options;
    disk->restoring_workers = config->workers;
    snprintf(disk->path, sizeof(disk->path), "%s", config->disk_path);
    for (unsigned i = 0; i < config->core_count; i++)
        CPU_SET(config->cores[i], &disk->taken_cores);
    pthread_mutex_init(&disk->wake_lock, NULL);
    disk->reader.event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    disk->writer.event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    bool good = crumb_log_open(&disk->log, disk->path, &config->store.disk, options->plain, error);
    if (good &&
        (disk->reader.event_fd < 0 || disk->writer.event_fd < 0 ||
         !crumb_batch_open(&disk->batch, &disk->log, &disk->user.key, &disk->writer.stats) ||
         !open_clients(disk, config) || !open_counters(disk) || !crumb_reader_open(disk)))
        good = crumb_fail(error, "cannot set up the disk: %s; lower store.disk.objects or workers",
                          strerror(errno));
    if (good)
        return disk;
    crumb_disk_close(disk);
    return NULL;
}

bool crumb_disk_start(struct crumb_disk *disk, const struct crumb_disk_user *user,
                      struct crumb_error *error)
{
    disk->user = *user;
    if (!crumb_disk_thread_start(disk, &disk->reader, "crumb-read", crumb_reader_run, error) ||
        !crumb_disk_thread_start(disk, &disk->writer, "crumb-write", crumb_writer_run, error))
        return false;
    uint64_t until_ns = crumb_clock_ns(CLOCK_MONOTONIC) + FIRST_LOAD_NS;
    while (!crumb_disk_is_loaded(disk) && crumb_clock_ns(CLOCK_MONOTONIC) < until_ns)
        nanosleep(&(struct timespec){0, CRUMB_MS / 4}, NULL);
    return true;
}

static void set_stop_time(struct crumb_disk *disk)
{
    if (disk->stop_by_ns == 0)
        disk->stop_by_ns = crumb_clock_ns(CLOCK_MONOTONIC) + CRUMB_DISK_STOP_SECONDS * CRUMB_SECOND;
}

void crumb_disk_begin_stop(struct crumb_disk *disk)
{
    set_stop_time(disk);
    disk->saves = CRUMB_PEEK(disk->restoring_workers) == 0 ||
                  (crumb_disk_is_loaded(disk) && disk->saved_count == 0);
}

void crumb_disk_stop(struct crumb_disk *disk)
{
    set_stop_time(disk);
    __atomic_store_n(&disk->stopping, true, __ATOMIC_RELEASE);
    bool ended = crumb_disk_thread_join(&disk->writer, disk->stop_by_ns);
    ended &= crumb_disk_thread_join(&disk->reader, disk->stop_by_ns + 10 * CRUMB_MS);
    pthread_mutex_lock(&disk->wake_lock);
    disk->user.wake = NULL;
    disk->user.count = NULL;
    pthread_mutex_unlock(&disk->wake_lock);
    if (ended)
        return;
    disk->abandoned = true;
    if (disk->options.warn != NULL)
        disk->options.warn("the disk did not finish in time; its last writes may be lost");
}

void crumb_disk_close(struct crumb_disk *disk)
{
    if (disk == NULL)
        return;
    crumb_disk_stop(disk);
    if (disk->abandoned)
        return;
    crumb_reader_close(disk);
    if (disk->counters.slots != NULL)
        munmap(disk->counters.slots, counter_bytes(disk));
    for (unsigned i = 0; i < disk->client_count; i++)
        free(disk->clients[i].memory);
    free(disk->clients);
    free(disk->saved);
    crumb_batch_close(&disk->batch);
    crumb_log_close(&disk->log);
    close(disk->reader.event_fd);
    close(disk->writer.event_fd);
    pthread_mutex_destroy(&disk->wake_lock);
    free(disk);
}

bool crumb_disk_is_loaded(const struct crumb_disk *disk)
{
    return __atomic_load_n(&disk->loaded, __ATOMIC_ACQUIRE);
}

static uint64_t index_bytes(const struct crumb_disk *disk)
{
    bool counts = crumb_disk_upper(&disk->clients[0]) > 1; /* until then they are not touched */
    return CRUMB_PEEK(disk->log.index.bytes) +
           (counts ? CRUMB_PEEK(disk->counters.count) * sizeof(*disk->counters.slots) : 0);
}

uint64_t crumb_disk_stat(const struct crumb_disk *disk, enum crumb_stat stat)
{
    switch (stat) {
    case CRUMB_GAUGE_DISK_OBJECTS:
        return CRUMB_PEEK(disk->log.objects);
    case CRUMB_GAUGE_DISK_BYTES:
        return CRUMB_PEEK(disk->log.bytes);
    case CRUMB_GAUGE_DISK_CAPACITY_BYTES:
        return disk->log.limits.size_bytes;
    case CRUMB_GAUGE_DISK_INDEX_BYTES:
        return index_bytes(disk);
    case CRUMB_GAUGE_DISK_LOADING:
        return !crumb_disk_is_loaded(disk) || CRUMB_PEEK(disk->restoring_workers) > 0;
    default:
        return CRUMB_PEEK(disk->reader.stats.values[stat]) +
               CRUMB_PEEK(disk->writer.stats.values[stat]);
    }
}

const char *crumb_disk_method(const struct crumb_disk *disk)
{
    if (crumb_reader_uses_ring(disk))
        return disk->log.direct ? "io_uring and direct I/O" : "io_uring and the page cache";
    return disk->log.direct ? "plain reads and direct I/O" : "plain reads and the page cache";
}

void crumb_disk_start_task(struct crumb_disk *disk, const struct crumb_disk_purge *purge)
{
    disk->task_purges = purge != NULL;
    if (purge != NULL)
        disk->purge = *purge;
    __atomic_store_n(&disk->tasks_started, disk->tasks_started + 1, __ATOMIC_RELEASE);
    crumb_disk_thread_wake(&disk->writer);
}

bool crumb_disk_task_is_done(const struct crumb_disk *disk)
{
    return __atomic_load_n(&disk->tasks_done, __ATOMIC_ACQUIRE) == disk->tasks_started;
}

const struct crumb_disk_purge *crumb_disk_last_purge(const struct crumb_disk *disk)
{
    return &disk->purge;
}
