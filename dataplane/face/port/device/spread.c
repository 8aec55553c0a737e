#include "spread.h"

#include <crumb/wire/packet.h>

#include <rte_ring.h>

#include <net/ethernet.h>
#include <stdlib.h>

struct crumb_spread {
    /* Idle workers keep reading this line, so it is written only when it changes. */
    CRUMB_ALIGNED bool has_backlog;
    struct rte_ring *fragments; /* for the owner */
    struct rte_ring *unsent;
    CRUMB_ALIGNED rte_spinlock_t receiving; /* only ever tried */
    CRUMB_ALIGNED rte_spinlock_t sending;
};

static struct rte_ring *make_ring(void)
{
    struct rte_ring *ring =
        aligned_alloc(RTE_CACHE_LINE_SIZE, (size_t)rte_ring_get_memsize(CRUMB_SPREAD_FRAMES));
    if (ring != NULL)
        rte_ring_init(ring, "spread", CRUMB_SPREAD_FRAMES, RING_F_SC_DEQ);
    return ring;
}

static void free_ring(struct rte_ring *ring)
{
    for (void *frame; ring != NULL && rte_ring_dequeue(ring, &frame) == 0;)
        rte_pktmbuf_free(frame);
    free(ring);
}

bool crumb_spread_start(struct crumb_port *port, struct crumb_error *error)
{
    port->spread =
        aligned_alloc(_Alignof(struct crumb_spread), port->queues * sizeof(*port->spread));
    bool good = port->spread != NULL;
    for (unsigned i = 0; port->spread != NULL && i < port->queues; i++) {
        port->spread[i] = (struct crumb_spread){.fragments = make_ring(), .unsent = make_ring()};
        good = good && port->spread[i].fragments != NULL && port->spread[i].unsent != NULL;
    }
    return good || crumb_fail(error, "no memory for a port");
}

void crumb_spread_free(struct crumb_port *port)
{
    for (unsigned i = 0; port->spread != NULL && i < port->queues; i++) {
        free_ring(port->spread[i].fragments);
        free_ring(port->spread[i].unsent);
    }
    free(port->spread);
    port->spread = NULL;
}

/* Zero past the end. */
static CRUMB_INLINE unsigned byte_at(struct crumb_bytes frame, size_t offset)
{
    return offset < frame.size ? frame.at[offset] : 0;
}

static CRUMB_INLINE unsigned field_at(struct crumb_bytes frame, size_t offset)
{
    return byte_at(frame, offset) << 8 | byte_at(frame, offset + 1);
}

bool crumb_frame_is_fragment(struct crumb_bytes frame)
{
    size_t at = CRUMB_ETHER_BYTES;
    if (field_at(frame, at - 2) == ETHERTYPE_VLAN)
        at += CRUMB_VLAN_BYTES;
    const unsigned type = field_at(frame, at - 2);
    if (type == ETHERTYPE_IP) {
        if ((field_at(frame, at + 6) & 0x3fff) != 0) /* More Fragments, and the offset */
            return true;
        at += (size_t)(byte_at(frame, at) & 0xf) * 4 + CRUMB_UDP_BYTES;
    } else if (type == ETHERTYPE_IPV6) {
        if (byte_at(frame, at + 6) == IPPROTO_FRAGMENT)
            return true;
        at += CRUMB_IPV6_BYTES + CRUMB_UDP_BYTES;
    }
    if (byte_at(frame, at) != CRUMB_LP_PACKET)
        return false;
    /* An LpPacket's fields come in the order of their types, and a fragment's are the lowest. */
    const unsigned length = byte_at(frame, at + 1);
    const unsigned first = byte_at(frame, at + (length < 253 ? 2 : 4));
    return length > 253 || (first >= CRUMB_LP_SEQUENCE && first <= CRUMB_LP_FRAGMENT_COUNT);
}

static unsigned poll_queue(struct crumb_port *port, unsigned queue, struct rte_mbuf **buffers)
{
    struct crumb_spread *spread = &port->spread[queue];
    if (!rte_spinlock_trylock(&spread->receiving))
        return 0;
    const unsigned count = rte_eth_rx_burst(port->device, (uint16_t)queue, buffers, CRUMB_BURST);
    if (CRUMB_PEEK(spread->has_backlog) != (count == CRUMB_BURST))
        CRUMB_POKE(spread->has_backlog, count == CRUMB_BURST);
    rte_spinlock_unlock(&spread->receiving);
    return count;
}

/* Takes a burst from another worker's queue. */
static unsigned help(struct crumb_port *port, struct crumb_lcore *lcore, unsigned queue,
                     struct rte_mbuf **buffers)
{
    struct rte_mbuf *fragments[CRUMB_BURST];
    const unsigned count = poll_queue(port, queue, buffers);
    unsigned kept = 0, fragment_count = 0;
    for (unsigned i = 0; i < count; i++)
        __builtin_prefetch(rte_pktmbuf_mtod(buffers[i], const void *));
    for (unsigned i = 0; i < count; i++) {
        if (CRUMB_UNLIKELY(crumb_frame_is_fragment(crumb_buffer_bytes(buffers[i]))))
            fragments[fragment_count++] = buffers[i];
        else
            buffers[kept++] = buffers[i];
    }
    if (CRUMB_UNLIKELY(fragment_count > 0)) {
        const unsigned passed = rte_ring_enqueue_burst(port->spread[queue].fragments,
                                                       (void **)fragments, fragment_count, NULL);
        rte_pktmbuf_free_bulk(fragments + passed, fragment_count - passed);
        crumb_add(&lcore->stats, CRUMB_DROP_WORKER_BUSY, fragment_count - passed);
    }
    return kept;
}

/* Sends what other workers have left, unless one of them is doing so. */
static void send_unsent(struct crumb_port *port, struct crumb_lcore *lcore, unsigned queue)
{
    struct crumb_spread *spread = &port->spread[queue];
    if (rte_ring_empty(spread->unsent) || !rte_spinlock_trylock(&spread->sending))
        return;
    struct rte_mbuf *frames[CRUMB_SPREAD_FRAMES];
    const unsigned count =
        rte_ring_dequeue_burst(spread->unsent, (void **)frames, CRUMB_SPREAD_FRAMES, NULL);
    const unsigned sent = rte_eth_tx_burst(port->device, (uint16_t)queue, frames, (uint16_t)count);
    rte_spinlock_unlock(&spread->sending);
    rte_pktmbuf_free_bulk(frames + sent, count - sent);
    crumb_add(&lcore->stats, CRUMB_DROP_SEND_FAILED, count - sent);
}

static bool shares_send_queues(const struct crumb_port *port)
{
    return port->link.lcores > port->queues;
}

unsigned crumb_spread_receive(struct crumb_port *port, struct crumb_lcore *lcore,
                              struct rte_mbuf **buffers)
{
    const unsigned own = lcore->index;
    unsigned count = 0;
    if (shares_send_queues(port))
        send_unsent(port, lcore, own % port->queues);
    if (own < port->queues) {
        count = rte_ring_dequeue_burst(port->spread[own].fragments, (void **)buffers, CRUMB_BURST,
                                       NULL);
        if (count == 0)
            count = poll_queue(port, own, buffers);
    }
    /* Each starts after its own, so that helpers do not all pick the same queue. */
    for (unsigned step = 1; count == 0 && step <= port->queues; step++) {
        const unsigned queue = (own + step) % port->queues;
        const struct crumb_spread *spread = &port->spread[queue];
        /* Fragments that the owner has no time for are better left in the device's longer queue. */
        if (queue != own && CRUMB_PEEK(spread->has_backlog) &&
            rte_ring_count(spread->fragments) < CRUMB_SPREAD_FRAMES / 2)
            count = help(port, lcore, queue, buffers);
    }
    return count;
}

unsigned crumb_spread_send(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct rte_mbuf **frames, unsigned count)
{
    if (!shares_send_queues(port))
        return rte_eth_tx_burst(port->device, (uint16_t)lcore->index, frames, (uint16_t)count);
    const unsigned queue = lcore->index % port->queues;
    struct crumb_spread *spread = &port->spread[queue];
    unsigned taken;
    if (rte_ring_empty(spread->unsent) && rte_spinlock_trylock(&spread->sending)) {
        taken = rte_eth_tx_burst(port->device, (uint16_t)queue, frames, (uint16_t)count);
        rte_spinlock_unlock(&spread->sending);
    } else {
        taken = rte_ring_enqueue_burst(spread->unsent, (void **)frames, count, NULL);
    }
    send_unsent(port, lcore, queue);
    return taken;
}
