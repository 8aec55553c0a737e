/* The timed loop of the net_ring cases: generate a burst of frames, let the router or the responder
 * take a step, and drain and check what comes out. Interests that come out go to a synthetic origin
 * in the same loop. One driver runs on one core and has one queue of the device. */
#pragma once

#include "tools/bench/traffic/traffic.h"

#include <crumb/base/memory/buffer.h>
#include <crumb/router/router.h>

#define CRUMB_BENCH_MAX_WORKERS 4
#define CRUMB_FRAME_HEADER_BYTES 42 /* Ethernet, IPv4 and UDP */
#define CRUMB_REQUEST_FRAME_BYTES 128

struct crumb_tallies {
    uint64_t asked;
    uint64_t answered;
    uint64_t wrong;
    uint64_t balance; /* the ids asked for, less the ids answered */
};

struct crumb_driver {
    CRUMB_ALIGNED uint8_t request[CRUMB_REQUEST_FRAME_BYTES];
    uint16_t request_size;
    bool walkers; /* requests are walkers from a peer, and are answered by being passed on */
    bool avx2;
    bool exact; /* compare every byte of each reply */

    struct crumb_router *router; /* NULL for the responder */
    const struct crumb_traffic *traffic;
    struct rte_mempool *pool;
    struct rte_ring *to_device, *from_device;
    uint16_t device;
    uint16_t queue;

    const struct crumb_sequence *sequence; /* NULL to ask for each id in turn */
    size_t cursor;
    uint64_t control_due_ns;

    struct crumb_tallies tallies;
    unsigned spare_count;
    struct rte_mbuf *spares[CRUMB_BURST]; /* drained buffers, for the next requests */
};

/* One turn with `count` requests, at most CRUMB_BURST. Returns the number of frames drained. */
unsigned crumb_driver_turn(struct crumb_driver *driver, unsigned count, uint64_t now_ns);

/* Full turns for `time_ns`. Returns the requests answered per second. */
double crumb_driver_run(struct crumb_driver *driver, uint64_t time_ns);

/* The same for several drivers, on a thread each. Returns the sum of their rates. */
double crumb_drivers_run(struct crumb_driver *drivers, unsigned count, uint64_t time_ns);

void crumb_driver_release(struct crumb_driver *driver);
