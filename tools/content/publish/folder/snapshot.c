#include "snapshot.h"

#include <errno.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

/* Two ticks of the slowest kernel clock, and the step of file systems that keep whole seconds. */
#define FINE_STAMP_NS (20 * CRUMB_MS)
#define COARSE_STAMP_NS (2 * CRUMB_SECOND)

bool crumb_snapshot_take(struct crumb_snapshot *snapshot, int descriptor)
{
    *snapshot = (struct crumb_snapshot){.is_open = true, .descriptor = descriptor};
    if (fstat(descriptor, &snapshot->status) == 0 && S_ISREG(snapshot->status.st_mode))
        return true;
    crumb_snapshot_close(snapshot);
    return false;
}

void crumb_snapshot_close(struct crumb_snapshot *snapshot)
{
    if (snapshot->is_open)
        close(snapshot->descriptor);
    snapshot->is_open = false;
}

static uint64_t nanoseconds(struct timespec time)
{
    return (uint64_t)time.tv_sec * CRUMB_SECOND + (uint64_t)time.tv_nsec;
}

/* A program can set the modification time back, but not the change time. */
static bool is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
           nanoseconds(a->st_mtim) == nanoseconds(b->st_mtim) &&
           nanoseconds(a->st_ctim) == nanoseconds(b->st_ctim);
}

bool crumb_snapshot_equal(const struct crumb_snapshot *a, const struct crumb_snapshot *b)
{
    return a->is_open && b->is_open && is_same(&a->status, &b->status);
}

uint64_t crumb_snapshot_unsettled_ns(const struct crumb_snapshot *snapshot)
{
    struct timespec today;
    clock_gettime(CLOCK_REALTIME, &today);
    uint64_t step_ns = snapshot->status.st_ctim.tv_nsec != 0 ? FINE_STAMP_NS : COARSE_STAMP_NS;
    uint64_t age_ns = nanoseconds(today) - nanoseconds(snapshot->status.st_ctim);
    return age_ns < step_ns ? step_ns - age_ns : 0;
}

enum crumb_step crumb_snapshot_read(const struct crumb_snapshot *snapshot, uint64_t offset,
                                    size_t size, uint8_t *into)
{
    ssize_t got = pread(snapshot->descriptor, into, size, (off_t)offset);
    /* A write stamps the file before it changes a byte, so the look comes after the read. */
    struct stat status;
    if (got < 0 || fstat(snapshot->descriptor, &status) != 0)
        return CRUMB_STEP_FAILED;
    if (!is_same(&status, &snapshot->status))
        return CRUMB_STEP_CHANGED;
    errno = EIO;
    return (size_t)got == size ? CRUMB_STEP_DONE : CRUMB_STEP_FAILED;
}

/* The hash is a sum over the steps that hold more than zeros, so holes need not be read. */
enum crumb_step crumb_snapshot_hash(struct crumb_snapshot *snapshot, uint8_t *scratch)
{
    uint64_t file_bytes = (uint64_t)snapshot->status.st_size;
    uint64_t offset = snapshot->hashed_bytes;
    off_t data = lseek(snapshot->descriptor, (off_t)offset, SEEK_DATA);
    if (data >= 0)
        offset = CRUMB_MIN((uint64_t)data - (uint64_t)data % CRUMB_HASH_STEP_BYTES, file_bytes);
    else if (errno == ENXIO)
        offset = file_bytes;
    size_t size = CRUMB_MIN(file_bytes - offset, CRUMB_HASH_STEP_BYTES);
    enum crumb_step step = crumb_snapshot_read(snapshot, offset, size, scratch);
    if (step != CRUMB_STEP_DONE)
        return step;
    if (size > 0 && (scratch[0] != 0 || memcmp(scratch, scratch + 1, size - 1) != 0))
        snapshot->hash += XXH3_64bits_withSeed(scratch, size, offset);
    snapshot->hashed_bytes = offset + size;
    return snapshot->hashed_bytes < file_bytes ? CRUMB_STEP_MORE : CRUMB_STEP_DONE;
}
