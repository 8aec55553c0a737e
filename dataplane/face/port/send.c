/* NDN packets to frames on a device. */
#include <crumb/face/port/device.h>

/* Below this size, summing a packet costs less than asking the device to. */
#define WORTH_OFFLOAD_BYTES 256

__attribute__((noinline)) static void wrap_any(const struct crumb_port *port,
                                               struct rte_mbuf *buffer, uint16_t id)
{
    const struct crumb_metadata *metadata = crumb_metadata(buffer);
    const enum crumb_face_kind kind = metadata->face.kind;
    const struct crumb_bytes packet = crumb_buffer_bytes(buffer);
    const size_t ether_size = crumb_ether_bytes(&port->station);
    const size_t size = ether_size + crumb_transport_bytes(kind);
    bool needs_sum = kind != CRUMB_FACE_ETHER && metadata->sum == 0;
    bool offloads = needs_sum && port->offloads_checksum && packet.size >= WORTH_OFFLOAD_BYTES;
    uint16_t sum = needs_sum && !offloads ? crumb_checksum(packet) : metadata->sum;
    struct crumb_writer writer = crumb_writer_on(rte_pktmbuf_prepend(buffer, (uint16_t)size), size);
    crumb_write_frame_headers(&writer, &port->station, &metadata->face, packet.size, sum, id);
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

void crumb_port_transmit(struct crumb_port *port, struct crumb_lcore *lcore,
                         struct rte_mbuf **frames, unsigned count)
{
    crumb_device_send(port, lcore, frames, count);
}

void crumb_port_send(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count)
{
    struct crumb_port *port = (struct crumb_port *)link;
    uint16_t id = port->lcores[lcore->index].ip_id;
    struct rte_mbuf **ready = buffers;
    for (struct rte_mbuf **next = buffers, **end = buffers + count; next < end; next++) {
        struct rte_mbuf *buffer = *next;
        const struct crumb_metadata *metadata = crumb_metadata(buffer);
        if (crumb_mac_is_zero(metadata->face.next_hop) && !crumb_port_resolve(port, lcore, buffer))
            continue;
        buffer->ol_flags = 0;
        *ready++ = buffer;
        uint16_t sum = metadata->sum;
        if (CRUMB_UNLIKELY(metadata->face.kind != CRUMB_FACE_UDP4 ||
                           (sum == 0 && buffer->data_len >= WORTH_OFFLOAD_BYTES)))
            wrap_any(port, buffer, id++);
        else
            crumb_template_wrap(&port->template, buffer,
                                sum != 0 ? sum : crumb_checksum(crumb_buffer_bytes(buffer)), id++);
    }
    port->lcores[lcore->index].ip_id = id;
    crumb_port_transmit(port, lcore, buffers, (unsigned)(ready - buffers));
}

void crumb_port_send_frame(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct crumb_bytes frame)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(lcore->pool);
    if (buffer == NULL) {
        crumb_count(&lcore->stats, CRUMB_DROP_NO_BUFFER);
        return;
    }
    memcpy(rte_pktmbuf_append(buffer, (uint16_t)frame.size), frame.at, frame.size);
    crumb_port_transmit(port, lcore, &buffer, 1);
}
