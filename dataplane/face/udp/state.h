/* The state of a kernel UDP link. udp.c opens it and chooses faces; batch.c moves packets. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>
#include <crumb/face/udp/transmit.h>

#include <rte_spinlock.h>

#include <netinet/in.h>

struct crumb_udp_messages {
    struct mmsghdr headers[CRUMB_BURST];
    struct iovec pieces[CRUMB_BURST];
    union crumb_udp_name names[CRUMB_BURST];
    struct crumb_udp_control controls[CRUMB_BURST];
};

struct crumb_udp_lcore {
    /* The first `used` messages have no buffer; the others are ready to receive. */
    unsigned used;
    struct rte_mbuf *buffers[CRUMB_UDP_LCORE_BUFFERS];
    struct crumb_udp_messages inbound;
    struct crumb_transmitter transmitter; /* has the socket */
} CRUMB_ALIGNED;

/* A local address that a wildcard listener has been spoken to on. */
struct crumb_udp_source {
    uint8_t address[16];
    uint32_t interface; /* for an IPv6 link-local neighbour, and otherwise 0 */
};

struct crumb_udp_link {
    struct crumb_link link;
    uint8_t ip_version;
    uint8_t face_flags;
    uint16_t mtu_bytes;
    bool is_wildcard;
    bool in_use; /* false while nothing can arrive, which saves the system call */

    /* face.source is an index into this plus one. Entries below the count never change. */
    struct crumb_udp_source sources[CRUMB_MAX_LOCAL_ADDRESSES];
    unsigned source_count;
    rte_spinlock_t source_lock; /* taken to add one */

    /* What the choice among listeners goes by. */
    struct crumb_address listeners[CRUMB_MAX_LISTENERS];
    unsigned listener_count;
    unsigned listener;                 /* this one */
    const struct crumb_address *peers; /* those of the configuration that is being reached */
    unsigned peer_count;

    struct crumb_udp_lcore lcores[];
};

/* The value for face.source: 0, which leaves the choice to the kernel, once the table is full. */
uint8_t crumb_udp_source_number(struct crumb_udp_link *link, const struct crumb_udp_source *source);

struct crumb_face crumb_udp_face(const struct crumb_udp_link *link,
                                 const union crumb_udp_name *name);

unsigned crumb_udp_receive(struct crumb_link *base, struct crumb_lcore *lcore,
                           struct rte_mbuf **buffers);
void crumb_udp_send(struct crumb_link *base, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                    unsigned count);
