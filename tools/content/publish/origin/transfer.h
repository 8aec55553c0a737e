/* HTTP GETs that run side by side, with their redirects, retries and time-outs. */
#pragma once

#include "url.h"

#include <poll.h>
#include <sys/queue.h>

/* What the headers of a 200, 206 or 416 response say. */
struct crumb_response {
    long status;
    uint64_t first_byte, last_byte; /* of a 206 */
    uint64_t size_bytes;            /* of the whole file; CRUMB_NEVER if not given */
    uint64_t validator;             /* a hash that changes with the file; 0 if there is none */
    bool is_young; /* modified in this very second, so a further change might not show */
};

struct crumb_transfer;

struct crumb_receiver {
    /* These two return false to want no more, which is no failure. A retry begins again. */
    bool (*begin)(struct crumb_transfer *transfer, const struct crumb_response *response);
    bool (*take)(struct crumb_transfer *transfer, struct crumb_bytes bytes);
    /* `problem` is NULL after success. The transfer is at rest, and may be started again. */
    void (*end)(struct crumb_transfer *transfer, const char *problem);
};

struct crumb_web {
    CURLM *multi;
    struct crumb_bases bases;
    const char *ca_file;
    uint64_t timeout_ns;
    uint64_t now_ns;
    uint64_t logged_ns;
    LIST_HEAD(, crumb_transfer) transfers;
};

/* Its owner sets the first group, and leaves the rest zero. */
struct crumb_transfer {
    struct crumb_web *web;
    const struct crumb_receiver *receiver;
    uint64_t first_byte, wanted_bytes; /* no bytes: ask for no range */

    CURL *curl; /* NULL at rest */
    LIST_ENTRY(crumb_transfer) link;
    bool is_running, has_begun, is_unwanted;
    unsigned redirects, retries;
    uint64_t due_ns; /* of its start, or once it runs, of its time-out */
};

/* Returns what is wrong, or NULL. The request goes out after `delay_ns`. */
const char *crumb_transfer_start(struct crumb_transfer *transfer, const char *path,
                                 uint64_t delay_ns);
/* Without a call of `end`. */
void crumb_transfer_cancel(struct crumb_transfer *transfer);

/* As poll, but wakes for the transfers too. crumb_web_work then calls their receivers. */
void crumb_web_wait(struct crumb_web *web, struct pollfd *watched, unsigned count, int most_ms);
void crumb_web_work(struct crumb_web *web, uint64_t now_ns);
