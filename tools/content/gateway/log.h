/* The gateway's logs. Any thread may write. A reader that has stopped holds up no client: lines
 * that cannot be written are counted and left out. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

#include <pthread.h>

struct crumb_logger {
    const char *path; /* NULL for a descriptor that the program was given */
    int descriptor;
    pthread_mutex_t lock;
    uint64_t lost;                /* lines, since the last that was written */
    struct crumb_logger *reports; /* where a loss is reported, or NULL */
};

/* Appends to `path`. If the log is open already it changes to the new file, as after a rotation. */
bool crumb_logger_open(struct crumb_logger *log, struct crumb_error *error);

/* One line, with "crumb: warning: " before it. */
void crumb_logger_warn(struct crumb_logger *log, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Any text may be NULL, and may hold any byte. */
struct crumb_access {
    const char *client, *method, *target, *version, *referer, *agent;
    uint64_t seconds; /* since 1970 */
    unsigned status;
    uint64_t body_bytes;
};

/* One line in the Combined Log Format. */
void crumb_logger_access(struct crumb_logger *log, const struct crumb_access *access);
