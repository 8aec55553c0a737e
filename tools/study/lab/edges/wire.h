/* The one net_ring device that all of the lab's routers share, seen from its far end. Nodes are
 * numbers below 2^24 here, and addresses on the wire. */
#pragma once

#include <crumb/face/link.h>
#include <crumb/router/eal.h>

struct crumb_datagram {
    uint32_t from;
    uint32_t to;
    struct crumb_bytes payload;
};

struct crumb_wire {
    struct crumb_eal *eal;
    struct rte_mempool *pool;
    struct rte_ring *to_routers;
    struct rte_ring *from_routers;
    struct rte_mbuf *taken;
    uint16_t port;
    bool has_port;
};

/* Starts the EAL. The caller closes `wire`, also after a failure, once its links are closed. */
bool crumb_wire_open(struct crumb_wire *wire, unsigned held_buffers, struct crumb_error *error);
void crumb_wire_close(struct crumb_wire *wire);

struct crumb_address crumb_wire_address(uint32_t node);
/* The link of the router that is `node`. The caller closes it. */
struct crumb_link *crumb_wire_link(struct crumb_wire *wire, uint32_t node,
                                   struct crumb_error *error);

/* The next router to take a step receives it. */
bool crumb_wire_put(struct crumb_wire *wire, const struct crumb_datagram *datagram,
                    struct crumb_error *error);
/* The next that a router has sent, if any. Its payload lasts until the next call. */
bool crumb_wire_take(struct crumb_wire *wire, struct crumb_datagram *datagram);
