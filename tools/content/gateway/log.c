#include "log.h"

#include <crumb/config/value.h>
#include <crumb/wire/tlv.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

/* How long a reader may keep the first line waiting. Later ones do not wait at all. */
#define PATIENCE_MS 200
/* Longer fields are cut. The longest name fits a target, with every byte percent-encoded. */
#define TARGET_BYTES 16384
#define FIELD_BYTES 1024

bool crumb_logger_open(struct crumb_logger *log, struct crumb_error *error)
{
    if (log->path == NULL)
        return true;
    int descriptor = open(log->path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0640);
    if (descriptor < 0)
        return crumb_reject(error, "cannot write %s: %s; give another file after --access-log",
                            log->path, strerror(errno));
    pthread_mutex_lock(&log->lock);
    if (log->descriptor >= 0)
        close(log->descriptor);
    log->descriptor = descriptor;
    pthread_mutex_unlock(&log->lock);
    return true;
}

/* A pipe that is ready takes PIPE_BUF bytes without blocking. Returns an errno, or 0. */
static int write_line(const struct crumb_logger *log, struct crumb_bytes line)
{
    for (int most_ms = log->lost > 0 ? 0 : PATIENCE_MS; line.size > 0; most_ms = PATIENCE_MS) {
        if (poll(&(struct pollfd){log->descriptor, POLLOUT, 0}, 1, most_ms) <= 0)
            return EAGAIN;
        ssize_t size = write(log->descriptor, line.at, CRUMB_MIN(line.size, PIPE_BUF));
        if (size < 0)
            return errno;
        line = (struct crumb_bytes){line.at + size, line.size - (size_t)size};
    }
    return 0;
}

/* Returns what is to be reported, which is mostly nothing. */
static struct crumb_string put(struct crumb_logger *log, struct crumb_bytes line)
{
    struct crumb_string report = {""};
    pthread_mutex_lock(&log->lock);
    int cause = write_line(log, line);
    if (cause != 0 && log->lost == 0)
        report = crumb_sprintf("the access log is losing lines: %s",
                               cause == EAGAIN ? "nothing reads it" : strerror(cause));
    else if (cause == 0 && log->lost > 0)
        report = crumb_sprintf("the access log has lost %" PRIu64 " lines", log->lost);
    log->lost = cause != 0 ? log->lost + 1 : 0;
    pthread_mutex_unlock(&log->lock);
    return report;
}

void crumb_logger_warn(struct crumb_logger *log, const char *format, ...)
{
    char line[2048] = "crumb: warning: ";
    size_t size = strlen(line);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + size, sizeof(line) - size, format, arguments);
    va_end(arguments);
    size = strlen(line);
    line[size] = '\n';
    put(log, (struct crumb_bytes){(const uint8_t *)line, size + 1});
}

/* Nothing that a client sends can end a field or a line, or steer a terminal. */
static void write_field(struct crumb_writer *line, const char *text, size_t most_bytes,
                        bool keeps_spaces, const char *after)
{
    const size_t end = line->size + most_bytes;
    for (const char *at = text != NULL && text[0] != '\0' ? text : "-";
         *at != '\0' && line->size < end; at++) {
        uint8_t byte = (uint8_t)*at;
        if (byte >= (keeps_spaces ? ' ' : '!') && byte <= '~' && byte != '"' && byte != '\\')
            crumb_write_fixed(line, byte, 1);
        else
            crumb_write_bytes(line, crumb_text_bytes(crumb_sprintf("\\x%02X", byte).text));
    }
    crumb_write_bytes(line, crumb_text_bytes(after));
}

void crumb_logger_access(struct crumb_logger *log, const struct crumb_access *access)
{
    uint8_t storage[TARGET_BYTES + 6 * FIELD_BYTES];
    struct crumb_writer line = crumb_writer_on(storage, sizeof(storage));
    char date[64] = "";
    struct tm parts;
    if (gmtime_r(&(time_t){(time_t)access->seconds}, &parts) != NULL)
        strftime(date, sizeof(date), " - - [%d/%b/%Y:%H:%M:%S +0000] \"", &parts);
    write_field(&line, access->client, FIELD_BYTES, false, date);
    write_field(&line, access->method, FIELD_BYTES, false, " ");
    write_field(&line, access->target, TARGET_BYTES, false, " ");
    write_field(&line, access->version, FIELD_BYTES, false,
                crumb_sprintf("\" %u %" PRIu64 " \"", access->status, access->body_bytes).text);
    write_field(&line, access->referer, FIELD_BYTES, true, "\" \"");
    write_field(&line, access->agent, FIELD_BYTES, true, "\"\n");
    struct crumb_string report = put(log, crumb_written(&line));
    if (report.text[0] != '\0' && log->reports != NULL)
        crumb_logger_warn(log->reports, "%s", report.text);
}
