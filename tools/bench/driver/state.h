/* The state of a driver, and its frames. */
#pragma once

#include "tools/bench/traffic/requests.h"

#include <crumb/base/memory/buffer.h>
#include <crumb/router/router.h>

#include <rte_ethdev.h>

#define CRUMB_BENCH_MAX_WORKERS 4
#define CRUMB_BENCH_MAX_SENDERS 32768
#define CRUMB_BENCH_MAX_HELD 16384
#define CRUMB_REQUEST_FRAME_BYTES 384

struct crumb_tallies {
    uint64_t asked;
    uint64_t answered;
    uint64_t wrong;
    uint64_t balance; /* the ids asked for, less the ids answered */
};

/* Where the parts of a frame lie. */
struct crumb_layout {
    enum crumb_face_kind kind;
    size_t network_at, payload_at;
};

/* UDP over IPv4 with no tag. The loops are compiled apart for it, so that it pays for no other. */
#define CRUMB_PLAIN_LAYOUT                                                                         \
    ((struct crumb_layout){CRUMB_FACE_UDP4, CRUMB_ETHER_BYTES,                                     \
                           CRUMB_ETHER_BYTES + CRUMB_IPV4_BYTES + CRUMB_UDP_BYTES})

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): threads do not share lines */
struct crumb_driver {
    CRUMB_ALIGNED uint8_t request[CRUMB_REQUEST_FRAME_BYTES];
    uint16_t request_size;
    uint16_t envelope_size; /* before the Data of a router's reply */
    struct crumb_framing framing;
    struct crumb_layout layout;
    bool is_plain; /* it has the plain layout, the shortest names and no token */
    bool walkers;  /* requests are walkers from a peer, and are answered by being passed on */
    bool avx2;
    bool exact;         /* compare every byte of each reply */
    bool control_apart; /* another thread runs the control step */
    uint32_t senders;   /* a power of two */
    uint64_t gap_ns;    /* between bursts, or 0 to send as fast as they are taken */

    struct crumb_router *router; /* NULL for the responder, and for another process */
    const struct crumb_traffic *traffic;
    struct rte_mempool *pool;
    /* The far side of a net_ring device. NULL if the driver itself uses `device`, whose other end
     * is in another process. */
    struct rte_ring *to_device, *from_device;
    uint16_t device;
    uint16_t queue;

    const struct crumb_sequence *sequence; /* NULL to ask for each id in turn */
    size_t cursor;
    uint64_t control_due_ns;

    struct crumb_tallies tallies;
    unsigned spare_count;
    struct rte_mbuf *spares[CRUMB_BURST]; /* drained buffers, for the next requests */

    /* The drivers of the workers that this one's hands packets to, if it does. It is one of them.
     */
    const struct crumb_driver *team;
    unsigned team_size;
    CRUMB_ALIGNED uint64_t turns; /* which they read */

    CRUMB_ALIGNED uint64_t fetched; /* Interests that have reached the origin */
    /* The origin answers the oldest Interest once it has more than `hold`. */
    uint32_t hold, held_first, held_end;
    uint32_t held[2 * CRUMB_BENCH_MAX_HELD];
};

/* Passes all the frames to the device, or none. */
static CRUMB_INLINE bool crumb_driver_put(const struct crumb_driver *driver,
                                          struct rte_mbuf **frames, unsigned count)
{
    if (CRUMB_LIKELY(driver->to_device != NULL))
        return rte_ring_sp_enqueue_bulk(driver->to_device, (void **)frames, count, NULL) != 0;
    const unsigned sent = rte_eth_tx_burst(driver->device, 0, frames, (uint16_t)count);
    if (sent > 0) /* the rest are lost, as on a wire */
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
    return sent > 0;
}

/* generate.c: makes `count` requests, and passes them to the device. */
void crumb_generate(struct crumb_driver *driver, unsigned count);
/* respond.c: one step of the stateless responder. */
void crumb_respond(const struct crumb_driver *driver);
/* respond.c: addresses a frame back to its sender, for a payload of `size` bytes, which it returns.
 */
uint8_t *crumb_turn_round(const struct crumb_driver *driver, struct rte_mbuf *buffer,
                          uint16_t size);
/* drain.c: checks up to a burst of what has come out, answers for the origin and the peers, and
 * returns the number of frames. */
unsigned crumb_drain(struct crumb_driver *driver);
/* drain.c: has the origin answer up to a burst of the Interests that it holds. */
void crumb_release_held(struct crumb_driver *driver);
