/* The parts of a running scenario that are the same with packets and without: its origins, its
 * links and the routes over them. */
#pragma once

#include "tools/study/topology/parts/origins.h"
#include "traffic.h"
#include "waits.h"

/* One server with exponential service times, first come first served. */
struct crumb_origin {
    struct crumb_random random;
    uint64_t busy_until_ns;
    uint64_t requests, bytes;
    /* The queue outgrew its bound. The origin then answers at once, so that the run can still
     * measure hit rates. */
    bool overloaded;
};

struct crumb_testbed {
    const struct crumb_scenario *scenario;
    struct crumb_topology topology;
    struct crumb_random random;
    struct crumb_origin origins[CRUMB_MAX_ORIGINS];
    double service_rate; /* of each; 0 answers at once */
    bool origins_move;
    uint64_t start_ns;        /* of the measured requests, from which their moves are timed */
    struct crumb_waits waits; /* kept only if they move */
    struct crumb_traffic traffic;
    uint64_t answered; /* of the measured requests */
    double waited_seconds;
};

/* Origins and links start with no queues. The caller closes `testbed`, also after a failure. */
bool crumb_testbed_open(struct crumb_testbed *testbed, const struct crumb_scenario *scenario,
                        struct crumb_error *error);
void crumb_testbed_close(struct crumb_testbed *testbed);

/* Each of the rest takes a packet that sets out at `time_ns`, and says when it arrives. */

/* A router's request on its way up. Gives the node that it goes to. */
uint64_t crumb_testbed_forward(struct crumb_testbed *testbed, uint32_t router, uint32_t name,
                               uint64_t time_ns, uint32_t *upstream);
/* The origin's Data, for a request of `router` that has just reached it. */
uint64_t crumb_testbed_serve(struct crumb_testbed *testbed, uint32_t router, uint32_t name,
                             uint64_t time_ns);
/* Data from one router to another. It is `relayed` if a search only takes it through `to`. */
uint64_t crumb_testbed_carry(struct crumb_testbed *testbed, uint32_t from, uint32_t to,
                             uint32_t name, bool relayed, uint64_t time_ns);

/* Any other packet from one router to another. */
static inline uint64_t crumb_testbed_cross(const struct crumb_testbed *testbed, uint32_t from,
                                           uint32_t to, uint64_t time_ns)
{
    return time_ns + crumb_link_of(testbed->scenario, from, to).delay_ns;
}
