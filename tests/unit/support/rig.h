/* A router on a virtual clock, with one link that lives in memory. Its neighbours are numbers:
 * neighbour n is udp://127.0.0.1:n. Set `config`, routes and peers first; the router is made when
 * it is first needed. */
#pragma once

#include "wire.h"

#include <crumb/face/link.h>
#include <crumb/router/router.h>

#include <criterion/criterion.h>

#define RIG_NEIGHBOURS 2048
#define RIG_QUEUE_PACKETS 2048
#define RIG_LANES 3

/* Names for the usual neighbours. RIG_APP and RIG_SERVER are local faces. */
enum {
    RIG_A = 1,
    RIG_B,
    RIG_C,
    RIG_UP,
    RIG_UP2,
    RIG_PEER,
    RIG_PEER2,
    RIG_PEER3,
    RIG_APP,
    RIG_SERVER,
    RIG_SELF,
    RIG_OTHERS,
};

struct rig_queue {
    struct rte_mbuf *buffers[RIG_QUEUE_PACKETS];
    unsigned count;
};

struct rig {
    struct crumb_link link;
    struct crumb_config config;
    struct crumb_face faces[RIG_NEIGHBOURS]; /* a test may change flags and MTUs */
    struct crumb_route_config routes[8];
    struct crumb_address vias[8][4];
    struct crumb_address peers[8];
    bool control_is_stalled;
    bool monitored;

    struct crumb_router *router;
    struct rte_mempool *pool;
    uint64_t now_ns;
    struct rig_queue inbound[RIG_LANES];
    struct rig_queue sent;
};

struct rig *rig_create(unsigned workers);
/* Fails the test if a sent packet was not looked at, a request has no outcome, or a buffer is not
 * back in the pool. */
void rig_free(struct rig *rig);

/* A test whose body gets `rig`. It runs with one worker, and then with more workers than lcores. */
#define RIG_TEST(suite, name)                                                                      \
    static void suite##_##name##_body(struct rig *rig);                                            \
    Test(suite, name)                                                                              \
    {                                                                                              \
        rig_run(suite##_##name##_body);                                                            \
    }                                                                                              \
    static void suite##_##name##_body(struct rig *rig)

void rig_run(void (*body)(struct rig *rig));

/* Adds an upstream to the prefix's route. */
void rig_route(struct rig *rig, const char *prefix, unsigned via);
void rig_peer(struct rig *rig, unsigned peer);
struct crumb_router *rig_router(struct rig *rig);

/* Queues a frame from a neighbour. rig_send also runs the router until it is idle. */
void rig_queue(struct rig *rig, unsigned from, struct wire frame);
void rig_send(struct rig *rig, unsigned from, struct wire frame);
/* Moves the clock on, stopping at each of the router's deadlines. */
void rig_wait(struct rig *rig, uint64_t time_ns);

/* The number of frames sent to a neighbour and not yet taken. */
unsigned rig_pending(const struct rig *rig, unsigned to);
/* The oldest of them, or one of size 0. */
struct wire rig_take(struct rig *rig, unsigned to);
void rig_discard(struct rig *rig);
uint64_t rig_stat(struct rig *rig, enum crumb_stat stat);

#define EXPECT_SENT(rig, to, frame) ASSERT_WIRE(WIRE_BYTES(rig_take(rig, to)), frame)
#define EXPECT_SILENCE(rig) cr_assert_eq((rig)->sent.count, 0, "%u were sent", (rig)->sent.count)
#define EXPECT_STAT(rig, stat, value)                                                              \
    cr_assert_eq(rig_stat(rig, CRUMB_##stat), value, #stat " is %llu",                             \
                 (unsigned long long)rig_stat(rig, CRUMB_##stat))

/* RIG_A asks for `name`, RIG_UP is asked and answers with `data`, and RIG_A gets it. */
void rig_fetch(struct rig *rig, const char *name, struct wire data);
