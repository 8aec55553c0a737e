#include "reader.h"
#include "thread.h"

#include <liburing.h>

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct crumb_reader {
    struct io_uring ring;
    bool uses_ring;
    unsigned under_way;
    uint64_t clients_to_wake; /* a bit for each */
};

static_assert(CRUMB_MAX_WORKERS < 64, "a bit for each client");
static_assert(CRUMB_MAX_RECORD_BYTES + 64 + CRUMB_DISK_BLOCK_BYTES <= CRUMB_READ_BUFFER_BYTES,
              "any read fits");

static bool open_ring(struct io_uring *ring, unsigned entries)
{
    if (io_uring_queue_init(entries, ring, 0) != 0)
        return false;
    struct io_uring_probe *probe = io_uring_get_probe_ring(ring);
    bool reads = probe != NULL && io_uring_opcode_supported(probe, IORING_OP_READ);
    io_uring_free_probe(probe);
    if (!reads)
        io_uring_queue_exit(ring);
    return reads;
}

bool crumb_reader_open(struct crumb_disk *disk)
{
    struct crumb_reader *reader = disk->reading = calloc(1, sizeof(*reader));
    if (reader != NULL && !disk->options.plain)
        reader->uses_ring = open_ring(&reader->ring, disk->client_count * CRUMB_DISK_DEPTH);
    return reader != NULL;
}

void crumb_reader_close(struct crumb_disk *disk)
{
    if (disk->reading != NULL && disk->reading->uses_ring)
        io_uring_queue_exit(&disk->reading->ring);
    free(disk->reading);
}

bool crumb_reader_uses_ring(const struct crumb_disk *disk)
{
    return disk->reading->uses_ring;
}

static void hand_back(struct crumb_disk *disk, struct crumb_disk_job *job)
{
    disk->reading->clients_to_wake |= UINT64_C(1) << job->client->number;
    crumb_queue_push(&job->client->done, job);
}

static void wake_clients(struct crumb_disk *disk)
{
    uint64_t *clients = &disk->reading->clients_to_wake;
    if (*clients == 0)
        return;
    pthread_mutex_lock(&disk->wake_lock);
    for (; *clients != 0; *clients &= *clients - 1) {
        if (disk->user.wake != NULL)
            disk->user.wake(disk->user.context, (unsigned)__builtin_ctzll(*clients));
    }
    pthread_mutex_unlock(&disk->wake_lock);
}

/* Hands back the record in `bytes`. One that does not hold leaves the index. */
static void check(struct crumb_disk *disk, struct crumb_disk_job *job, struct crumb_bytes bytes)
{
    struct crumb_disk_object object;
    uint64_t hash = job->result.read.hash;
    if (!crumb_record_decode(bytes, job->seed, crumb_clock_ns(CLOCK_REALTIME), &object)) {
        if (crumb_log_remove(&disk->log, hash, job->place))
            crumb_disk_thread_warn(disk, &disk->reader, CRUMB_STAT_DISK_DAMAGED,
                                   "has torn or damaged records", 0);
    } else if (crumb_hash(&disk->user.key, (struct crumb_bytes){object.name.at, object.key_size}) ==
               hash) {
        job->result.object = object;
    }
    hand_back(disk, job);
}

/* `outcome` is the number of bytes read, or minus an errno. */
static void finish(struct crumb_disk *disk, struct crumb_disk_job *job, ssize_t outcome)
{
    crumb_log_release(&disk->log, job->segment);
    if (outcome < 0) {
        crumb_log_remove(&disk->log, job->result.read.hash, job->place);
        crumb_disk_thread_warn(disk, &disk->reader, CRUMB_STAT_DISK_ERRORS, "cannot be read",
                               (int)-outcome);
        hand_back(disk, job);
        return;
    }
    size_t skipped = CRUMB_MIN(job->place.offset % disk->log.read_unit_bytes, (size_t)outcome);
    check(disk, job, (struct crumb_bytes){job->buffer + skipped, (size_t)outcome - skipped});
}

static void read_from_file(struct crumb_disk *disk, struct crumb_disk_job *job)
{
    struct crumb_reader *reader = disk->reading;
    uint64_t unit = disk->log.read_unit_bytes, from = job->place.offset / unit * unit;
    size_t size = crumb_round_up(job->place.offset + job->place.size_bytes, unit) - from;
    struct io_uring_sqe *entry = reader->uses_ring ? io_uring_get_sqe(&reader->ring) : NULL;
    if (entry == NULL) {
        ssize_t got = pread(job->segment->fd, job->buffer, size, (off_t)from);
        finish(disk, job, got < 0 ? -errno : got);
        wake_clients(disk);
        return;
    }
    io_uring_prep_read(entry, job->segment->fd, job->buffer, (unsigned)size, from);
    io_uring_sqe_set_data(entry, job);
    reader->under_way++;
}

enum source { NOWHERE, CUT_OFF, IN_BATCH, IN_FILE };

/* Under the log's lock. Copies a record that is still in the batch, and holds the file of another.
 */
static enum source locate(struct crumb_disk *disk, struct crumb_disk_job *job)
{
    const struct crumb_log *log = &disk->log;
    const struct crumb_log_batch *batch = &disk->batch;
    job->place = crumb_index_find(&log->index, job->result.read.hash);
    if (job->place.size_bytes == 0)
        return NOWHERE;
    struct crumb_segment *segment = crumb_log_segment(log, job->place.segment);
    job->seed = segment->id.salt + job->place.offset;
    job->result.aging = CRUMB_PEEK(log->full) && (uint16_t)(segment->ordinal - log->first) + 1 <=
                                                     log->count * CRUMB_DISK_AGING_SHARE;
    if (segment == batch->segment && job->place.offset >= batch->start) {
        size_t at = job->place.offset - batch->start;
        job->place.size_bytes = (uint32_t)CRUMB_MIN(job->place.size_bytes, batch->data_size - at);
        memcpy(job->buffer, batch->data + at, job->place.size_bytes);
        return IN_BATCH;
    }
    if (job->place.offset >= segment->data_bytes)
        return CUT_OFF;
    segment->holds++;
    job->segment = segment;
    return IN_FILE;
}

static void begin(struct crumb_disk *disk, struct crumb_disk_job *job)
{
    if (job->result.read.asked_ns + disk->log.limits.time_ns < CRUMB_PEEK(job->client->now_ns)) {
        job->result.overdue = true;
        crumb_disk_thread_warn(disk, &disk->reader, CRUMB_OK,
                               "does not answer all reads within store.disk.time", 0);
        hand_back(disk, job);
        return;
    }
    pthread_mutex_lock(&disk->log.lock);
    enum source source = locate(disk, job);
    pthread_mutex_unlock(&disk->log.lock);
    if (source == CUT_OFF)
        crumb_log_remove(&disk->log, job->result.read.hash, job->place);
    if (source == IN_FILE)
        read_from_file(disk, job);
    else if (source == IN_BATCH)
        check(disk, job, (struct crumb_bytes){job->buffer, job->place.size_bytes});
    else
        hand_back(disk, job);
}

static bool can_begin(const struct crumb_disk_client *client)
{
    return crumb_queue_used(&client->asked) > 0 && crumb_queue_used(&client->idle) > 0;
}

static unsigned begin_reads(struct crumb_disk *disk, struct crumb_disk_client *client)
{
    unsigned count = 0;
    for (; count < CRUMB_BURST && can_begin(client); count++) {
        struct crumb_disk_job *job = crumb_queue_pop(&client->idle);
        const struct crumb_disk_read *read = crumb_queue_first(&client->asked);
        job->result = (struct crumb_disk_result){.read = *read};
        crumb_queue_take(&client->asked);
        begin(disk, job);
    }
    return count;
}

/* What the kernel does not take now stays in the ring for the next turn. */
static unsigned turn_ring(struct crumb_disk *disk)
{
    struct crumb_reader *reader = disk->reading;
    if (io_uring_sq_ready(&reader->ring) > 0)
        io_uring_submit(&reader->ring);
    struct io_uring_cqe *completions[CRUMB_BURST];
    unsigned count = io_uring_peek_batch_cqe(&reader->ring, completions, CRUMB_BURST);
    for (unsigned i = 0; i < count; i++)
        finish(disk, io_uring_cqe_get_data(completions[i]), completions[i]->res);
    io_uring_cq_advance(&reader->ring, count);
    reader->under_way -= count;
    return count;
}

static bool has_work(struct crumb_disk *disk)
{
    bool has = false;
    for (unsigned i = 0; i < disk->client_count; i++)
        has |= can_begin(&disk->clients[i]);
    return has && !CRUMB_PEEK(disk->stopping);
}

void *crumb_reader_run(void *context)
{
    struct crumb_disk *disk = context;
    struct crumb_reader *reader = disk->reading;
    for (;;) {
        bool stopping = CRUMB_PEEK(disk->stopping);
        if (stopping && reader->under_way == 0)
            return NULL;
        unsigned done = 0;
        for (unsigned i = 0; i < disk->client_count && !stopping; i++)
            done += begin_reads(disk, &disk->clients[i]);
        if (reader->under_way > 0)
            done += turn_ring(disk);
        wake_clients(disk);
        if (done == 0)
            crumb_disk_thread_sleep(disk, &disk->reader, has_work,
                                    reader->under_way > 0 ? reader->ring.ring_fd : -1,
                                    reader->under_way > 0 ? 10 : -1);
    }
}
