#include "partial.h"

#include <crumb/wire/packet.h>

#include <xxhash.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

/* In this machine's byte order. Any other file fails the checks, and the fetch starts anew. */
struct record {
    uint8_t version[CRUMB_DIGEST_BYTES]; /* the SHA-256 of the versioned name */
    uint64_t size_bytes;
    struct crumb_position next;
    uint64_t content_sum;
    uint64_t own_sum; /* of the fields above */
};

struct crumb_partial {
    char final_path[PATH_MAX];
    char path[PATH_MAX + 32];        /* empty after the rename */
    char record_path[PATH_MAX + 48]; /* empty for a file that no later fetch would find */
    int descriptor, record_descriptor;
    struct record record; /* as last read or written; its size is 0 if there is none */
    bool is_inherited;
    uint64_t size_bytes;
    XXH3_state_t *sum;
};

int crumb_write_all(int descriptor, struct crumb_bytes bytes)
{
    while (bytes.size > 0) {
        ssize_t written = write(descriptor, bytes.at, bytes.size);
        if (written < 0 && errno != EINTR)
            return errno;
        bytes.at += CRUMB_MAX(written, 0);
        bytes.size -= (size_t)CRUMB_MAX(written, 0);
    }
    return 0;
}

/* The names can be foreseen, so in a shared folder another user may have put something there. */
static int open_own(const char *path, int flags)
{
    struct stat status;
    int descriptor = open(path, flags | O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (descriptor < 0 || (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) &&
                           status.st_uid == geteuid() && status.st_nlink == 1))
        return descriptor;
    close(descriptor);
    return -1;
}

/* Fails while another fetch writes the file, or if one has renamed it just now. */
static int open_locked(const char *path)
{
    struct stat opened;
    struct stat named;
    bool is_new = true;
    int descriptor = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor < 0) {
        is_new = false;
        descriptor = open_own(path, 0);
    }
    if (descriptor < 0)
        return -1;
    bool is_locked = flock(descriptor, LOCK_EX | LOCK_NB) == 0;
    if (!is_locked && is_new && errno != EWOULDBLOCK) /* a file system without locks */
        return descriptor;
    if (is_locked && fstat(descriptor, &opened) == 0 && lstat(path, &named) == 0 &&
        opened.st_ino == named.st_ino)
        return descriptor;
    close(descriptor);
    return -1;
}

static uint64_t own_sum_of(const struct record *record)
{
    return XXH3_64bits(record, offsetof(struct record, own_sum));
}

static void read_record(struct crumb_partial *partial)
{
    struct record record;
    partial->record_descriptor = open_own(partial->record_path, 0);
    partial->is_inherited =
        partial->record_descriptor >= 0 &&
        pread(partial->record_descriptor, &record, sizeof(record), 0) == sizeof(record) &&
        record.own_sum == own_sum_of(&record);
    if (partial->is_inherited)
        partial->record = record;
}

static void open_hidden(struct crumb_partial *partial)
{
    const char *slash = strrchr(partial->final_path, '/');
    const char *name = slash != NULL ? slash + 1 : partial->final_path;
    int folder_size = (int)(name - partial->final_path);
    snprintf(partial->path, sizeof(partial->path), "%.*s.crumb-%016" PRIx64, folder_size,
             partial->final_path, (uint64_t)XXH3_64bits(name, strlen(name)));
    partial->descriptor = open_locked(partial->path);
    if (partial->descriptor >= 0) {
        snprintf(partial->record_path, sizeof(partial->record_path), "%s.resume", partial->path);
        read_record(partial);
        return;
    }
    snprintf(partial->path, sizeof(partial->path), "%.*s.crumb-XXXXXX", folder_size,
             partial->final_path);
    partial->descriptor = mkostemp(partial->path, O_CLOEXEC);
}

/* A file that is replaced keeps its permissions, and a link to it stays a link. */
struct crumb_partial *crumb_partial_open(const char *path, const struct stat *old)
{
    struct crumb_partial *partial = calloc(1, sizeof(*partial));
    if (partial == NULL)
        return NULL;
    partial->descriptor = partial->record_descriptor = -1;
    if (old == NULL || realpath(path, partial->final_path) == NULL)
        snprintf(partial->final_path, sizeof(partial->final_path), "%s", path);
    partial->sum = XXH3_createState();
    if (partial->sum != NULL)
        open_hidden(partial);
    if (partial->descriptor < 0) {
        int cause = errno;
        XXH3_freeState(partial->sum);
        free(partial);
        errno = cause;
        return NULL;
    }
    mode_t mask = umask(0);
    umask(mask);
    fchmod(partial->descriptor, old != NULL ? old->st_mode & 0777 : 0666 & ~mask);
    return partial;
}

/* After a power cut, a file may be shorter than its record says, or have holes. */
static bool is_intact(struct crumb_partial *partial)
{
    uint8_t block[1 << 16];
    for (uint64_t at = 0; at < partial->record.size_bytes;) {
        size_t most = CRUMB_MIN(sizeof(block), partial->record.size_bytes - at);
        ssize_t size = pread(partial->descriptor, block, most, (off_t)at);
        if (size <= 0)
            return false;
        XXH3_64bits_update(partial->sum, block, (size_t)size);
        at += (size_t)size;
    }
    return XXH3_64bits_digest(partial->sum) == partial->record.content_sum;
}

int crumb_partial_begin(struct crumb_partial *partial, struct crumb_bytes versioned,
                        uint64_t *size_bytes, struct crumb_position *next)
{
    struct record empty = {0};
    crumb_sha256(versioned, empty.version);
    XXH3_64bits_reset(partial->sum);
    if (memcmp(empty.version, partial->record.version, sizeof(empty.version)) != 0 ||
        !is_intact(partial)) {
        partial->record = empty;
        partial->is_inherited = false;
        XXH3_64bits_reset(partial->sum);
    }
    *size_bytes = partial->size_bytes = partial->record.size_bytes;
    *next = partial->record.next;
    /* On ext4, a file that has been cut to nothing is written out when it is closed. */
    off_t size = (off_t)partial->size_bytes;
    bool is_cut = lseek(partial->descriptor, 0, SEEK_END) == size ||
                  ftruncate(partial->descriptor, size) == 0;
    return is_cut && lseek(partial->descriptor, size, SEEK_SET) == size ? 0 : errno;
}

/* A record that cannot be written only costs a later fetch its head start. */
static void write_record(struct crumb_partial *partial, struct crumb_position next)
{
    struct record record = partial->record;
    record.size_bytes = partial->size_bytes;
    record.next = next;
    record.content_sum = XXH3_64bits_digest(partial->sum);
    record.own_sum = own_sum_of(&record);
    if (partial->record_descriptor < 0)
        partial->record_descriptor = open_own(partial->record_path, O_CREAT);
    if (partial->record_descriptor >= 0 &&
        pwrite(partial->record_descriptor, &record, sizeof(record), 0) == sizeof(record))
        partial->record = record;
}

int crumb_partial_append(struct crumb_partial *partial, struct crumb_bytes bytes,
                         const struct crumb_position *next)
{
    int failure = crumb_write_all(partial->descriptor, bytes);
    partial->size_bytes += bytes.size;
    if (failure == 0 && next != NULL && bytes.size > 0 && partial->record_path[0] != '\0') {
        XXH3_64bits_update(partial->sum, bytes.at, bytes.size);
        write_record(partial, *next);
    }
    return failure;
}

/* Closing a copy of the descriptor reports a late write error, and keeps the lock. */
int crumb_partial_finish(struct crumb_partial *partial)
{
    int copy = dup(partial->descriptor);
    if (copy < 0 || close(copy) != 0)
        return errno;
    if (partial->record_descriptor >= 0)
        unlink(partial->record_path);
    partial->record.size_bytes = 0;
    if (rename(partial->path, partial->final_path) != 0)
        return errno;
    partial->path[0] = '\0';
    return 0;
}

uint64_t crumb_partial_close(struct crumb_partial *partial, uint64_t least_bytes)
{
    uint64_t kept_bytes = partial->record.size_bytes;
    if (kept_bytes < least_bytes && !partial->is_inherited)
        kept_bytes = 0;
    if (kept_bytes == 0 && partial->path[0] != '\0') {
        if (partial->record_descriptor >= 0)
            unlink(partial->record_path);
        unlink(partial->path);
    }
    if (partial->record_descriptor >= 0)
        close(partial->record_descriptor);
    close(partial->descriptor);
    XXH3_freeState(partial->sum);
    free(partial);
    return kept_bytes;
}
