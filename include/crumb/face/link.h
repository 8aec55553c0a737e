/* A link moves NDN packets between a worker and the world: a DPDK port, a kernel UDP socket, or a
 * set of stream connections. It adds and strips its own headers, and handles its own protocols
 * (such as ARP) without the worker seeing them. */
#pragma once

#include <crumb/base/memory/buffer.h>
#include <crumb/base/net/address.h>
#include <crumb/base/stats.h>

/* What a link knows of the worker that calls it. */
struct crumb_lcore {
    unsigned index; /* below the link's `lcores` */
    uint64_t now_ns;
    struct rte_mempool *pool; /* of large buffers */
    bool face_closed;         /* set by a link, so that the control thread is woken to see to it */
    struct crumb_stats stats;
};

struct crumb_config;
struct crumb_link;
struct crumb_routes;

struct crumb_link_ops {
    /* Fills `buffers` with up to CRUMB_BURST packets, each with its metadata's face set, and
     * returns their number. Never blocks. The caller owns them. Also the place for the link's
     * timers. */
    unsigned (*receive)(struct crumb_link *link, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers);

    /* Sends each of up to CRUMB_BURST packets to its metadata's face, or counts a drop. Never
     * blocks. The link owns the buffers afterwards. */
    void (*send)(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                 unsigned count);

    /* A descriptor that is readable when `receive` has work, or -1 for a link that must be polled.
     * Asked once, when the router is made. */
    int (*descriptor)(const struct crumb_link *link, unsigned lcore);

    /* Optional: comes before the calls of `reach` for one configuration, which lasts through them.
     * Of the faces reached before, only those in `routes` (or NULL) and peers are still in use. */
    void (*prepare)(struct crumb_link *link, const struct crumb_config *config,
                    const struct crumb_routes *routes);

    /* Whether this link is the way to `address`, and if so the face. Control thread only. */
    bool (*reach)(struct crumb_link *link, const struct crumb_address *address,
                  struct crumb_face *face);

    /* Whether a packet sent to `address` arrives on this link. Control thread only. */
    bool (*owns)(const struct crumb_link *link, const struct crumb_address *address);

    /* Optional: adds what a device counts by itself, such as frames that it had no room for. Called
     * by the thread that takes a snapshot. */
    void (*add_stats)(struct crumb_link *link, struct crumb_stats *sum);

    /* Optional, for a link with connections: false once the face's has ended. Control thread. */
    bool (*is_open)(const struct crumb_link *link, const struct crumb_face *face);

    /* Optional, with `is_open`: gives the faces of up to `most` connections that the link has
     * accepted and that are open, and returns their number. Control thread. */
    unsigned (*connections)(struct crumb_link *link, struct crumb_face *faces, unsigned most);

    /* Optional, with `is_open`: ends the face's connection soon. An upstream's is dialed again by
     * the next packet for it. Control thread. */
    void (*disconnect)(struct crumb_link *link, const struct crumb_face *face);

    /* Frees the link and every buffer that it holds, once no worker runs. */
    void (*close)(struct crumb_link *link);
};

/* The first member of each kind of link. */
struct crumb_link {
    const struct crumb_link_ops *ops;
    /* Workers 0 .. lcores - 1 drive the link. Any other sends through one of them. */
    unsigned lcores;
    uint8_t index; /* its place in crumb_links, for crumb_face.link */
};

/* An address is reached through the first link that offers to, so ports come before sockets. */
struct crumb_links {
    struct crumb_link *at[CRUMB_MAX_LINKS];
    unsigned count;
    unsigned lost_buffers; /* that were not back in a link's own pool when it was closed */
};

static inline void crumb_links_add(struct crumb_links *links, struct crumb_link *link)
{
    assert(links->count < CRUMB_MAX_LINKS);
    link->index = (uint8_t)links->count;
    links->at[links->count++] = link;
}
