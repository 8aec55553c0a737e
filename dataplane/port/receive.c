/* Frames from a device to NDN packets. */
#include "port.h"

#include <crumb/checksum.h>

#define PLAIN_BYTES (CRUMB_IPV4_BYTES + CRUMB_UDP_BYTES)

static CRUMB_INLINE unsigned verified_by_device(const struct rte_mbuf *buffer)
{
    uint64_t flags = buffer->ol_flags;
    bool ip = (flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
    bool udp = (flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    return (ip ? CRUMB_VERIFIED_IP : 0) | (udp ? CRUMB_VERIFIED_UDP : 0);
}

/* Takes the usual frame: a whole UDP datagram over IPv4, with no options. It accepts nothing that
 * crumb_frame_parse would not, and leaves the buffer as it was if it returns false. */
static CRUMB_INLINE bool take_plain(const struct crumb_port *port, struct rte_mbuf *buffer)
{
    const struct crumb_shortcut *shortcut = &port->shortcut;
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, const uint8_t *);
    const uint8_t *ip = frame + shortcut->ether_bytes;
    const uint64_t mac_mask = rte_cpu_to_be_64(~UINT64_C(0xffff));
    /* A buffer is longer than these headers, even if its frame is not. */
    uint32_t source = crumb_load32(ip + 12);
    uint32_t destination = crumb_load32(ip + 16);
    uint32_t fragment = crumb_load32(ip + 6); /* with the time to live and the protocol */
    uint64_t sender = crumb_load64(frame + CRUMB_MAC_BYTES) & mac_mask;
    size_t size = rte_be_to_cpu_16(crumb_load16(ip + 2));
    uint16_t sum = crumb_fold((uint64_t)crumb_load32(ip) + crumb_load32(ip + 4) +
                              crumb_load32(ip + 8) + source + destination);
    uint64_t wrong = ((crumb_load64(frame) ^ crumb_load64(&port->station)) & mac_mask) |
                     ((crumb_load64(frame + 12) & shortcut->type_mask) ^ shortcut->type) |
                     ((fragment & RTE_BE32(0x3fff00ff)) ^ RTE_BE32(IPPROTO_UDP)) |
                     (destination ^ crumb_load32(port->station.ips[0].bytes)) |
                     (crumb_load16(ip + 22) ^ RTE_BE16(CRUMB_NDN_PORT)) |
                     (rte_be_to_cpu_16(crumb_load16(ip + 24)) + CRUMB_IPV4_BYTES - size) |
                     (uint16_t)~sum | (sender & rte_cpu_to_be_64(UINT64_C(1) << 56));
    uint16_t source_port = crumb_load16(ip + 20);
    if (CRUMB_UNLIKELY(wrong != 0 || size < PLAIN_BYTES || sender == 0 || source_port == 0 ||
                       size + shortcut->ether_bytes > buffer->data_len ||
                       !crumb_ipv4_may_send(ip[12])))
        return false;
    if (crumb_load16(ip + 26) != 0 && (verified_by_device(buffer) & CRUMB_VERIFIED_UDP) == 0) {
        /* From the addresses on, this is the pseudo-header but for its protocol and length. */
        uint32_t total = crumb_checksum((struct crumb_bytes){ip + 12, size - 12});
        if (crumb_fold32(total + RTE_BE16(IPPROTO_UDP) + crumb_load16(ip + 24)) != 0xffff)
            return false;
    }
    struct crumb_face *face = &crumb_note(buffer)->face;
    *face = shortcut->face;
    memcpy(face->address, &source, sizeof(source));
    face->port = source_port;
    memcpy(face->next_hop, &sender, CRUMB_MAC_BYTES);
    buffer->data_off += shortcut->ether_bytes + PLAIN_BYTES;
    buffer->pkt_len = buffer->data_len = (uint16_t)(size - PLAIN_BYTES);
    return true;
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

unsigned crumb_port_receive(struct crumb_link *link, struct crumb_lane *lane,
                            struct rte_mbuf **buffers)
{
    struct crumb_port *port = (struct crumb_port *)link;
    unsigned received = poll_queues(port, lane, buffers);
    for (unsigned i = 0; i < received; i++) {
        __builtin_prefetch(rte_pktmbuf_mtod(buffers[i], const void *));
        __builtin_prefetch(rte_pktmbuf_mtod_offset(buffers[i], const void *, 64));
    }
    unsigned count = 0;
    for (unsigned i = 0; i < received; i++) {
        struct rte_mbuf *buffer = buffers[i];
        if (CRUMB_UNLIKELY(buffer->nb_segs > 1 || !take_plain(port, buffer)))
            buffer = take_any(port, lane, buffer);
        buffers[count] = buffer;
        count += buffer != NULL;
    }
    if (CRUMB_UNLIKELY(port->lanes[lane->index].waiting_count > 0))
        crumb_port_retry(port, lane);
    return count;
}
