#include <crumb/base/log/dpdk.h>

#include <crumb/base/limits.h>
#include <crumb/base/log/log.h>

#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Under the lock of `stream`. */
struct crumb_eal_log {
    FILE *stream, *echo;
    char kept[400]; /* the first lines */
    bool has_dma_failure, is_shown;
    time_t minute;
    unsigned lines; /* shown in that minute */
};

/* What a tap says on every kernel that lacks one of its optional queueing disciplines. */
static bool is_harmless(const char *line, size_t size)
{
    static const char *const words[] = {"qdisc", "rte flow support"};
    for (size_t i = 0; i < sizeof(words) / sizeof(words[0]); i++) {
        if (memmem(line, size, words[i], strlen(words[i])) != NULL)
            return true;
    }
    return false;
}

/* A driver may log for every packet. */
static void show_line(struct crumb_eal_log *log, const char *line, size_t size)
{
    const time_t minute = time(NULL) / 60;
    log->lines = minute == log->minute ? log->lines : 0;
    log->minute = minute;
    if (log->lines < CRUMB_DPDK_LINES_A_MINUTE)
        crumb_log_warning("DPDK: %.*s%s", (int)size, line,
                          ++log->lines == CRUMB_DPDK_LINES_A_MINUTE ? " (no more this minute)"
                                                                    : "");
}

static void take_line(struct crumb_eal_log *log, const char *line, size_t size)
{
    const size_t used = strlen(log->kept);
    if (log->is_shown)
        show_line(log, line, size);
    else if (memmem(log->kept, used, line, size) == NULL) /* it reads its arguments twice */
        snprintf(log->kept + used, sizeof(log->kept) - used, "%.*s\n", (int)size, line);
}

static void take_lines(struct crumb_eal_log *log, const char *text, size_t size)
{
    for (const char *end = text + size, *stop; text < end; text = stop + (stop < end)) {
        stop = memchr(text, '\n', (size_t)(end - text));
        stop = stop != NULL ? stop : end;
        if (stop > text && !is_harmless(text, (size_t)(stop - text)))
            take_line(log, text, (size_t)(stop - text));
    }
}

static ssize_t write_log(void *cookie, const char *text, size_t size)
{
    static const char dma_failure[] = "set up DMA remapping";
    struct crumb_eal_log *log = cookie;
    log->has_dma_failure |= memmem(text, size, dma_failure, strlen(dma_failure)) != NULL;
    if (log->echo != NULL)
        fwrite(text, 1, size, log->echo);
    else
        take_lines(log, text, size);
    return (ssize_t)size;
}

struct crumb_eal_log *crumb_eal_log_open(FILE *echo)
{
    struct crumb_eal_log *log = calloc(1, sizeof(*log));
    if (log != NULL)
        log->stream = fopencookie(log, "w", (cookie_io_functions_t){.write = write_log});
    if (log == NULL || log->stream == NULL) {
        free(log);
        return NULL;
    }
    log->echo = echo;
    setvbuf(log->stream, NULL, _IOLBF, 0);
    return log;
}

void crumb_eal_log_close(struct crumb_eal_log *log)
{
    fclose(log->stream);
    free(log);
}

FILE *crumb_eal_log_stream(const struct crumb_eal_log *log)
{
    return log->stream;
}

void crumb_eal_log_clear(struct crumb_eal_log *log)
{
    flockfile(log->stream);
    log->kept[0] = '\0';
    funlockfile(log->stream);
}

void crumb_eal_log_explain(struct crumb_eal_log *log, struct crumb_error *error)
{
    char line[sizeof(log->kept)];
    flockfile(log->stream);
    memcpy(line, log->kept, sizeof(line));
    funlockfile(log->stream);
    for (char *at = line; (at = strchr(at, '\n')) != NULL;)
        *at = at[1] != '\0' ? ' ' : '\0';
    const enum crumb_exit exit_code = error->exit_code;
    if (line[0] != '\0')
        crumb_fail(error, "%s (DPDK said: %s)", error->text, line);
    error->exit_code = exit_code;
}

bool crumb_eal_log_has_dma_failure(struct crumb_eal_log *log)
{
    flockfile(log->stream);
    const bool has_failure = log->has_dma_failure;
    funlockfile(log->stream);
    return has_failure;
}

void crumb_eal_log_show(struct crumb_eal_log *log, bool is_shown)
{
    flockfile(log->stream);
    log->is_shown = is_shown;
    if (is_shown)
        take_lines(log, log->kept, strlen(log->kept));
    log->kept[0] = '\0';
    funlockfile(log->stream);
}
