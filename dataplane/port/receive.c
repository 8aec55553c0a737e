/* Frames from a device to NDN packets. */
#include "port.h"

static CRUMB_INLINE unsigned verified_by_device(const struct rte_mbuf *buffer)
{
    uint64_t flags = buffer->ol_flags;
    bool ip = (flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
    bool udp = (flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    return (ip ? CRUMB_VERIFIED_IP : 0) | (udp ? CRUMB_VERIFIED_UDP : 0);
}

static enum crumb_stat answer(struct crumb_port *port, struct crumb_lane *lane,
                              const struct crumb_frame *frame)
{
    uint8_t bytes[CRUMB_MAX_MTU_BYTES + CRUMB_ETHER_BYTES + CRUMB_VLAN_BYTES];
    struct crumb_writer writer =
        crumb_writer_on(bytes, port->config.mtu_bytes + crumb_ether_bytes(&port->station));
    struct crumb_sighting sighting;
    enum crumb_stat verdict = crumb_frame_answer(&port->station, frame, &writer, &sighting);
    if (sighting.ip.version != 0)
        crumb_port_note_sighting(port, &sighting, lane->now_ns);
    if (verdict == CRUMB_OK && writer.size > 0) {
        crumb_port_send_frame(port, lane, crumb_written(&writer));
        crumb_count(&lane->stats, CRUMB_STAT_PORT_ANSWERS);
    }
    return verdict;
}

/* Takes any frame, and returns a buffer with the NDN packet that it holds or completes, or NULL. */
__attribute__((noinline)) static struct rte_mbuf *
take_any(struct crumb_port *port, struct crumb_lane *lane, struct rte_mbuf *buffer)
{
    unsigned verified = verified_by_device(buffer);
    if (buffer->nb_segs > 1)
        buffer = crumb_port_flatten(lane, buffer);
    if (buffer == NULL)
        return NULL;
    struct crumb_frame frame;
    enum crumb_stat verdict =
        crumb_frame_parse(&port->station, crumb_buffer_bytes(buffer), verified, &frame);
    if (verdict == CRUMB_OK && frame.kind == CRUMB_FRAME_IP_FRAGMENT) {
        buffer = crumb_port_reassemble(port, lane, buffer, &frame);
        if (buffer == NULL)
            return NULL;
        verdict = crumb_frame_parse(&port->station, crumb_buffer_bytes(buffer), CRUMB_VERIFIED_IP,
                                    &frame);
        if (verdict == CRUMB_OK && frame.kind != CRUMB_FRAME_NDN)
            verdict = CRUMB_DROP_IP_FRAGMENT;
    }
    if (verdict == CRUMB_OK && frame.kind == CRUMB_FRAME_NDN) {
        frame.from.link = port->link.index;
        frame.from.mtu_bytes = crumb_port_face_mtu(port, frame.from.kind);
        crumb_note(buffer)->face = frame.from;
        crumb_note(buffer)->missed_hash = 0;
        buffer->data_off = (uint16_t)(frame.payload.at - (const uint8_t *)buffer->buf_addr);
        buffer->pkt_len = buffer->data_len = (uint16_t)frame.payload.size;
        return buffer;
    }
    if (verdict == CRUMB_OK)
        verdict = answer(port, lane, &frame);
    if (verdict != CRUMB_OK)
        crumb_count(&lane->stats, verdict);
    rte_pktmbuf_free(buffer);
    return NULL;
}

/* From the next of the lane's queues that has any. */
static CRUMB_INLINE unsigned poll_queues(struct crumb_port *port, struct crumb_lane *lane,
                                         struct rte_mbuf **buffers)
{
    if (CRUMB_LIKELY(port->xdp == NULL))
        return rte_eth_rx_burst(port->device, (uint16_t)lane->index, buffers, CRUMB_BURST);
    struct crumb_port_lane *own = &port->lanes[lane->index];
    const unsigned first = own->queue;
    unsigned count;
    do {
        count = crumb_xdp_receive(port, lane, own->queue, buffers);
        own->queue += port->link.lanes;
        own->queue = own->queue < port->queues ? own->queue : lane->index;
    } while (count == 0 && own->queue != first);
    return count;
}

unsigned crumb_port_poll(struct crumb_port *port, struct crumb_lane *lane, struct rte_mbuf **frames)
{
    if (CRUMB_UNLIKELY(port->lanes[lane->index].waiting_count > 0))
        crumb_port_retry(port, lane);
    unsigned count = poll_queues(port, lane, frames);
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        __builtin_prefetch(rte_pktmbuf_mtod(frames[i], const void *));
        __builtin_prefetch(rte_pktmbuf_mtod_offset(frames[i], const void *, 64));
    }
    return count;
}

unsigned crumb_port_unwrap(struct crumb_port *port, struct crumb_lane *lane,
                           struct rte_mbuf **buffers, unsigned count)
{
    const bool has_shortcut = crumb_port_has_shortcut(port);
    struct rte_mbuf **kept = buffers;
    for (struct rte_mbuf **next = buffers, **end = buffers + count; next < end; next++) {
        struct rte_mbuf *buffer = *next;
        const uint8_t *packet = crumb_shortcut_packet(&port->shortcut, buffer);
        if (CRUMB_LIKELY(has_shortcut && crumb_shortcut_accepts(&port->shortcut, buffer, packet)))
            crumb_shortcut_unwrap(&port->shortcut, buffer, packet);
        else if ((buffer = take_any(port, lane, buffer)) == NULL)
            continue;
        *kept++ = buffer;
    }
    return (unsigned)(kept - buffers);
}

unsigned crumb_port_receive(struct crumb_link *link, struct crumb_lane *lane,
                            struct rte_mbuf **buffers)
{
    struct crumb_port *port = (struct crumb_port *)link;
    return crumb_port_unwrap(port, lane, buffers, crumb_port_poll(port, lane, buffers));
}
