/* NDN packets to frames on a device. */
#include "port.h"

#include <crumb/checksum.h>

/* Below this size, summing a packet costs less than asking the device to. */
#define WORTH_OFFLOAD_BYTES 256

void crumb_port_prepare_shortcut(struct crumb_port *port)
{
    const struct crumb_station *station = &port->station;
    struct crumb_shortcut *shortcut = &port->shortcut;
    shortcut->ether_bytes = (uint16_t)crumb_ether_bytes(station);
    shortcut->face = (struct crumb_face){.link = port->link.index,
                                         .kind = CRUMB_FACE_UDP4,
                                         .mtu_bytes = crumb_port_face_mtu(port, CRUMB_FACE_UDP4)};
    size_t size = shortcut->ether_bytes + crumb_transport_bytes(CRUMB_FACE_UDP4);
    uint8_t *frame = shortcut->headers + sizeof(shortcut->headers) - size;
    struct crumb_writer writer = crumb_writer_on(frame, size);
    crumb_write_frame_headers(&writer, station, &shortcut->face, 0, 0, 0);

    const uint8_t *ip = frame + shortcut->ether_bytes;
    uint32_t source_sum = crumb_checksum((struct crumb_bytes){ip + 12, 4});
    shortcut->ip_sum = source_sum + crumb_load16(ip) + crumb_load16(ip + 8);
    shortcut->udp_sum = source_sum + RTE_BE16(IPPROTO_UDP) + crumb_load16(ip + 20);
    /* The type, the tag without its priority, and the IP version and header length. */
    shortcut->type_mask = rte_cpu_to_be_64(station->vlan != 0 ? UINT64_C(0xffff0fffffffff00)
                                                              : UINT64_C(0xffffff0000000000));
    shortcut->type = crumb_load64(frame + 12) & shortcut->type_mask;
    if (station->ips[0].version == 0)
        shortcut->type = ~shortcut->type_mask; /* which no frame has */
}

/* crumb_write_frame_headers, for UDP over IPv4. */
static CRUMB_INLINE void wrap_plain(const struct crumb_shortcut *shortcut, struct rte_mbuf *buffer,
                                    const struct crumb_face *to, uint16_t sum, uint16_t id)
{
    uint8_t *packet = rte_pktmbuf_mtod(buffer, uint8_t *);
    uint8_t *udp = packet - CRUMB_UDP_BYTES;
    uint8_t *ip = udp - CRUMB_IPV4_BYTES;
    const uint16_t size = buffer->data_len;
    const uint16_t header_size = shortcut->ether_bytes + CRUMB_IPV4_BYTES + CRUMB_UDP_BYTES;
    const uint16_t port = to->port;
    const uint32_t destination = crumb_load32(to->address);
    const uint16_t udp_size = rte_cpu_to_be_16(size + CRUMB_UDP_BYTES);
    const uint16_t ip_size = rte_cpu_to_be_16(size + CRUMB_UDP_BYTES + CRUMB_IPV4_BYTES);
    const uint64_t ip_sum = (uint64_t)shortcut->ip_sum + destination + ip_size + id;
    const uint64_t udp_sum =
        (uint64_t)shortcut->udp_sum + destination + port + (uint64_t)2 * udp_size + sum;

    memcpy(packet - sizeof(shortcut->headers), shortcut->headers, sizeof(shortcut->headers));
    memcpy(packet - header_size, to->next_hop, CRUMB_MAC_BYTES);
    crumb_store16(ip + 2, ip_size);
    crumb_store16(ip + 4, id);
    crumb_store16(ip + 10, (uint16_t)~crumb_fold(ip_sum));
    memcpy(ip + 16, &destination, sizeof(destination));
    crumb_store16(udp + 2, port);
    crumb_store16(udp + 4, udp_size);
    crumb_store16(udp + 6, crumb_udp_checksum(udp_sum));
    buffer->data_off -= header_size;
    buffer->pkt_len = buffer->data_len = size + header_size;
}

__attribute__((noinline)) static void wrap_any(const struct crumb_port *port,
                                               struct rte_mbuf *buffer, uint16_t id)
{
    const struct crumb_note *note = crumb_note(buffer);
    const enum crumb_face_kind kind = note->face.kind;
    const struct crumb_bytes packet = crumb_buffer_bytes(buffer);
    const size_t ether_size = crumb_ether_bytes(&port->station);
    const size_t size = ether_size + crumb_transport_bytes(kind);
    bool needs_sum = kind != CRUMB_FACE_ETHER && note->sum == 0;
    bool offloads = needs_sum && port->offloads_checksum && packet.size >= WORTH_OFFLOAD_BYTES;
    uint16_t sum = needs_sum && !offloads ? crumb_checksum(packet) : note->sum;
    struct crumb_writer writer = crumb_writer_on(rte_pktmbuf_prepend(buffer, (uint16_t)size), size);
    crumb_write_frame_headers(&writer, &port->station, &note->face, packet.size, sum, id);
    if (!offloads)
        return;
    crumb_store16(writer.at + size - 2, crumb_pseudo_sum(writer.at + ether_size, IPPROTO_UDP,
                                                         packet.size + CRUMB_UDP_BYTES));
    buffer->tx_offload = 0;
    buffer->l2_len = ether_size;
    buffer->l3_len = size - ether_size - CRUMB_UDP_BYTES;
    buffer->ol_flags = RTE_MBUF_F_TX_UDP_CKSUM |
                       (kind == CRUMB_FACE_UDP4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
}

static CRUMB_INLINE void transmit(const struct crumb_port *port, struct crumb_lane *lane,
                                  struct rte_mbuf **frames, unsigned count)
{
    unsigned sent =
        CRUMB_LIKELY(port->xdp == NULL)
            ? rte_eth_tx_burst(port->device, (uint16_t)lane->index, frames, (uint16_t)count)
            : crumb_xdp_send(port->xdp, lane->index, frames, count);
    if (CRUMB_UNLIKELY(sent < count)) {
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
        crumb_add(&lane->stats, CRUMB_DROP_SEND_FAILED, count - sent);
    }
}

void crumb_port_send(struct crumb_link *link, struct crumb_lane *lane, struct rte_mbuf **buffers,
                     unsigned count)
{
    struct crumb_port *port = (struct crumb_port *)link;
    uint16_t id = port->lanes[lane->index].ip_id;
    unsigned ready = 0;
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        const struct crumb_note *note = crumb_note(buffer);
        if (crumb_mac_is_zero(note->face.next_hop) && !crumb_port_resolve(port, lane, buffer))
            continue;
        buffer->ol_flags = 0;
        if (CRUMB_LIKELY(note->face.kind == CRUMB_FACE_UDP4 && note->sum != 0))
            wrap_plain(&port->shortcut, buffer, &note->face, note->sum, id++);
        else if (note->face.kind == CRUMB_FACE_UDP4 && buffer->data_len < WORTH_OFFLOAD_BYTES)
            wrap_plain(&port->shortcut, buffer, &note->face,
                       crumb_checksum(crumb_buffer_bytes(buffer)), id++);
        else
            wrap_any(port, buffer, id++);
        buffers[ready++] = buffer;
    }
    port->lanes[lane->index].ip_id = id;
    transmit(port, lane, buffers, ready);
}

void crumb_port_send_frame(struct crumb_port *port, struct crumb_lane *lane,
                           struct crumb_bytes frame)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(lane->pool);
    if (buffer == NULL) {
        crumb_count(&lane->stats, CRUMB_DROP_NO_BUFFER);
        return;
    }
    memcpy(rte_pktmbuf_append(buffer, (uint16_t)frame.size), frame.at, frame.size);
    transmit(port, lane, &buffer, 1);
}
