/* HTTP GETs that run side by side, with their redirects, retries, pauses and time-outs. */
#pragma once

#include "decoder.h"
#include "url.h"

struct crumb_transfer;

struct crumb_receiver {
    /* For a 200, 203, 204, 206, 304 or 416. These two return false to want no more, which is no
     * failure. A retry begins again. They must start and cancel no transfer. */
    bool (*begin)(struct crumb_transfer *transfer, const struct crumb_response *response);
    bool (*take)(struct crumb_transfer *transfer, struct crumb_bytes bytes);
    /* `failure` is NULL after success. The transfer is at rest, and may be started again. */
    void (*end)(struct crumb_transfer *transfer, const struct crumb_failure *failure);
};

/* What Retry-After has asked for. It holds for one file, and for all once a second has asked. */
struct crumb_pause {
    uint64_t until_ns;
    uint64_t path_hash;
    bool is_for_all;
};

struct crumb_web {
    CURLM *multi;
    struct crumb_bases bases;
    const char *ca_file;
    uint64_t timeout_ns;
    uint64_t now_ns;
    uint64_t logged_ns;
    struct crumb_pause pause;
    LIST_HEAD(, crumb_transfer) transfers;
};

/* Its owner sets the first group, and leaves the rest zero. The texts must last while it runs. */
struct crumb_transfer {
    struct crumb_web *web;
    const struct crumb_receiver *receiver;
    const char *path;
    const char *location;              /* where `path` has redirected to before, or NULL */
    uint64_t first_byte, wanted_bytes; /* no bytes: ask for no range */
    bool needs_new_connection;         /* which a load balancer may take to another server */
    /* For If-None-Match, which goes only to the URL whose crumb_location_hash is `tagged_at`. */
    struct crumb_tag tag;
    uint64_t tagged_at;

    struct curl_slist *condition; /* while that URL is the one that is asked */
    CURL *curl;                   /* NULL at rest */
    LIST_ENTRY(crumb_transfer) link;
    struct crumb_decoder *decoder;
    const char *decoding_problem;
    bool is_running, has_begun, is_unwanted;
    unsigned redirects, retries;
    struct crumb_caching route; /* of the redirects, which bound the freshness of their target */
    uint64_t asked_ns;
    uint64_t due_ns; /* of its start, or once it runs, of its time-out */
};

/* The request goes out after `delay_ns`. Returns false, with `failure`, if it cannot. */
bool crumb_transfer_start(struct crumb_transfer *transfer, uint64_t delay_ns,
                          struct crumb_failure *failure);
/* Without a call of `end`. */
void crumb_transfer_cancel(struct crumb_transfer *transfer);
/* During `begin`: the URL that answers, or NULL if that is the path's own. */
const char *crumb_transfer_location(const struct crumb_transfer *transfer);

/* Of such a URL, or of NULL. */
uint64_t crumb_location_hash(const char *location);

/* For what the publisher's owner can mend. Consumers choose the names, so it is rationed. */
void crumb_web_log(struct crumb_web *web, const char *path, const char *text);

/* As poll, but wakes for the transfers too. crumb_web_work then calls their receivers. */
void crumb_web_wait(struct crumb_web *web, struct pollfd *watched, unsigned count, int most_ms);
void crumb_web_work(struct crumb_web *web, uint64_t now_ns);
