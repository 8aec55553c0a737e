/* The state of a port, and the steps that its files call in each other. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>
#include <crumb/face/port/frame/template.h>
#include <crumb/face/port/status.h>

#include <rte_ethdev.h>
#include <rte_spinlock.h>

#include <pthread.h>

struct crumb_port;
struct crumb_relay;
struct crumb_spread;
struct crumb_xdp;
struct rte_ip_frag_tbl;

/* Of each queue. A ring that is long enough to hold a few milliseconds rides out a stall. */
#define CRUMB_RECEIVE_DESCRIPTORS 2048
#define CRUMB_SEND_DESCRIPTORS 1024

#define CRUMB_NDN_GROUP_MAC                                                                        \
    {                                                                                              \
        0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa                                                         \
    }

#define CRUMB_KNOWN_HOPS 256
#define CRUMB_XDP_FRAME_BYTES 4096

/* In a face's `source`: it is outside the port's subnet. */
#define CRUMB_BY_GATEWAY 1

/* A next hop of a route or a peer. Senders are answered at the MAC address they came from, so no
 * traffic adds to these. */
struct crumb_neighbour {
    struct crumb_binding is; /* the MAC address is zero until it has answered */
    uint8_t unanswered;
    uint64_t heard_ns;
    uint64_t asked_ns;
    uint64_t used_ns;
};

/* A lcore's copy of one, so that a packet takes no lock. */
struct crumb_known_hop {
    struct crumb_binding is;
    uint64_t until_ns;
};

struct crumb_port_lcore {
    CRUMB_ALIGNED uint16_t queue; /* the next one to poll */
    uint16_t ip_id;
    bool is_in_driver;
    unsigned waiting_count;
    uint64_t retry_ns;
    struct rte_ip_frag_tbl *fragments;
    struct rte_mbuf *waiting[CRUMB_WAITING_PACKETS]; /* for a next hop's MAC address */
    struct crumb_known_hop known[CRUMB_KNOWN_HOPS];
};

/* Under the port's control lock, but for what is marked. */
struct crumb_port_watch {
    rte_spinlock_t status_lock; /* of `status` */
    struct crumb_port_status status;
    struct crumb_port_counts last_read; /* from the device */
    bool has_logged;                    /* the link's state */
    bool is_stopped;                    /* after a reset, until the next try at `restart_ns` */
    uint64_t restart_ns;
    uint64_t logged_drops, drops_ns; /* the watching thread's own */
};

struct crumb_port {
    struct crumb_link link;
    struct crumb_template template;
    struct crumb_station station;
    struct crumb_xdp *xdp; /* NULL on a DPDK device */
    uint16_t device;       /* RTE_MAX_ETHPORTS if there is none */
    uint16_t queues;       /* lcore i polls i, i + lcores and so on, and sends on i */
    bool offloads_checksum;
    uint8_t detours;                 /* of enum crumb_detour */
    struct crumb_spread *spread;     /* one for each queue, or NULL */
    unsigned number;                 /* its place in `ports` */
    struct crumb_port_config config; /* with what the device or interface has filled in */
    struct rte_mempool *pool;
    unsigned *lost_buffers;  /* in its crumb_links */
    struct crumb_port *next; /* the router's ports are a ring */

    CRUMB_ALIGNED pthread_mutex_t control_lock; /* of calls to the device other than bursts */
    struct crumb_port_watch watch;
    struct crumb_relay *relay; /* NULL but on memif */
    bool has_reset;            /* set by DPDK's interrupt thread */
    bool made_promiscuous;
    struct rte_ether_addr former_mac; /* zero unless the device was given another */
    unsigned kept_buffers;            /* the most that the driver never gives back */

    CRUMB_ALIGNED rte_spinlock_t lock; /* of `neighbours` */
    unsigned neighbour_count;
    struct crumb_neighbour neighbours[CRUMB_MAX_NEIGHBOURS];
    struct crumb_port_lcore lcores[];
};

static inline uint16_t crumb_port_face_mtu(const struct crumb_port *port, enum crumb_face_kind kind)
{
    return (uint16_t)(port->config.mtu_bytes - crumb_transport_bytes(kind));
}

static inline const char *crumb_port_name(const struct crumb_port *port)
{
    return port->watch.status.name;
}

/* receive.c and send.c */

unsigned crumb_port_receive(struct crumb_link *link, struct crumb_lcore *lcore,
                            struct rte_mbuf **buffers);
void crumb_port_send(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count);
/* Sends a frame that is no NDN packet. */
void crumb_port_send_frame(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct crumb_bytes frame);

/* neighbours.c */
/* Has each next hop asked again at its next use, since it may be back with another MAC address. */
void crumb_port_doubt_neighbours(struct crumb_port *port);

/* Fills in the next_hop of the buffer's face, or takes the buffer and returns false. */
bool crumb_port_resolve(struct crumb_port *port, struct crumb_lcore *lcore,
                        struct rte_mbuf *buffer);
void crumb_port_note_binding(struct crumb_port *port, const struct crumb_binding *binding,
                             uint64_t now_ns);
/* Sends the waiting packets whose next hop has answered, and drops those that are too old. */
void crumb_port_retry(struct crumb_port *port, struct crumb_lcore *lcore);

/* fragments.c. Both take their buffer, and return a large one with a whole frame, or NULL. */
struct rte_mbuf *crumb_port_flatten(struct crumb_lcore *lcore, struct rte_mbuf *chain);
struct rte_mbuf *crumb_port_reassemble(struct crumb_port *port, struct crumb_lcore *lcore,
                                       struct rte_mbuf *buffer, const struct crumb_frame *frame);
bool crumb_fragments_start(struct crumb_port_lcore *lcore, struct crumb_error *error);
void crumb_fragments_free(struct crumb_port_lcore *lcore);
