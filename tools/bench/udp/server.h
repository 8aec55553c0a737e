/* A server on a loopback UDP port, in a child process: a router, or the stateless responder. */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/traffic/traffic.h"

#include <crumb/base/net/address.h>

#include <sys/types.h>

struct crumb_server {
    pid_t pid;   /* 0 if there is none */
    int control; /* a socket to the child, which ends when this closes */
    struct crumb_address address;
};

/* A router that forwards to `origin`, or with NULL the responder. Call it before any thread starts.
 */
bool crumb_server_start(struct crumb_server *server, const struct crumb_bench *bench,
                        const struct crumb_traffic *traffic, struct crumb_address *origin,
                        struct crumb_error *error);

/* The sum of a router's drop counters. */
bool crumb_server_drops(const struct crumb_server *server, uint64_t *drops,
                        struct crumb_error *error);

void crumb_server_stop(struct crumb_server *server);
