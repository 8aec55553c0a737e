#include "output.h"
#include "partial.h"
#include "tools/content/fetch/fetch.h"

#include <crumb/cli/signals.h>

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define CHUNKS 8
#define CHUNK_BYTES (4 * CRUMB_FETCH_ROOM_BYTES)

struct chunk {
    struct crumb_writer writer;
    struct crumb_position next;
    bool is_last;
    uint8_t bytes[CHUNK_BYTES];
};

struct crumb_output {
    const char *path;              /* as the user wrote it */
    struct crumb_partial *partial; /* NULL for a pipe or a device */
    int descriptor;                /* of those */
    int stop;
    bool has_bytes;

    bool has_thread; /* a file that fits one chunk needs none */
    pthread_t thread;
    sem_t full, empty; /* count the chunks, which go round in order */
    int failure;       /* an errno from writing */
    unsigned filling;  /* this one is the caller's, and in neither count */
    struct chunk *chunks;
};

static void write_chunk(struct crumb_output *output, const struct chunk *chunk)
{
    struct crumb_bytes bytes = crumb_written(&chunk->writer);
    if (CRUMB_PEEK(output->failure) != 0 || bytes.size == 0)
        return;
    CRUMB_POKE(output->failure, output->partial != NULL
                                    ? crumb_partial_append(output->partial, bytes,
                                                           chunk->is_last ? NULL : &chunk->next)
                                    : crumb_write_all(output->descriptor, bytes));
}

/* It is ended by cancellation, as it may be stuck on a pipe that nobody reads. */
static void *write_chunks(void *context)
{
    struct crumb_output *output = context;
    for (unsigned next = 0;; next = (next + 1) % CHUNKS) {
        while (sem_wait(&output->full) != 0)
            continue;
        write_chunk(output, &output->chunks[next]);
        sem_post(&output->empty);
    }
    return NULL;
}

static bool check(const struct crumb_output *output, int cause, struct crumb_error *error)
{
    return cause == 0 || crumb_fail(error, "cannot write %s: %s", output->path, strerror(cause));
}

static bool take_empty(struct crumb_output *output, struct crumb_error *error)
{
    for (;;) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec++;
        if (sem_timedwait(&output->empty, &until) == 0)
            return true;
        if (output->partial == NULL && poll(&(struct pollfd){output->stop, POLLIN, 0}, 1, 0) > 0)
            return crumb_fail(error, "interrupted");
    }
}

static void start_chunk(struct chunk *chunk)
{
    chunk->writer = crumb_writer_on(chunk->bytes, sizeof(chunk->bytes));
    chunk->is_last = false;
}

static bool hand_over(struct crumb_output *output, struct crumb_error *error)
{
    if (!output->has_thread && pthread_create(&output->thread, NULL, write_chunks, output) != 0)
        return crumb_fail(error, "cannot start a thread to write %s", output->path);
    output->has_thread = true;
    sem_post(&output->full);
    if (!take_empty(output, error))
        return false;
    output->filling = (output->filling + 1) % CHUNKS;
    start_chunk(&output->chunks[output->filling]);
    return true;
}

/* Once every chunk has gone round, all that was in them is written. */
static bool drain(struct crumb_output *output, struct crumb_error *error)
{
    bool is_direct = !output->has_thread && output->partial != NULL;
    if (is_direct) {
        write_chunk(output, &output->chunks[0]);
        start_chunk(&output->chunks[0]);
    }
    for (unsigned i = 0; !is_direct && i < CHUNKS; i++) {
        if (!hand_over(output, error))
            return false;
    }
    return check(output, CRUMB_PEEK(output->failure), error);
}

bool crumb_output_begin(struct crumb_output *output, struct crumb_bytes versioned,
                        uint64_t *size_bytes, struct crumb_position *next,
                        struct crumb_error *error)
{
    *size_bytes = 0;
    *next = (struct crumb_position){0};
    if (output->partial != NULL)
        return drain(output, error) &&
               check(output, crumb_partial_begin(output->partial, versioned, size_bytes, next),
                     error);
    return !output->has_bytes ||
           crumb_fail(error,
                      "the file has changed, and what went to %s is only the start of "
                      "the old version; fetch it again",
                      output->path);
}

struct crumb_writer *crumb_output_room(struct crumb_output *output)
{
    return &output->chunks[output->filling].writer;
}

/* A pipe's reader may be waiting, as a player is, so it gets each piece as it comes. */
bool crumb_output_advance(struct crumb_output *output, struct crumb_position next,
                          struct crumb_error *error)
{
    struct chunk *chunk = &output->chunks[output->filling];
    chunk->next = next;
    output->has_bytes |= chunk->writer.size > 0;
    if (output->partial != NULL && CHUNK_BYTES - chunk->writer.size >= CRUMB_FETCH_ROOM_BYTES)
        return true;
    return hand_over(output, error) && check(output, CRUMB_PEEK(output->failure), error);
}

bool crumb_output_finish(struct crumb_output *output, struct crumb_error *error)
{
    output->chunks[output->filling].is_last = true;
    return drain(output, error) &&
           (output->partial == NULL || check(output, crumb_partial_finish(output->partial), error));
}

static void hold_signals(void)
{
    crumb_signals_hold();
    crumb_signals_hold_hangup();
    signal(SIGXFSZ, SIG_IGN);
}

static bool open_target(struct crumb_output *output)
{
    struct stat old;
    bool is_standard = strcmp(output->path, "-") == 0;
    bool exists = !is_standard && stat(output->path, &old) == 0;
    if (is_standard || (exists && !S_ISREG(old.st_mode))) {
        output->descriptor =
            is_standard ? dup(STDOUT_FILENO) : open(output->path, O_WRONLY | O_CLOEXEC);
        output->path = is_standard ? "standard output" : output->path;
        if (output->descriptor < 0)
            return false;
        hold_signals(); /* only now, for opening a FIFO waits for its reader */
        return true;
    }
    if (!exists && (errno != ENOENT || output->path[0] == '\0'))
        return false;
    hold_signals();
    output->partial = crumb_partial_open(output->path, exists ? &old : NULL);
    return output->partial != NULL;
}

struct crumb_output *crumb_output_open(const char *path, int stop, struct crumb_error *error)
{
    struct crumb_output *output = malloc(sizeof(*output));
    struct chunk *chunks = malloc(CHUNKS * sizeof(*chunks));
    if (output == NULL || chunks == NULL) {
        free(output);
        free(chunks);
        crumb_fail(error, "no memory for the output");
        return NULL;
    }
    *output = (struct crumb_output){.path = path, .descriptor = -1, .stop = stop, .chunks = chunks};
    start_chunk(&chunks[0]);
    sem_init(&output->full, 0, 0);
    sem_init(&output->empty, 0, CHUNKS - 1);
    if (open_target(output))
        return output;
    crumb_reject(error, "cannot write %s: %s; give another file after -o",
                 crumb_escape_terminal(crumb_text_bytes(path)).text, strerror(errno));
    crumb_output_close(output, CRUMB_NEVER);
    return NULL;
}

uint64_t crumb_output_close(struct crumb_output *output, uint64_t least_bytes)
{
    struct crumb_error unread;
    if (output->partial != NULL && !drain(output, &unread))
        least_bytes = CRUMB_NEVER;
    if (output->has_thread) {
        pthread_cancel(output->thread);
        pthread_join(output->thread, NULL);
    }
    uint64_t kept_bytes =
        output->partial != NULL ? crumb_partial_close(output->partial, least_bytes) : 0;
    if (output->descriptor >= 0)
        close(output->descriptor);
    sem_destroy(&output->full);
    sem_destroy(&output->empty);
    free(output->chunks);
    free(output);
    return kept_bytes;
}
