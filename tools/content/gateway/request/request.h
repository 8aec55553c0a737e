/* One HTTP request, from its target to its line in the access log. Each connection has a thread of
 * its own, and each request a fetch of its own, so none waits for another. */
#pragma once

#include "tools/content/fetch/fetch.h"
#include "tools/content/gateway/http/page.h"
#include "tools/content/gateway/log.h"

#include <microhttpd.h>

#define CRUMB_SPARE_FETCHES 8

/* What all requests share. */
struct crumb_gateway {
    struct crumb_fetch_config fetch;
    struct crumb_bytes prefix;
    int stop; /* readable once the gateway is ending */
    struct crumb_logger accesses, warnings;

    pthread_mutex_t lock;
    struct crumb_fetch *spares[CRUMB_SPARE_FETCHES]; /* with their sockets and their memory */
    unsigned spare_count;
};

struct crumb_http_request {
    struct crumb_gateway *gateway;
    struct MHD_Connection *connection;
    struct crumb_access access;
    struct crumb_fetch *fetch; /* or NULL */

    struct crumb_bytes name;
    uint8_t name_storage[CRUMB_MAX_FILE_NAME_BYTES];

    /* The body. Its start is fetched before the head is sent. */
    uint64_t size_bytes; /* CRUMB_NEVER if the end of the file decides */
    struct crumb_bytes start;
    uint8_t start_storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_page *page; /* for a listing */

    char target[];
};

/* NULL for no memory. */
struct crumb_http_request *crumb_request_create(struct crumb_gateway *gateway,
                                                struct MHD_Connection *connection,
                                                const char *target);
/* Logs it, and frees it. */
void crumb_request_finish(struct crumb_http_request *request);

/* Gives it a fetch. False for no memory. */
bool crumb_request_take_fetch(struct crumb_http_request *request);
/* The first field of that name, or NULL. */
const char *crumb_request_field(const struct crumb_http_request *request, const char *name);
/* The time from here to the next call of the second does not count as the client's idleness. */
void crumb_request_begin_wait(const struct crumb_http_request *request);
void crumb_request_end_wait(const struct crumb_http_request *request);
