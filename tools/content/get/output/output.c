#include "output.h"

#include <crumb/cli/signals.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define CHUNKS 8
#define CHUNK_BYTES (1 << 19)

struct chunk {
    size_t size;
    uint8_t bytes[CHUNK_BYTES];
};

struct crumb_output {
    const char *path; /* as the user wrote it */
    char final_path[PATH_MAX];
    char passing_path[PATH_MAX + 16]; /* empty for a pipe or a device, and after the rename */
    int descriptor;

    bool has_thread;
    pthread_t thread;
    sem_t full, empty; /* count the chunks, which go round in order */
    int failure;       /* an errno from the thread */
    unsigned filling;  /* this one is the caller's, and in neither count */
    struct chunk chunks[CHUNKS];
};

static int write_all(int descriptor, const uint8_t *at, size_t size)
{
    while (size > 0) {
        ssize_t written = write(descriptor, at, size);
        if (written < 0 && errno != EINTR)
            return errno;
        at += CRUMB_MAX(written, 0);
        size -= (size_t)CRUMB_MAX(written, 0);
    }
    return 0;
}

/* It is ended by cancellation, as it may be stuck on a pipe that nobody reads. */
static void *write_chunks(void *context)
{
    struct crumb_output *output = context;
    int descriptor = output->descriptor; /* the caller clears the field once all is written */
    for (unsigned next = 0;; next = (next + 1) % CHUNKS) {
        while (sem_wait(&output->full) != 0)
            continue;
        const struct chunk *chunk = &output->chunks[next];
        if (CRUMB_PEEK(output->failure) == 0)
            CRUMB_POKE(output->failure, write_all(descriptor, chunk->bytes, chunk->size));
        sem_post(&output->empty);
    }
    return NULL;
}

static bool refuse(const struct crumb_output *output, int cause, struct crumb_error *error)
{
    return crumb_fail(error, "cannot write %s: %s", output->path, strerror(cause));
}

static bool take_empty(struct crumb_output *output, struct crumb_error *error)
{
    for (;;) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec++;
        if (sem_timedwait(&output->empty, &until) == 0)
            break;
        if (crumb_signals_wait(0))
            return crumb_fail(error, "interrupted");
    }
    int failure = CRUMB_PEEK(output->failure);
    return failure == 0 || refuse(output, failure, error);
}

static bool hand_over(struct crumb_output *output, struct crumb_error *error)
{
    sem_post(&output->full);
    if (!take_empty(output, error))
        return false;
    output->filling = (output->filling + 1) % CHUNKS;
    output->chunks[output->filling].size = 0;
    return true;
}

/* Once every chunk has gone round, all that was in them is written. */
static bool drain(struct crumb_output *output, struct crumb_error *error)
{
    for (unsigned i = 0; i < CHUNKS; i++) {
        if (!hand_over(output, error))
            return false;
    }
    return true;
}

bool crumb_output_append(struct crumb_output *output, struct crumb_bytes bytes,
                         struct crumb_error *error)
{
    while (bytes.size > 0) {
        struct chunk *chunk = &output->chunks[output->filling];
        size_t size = CRUMB_MIN(bytes.size, CHUNK_BYTES - chunk->size);
        memcpy(chunk->bytes + chunk->size, bytes.at, size);
        chunk->size += size;
        bytes = (struct crumb_bytes){bytes.at + size, bytes.size - size};
        if (chunk->size == CHUNK_BYTES && !hand_over(output, error))
            return false;
    }
    return true;
}

bool crumb_output_rewind(struct crumb_output *output, struct crumb_error *error)
{
    if (output->passing_path[0] == '\0')
        return crumb_fail(error,
                          "the file has changed, and what went to %s is only the start of "
                          "the old version; fetch it again",
                          output->path);
    return drain(output, error) && ((ftruncate(output->descriptor, 0) == 0 &&
                                     lseek(output->descriptor, 0, SEEK_SET) == 0) ||
                                    refuse(output, errno, error));
}

bool crumb_output_finish(struct crumb_output *output, struct crumb_error *error)
{
    if (!drain(output, error))
        return false;
    int descriptor = output->descriptor;
    output->descriptor = -1;
    if (close(descriptor) != 0 ||
        (output->passing_path[0] != '\0' && rename(output->passing_path, output->final_path) != 0))
        return refuse(output, errno, error);
    output->passing_path[0] = '\0';
    return true;
}

/* A file that is replaced keeps its permissions, and a link to it stays a link. */
static int open_passing(struct crumb_output *output, const struct stat *old)
{
    if (old == NULL || realpath(output->path, output->final_path) == NULL)
        snprintf(output->final_path, sizeof(output->final_path), "%s", output->path);
    const char *slash = strrchr(output->final_path, '/');
    int folder_size = slash != NULL ? (int)(slash + 1 - output->final_path) : 0;
    snprintf(output->passing_path, sizeof(output->passing_path), "%.*s.crumb-XXXXXX", folder_size,
             output->final_path);
    int descriptor = mkostemp(output->passing_path, O_CLOEXEC);
    if (descriptor < 0) {
        output->passing_path[0] = '\0';
        return -1;
    }
    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, old != NULL ? old->st_mode & 0777 : 0666 & ~mask);
    return descriptor;
}

static int open_descriptor(struct crumb_output *output)
{
    struct stat old;
    if (strcmp(output->path, "-") == 0) {
        output->path = "standard output";
        return dup(STDOUT_FILENO);
    }
    if (stat(output->path, &old) != 0)
        return errno == ENOENT && output->path[0] != '\0' ? open_passing(output, NULL) : -1;
    return S_ISREG(old.st_mode) ? open_passing(output, &old)
                                : open(output->path, O_WRONLY | O_CLOEXEC);
}

struct crumb_output *crumb_output_open(const char *path, struct crumb_error *error)
{
    struct crumb_output *output = calloc(1, sizeof(*output));
    if (output == NULL) {
        crumb_fail(error, "no memory for the output");
        return NULL;
    }
    output->path = path;
    sem_init(&output->full, 0, 0);
    sem_init(&output->empty, 0, CHUNKS - 1);
    output->descriptor = open_descriptor(output);
    if (output->descriptor < 0) {
        crumb_reject(error, "cannot write %s: %s; give another file after -o", path,
                     strerror(errno));
    } else {
        /* Only now, for opening a FIFO waits for its reader. */
        crumb_signals_hold();
        signal(SIGXFSZ, SIG_IGN);
        output->has_thread = pthread_create(&output->thread, NULL, write_chunks, output) == 0;
        if (output->has_thread)
            return output;
        crumb_fail(error, "cannot start a thread to write %s", path);
    }
    crumb_output_close(output);
    return NULL;
}

void crumb_output_close(struct crumb_output *output)
{
    if (output == NULL)
        return;
    if (output->has_thread) {
        pthread_cancel(output->thread);
        pthread_join(output->thread, NULL);
    }
    if (output->descriptor >= 0)
        close(output->descriptor);
    if (output->passing_path[0] != '\0')
        unlink(output->passing_path);
    sem_destroy(&output->full);
    sem_destroy(&output->empty);
    free(output);
}
