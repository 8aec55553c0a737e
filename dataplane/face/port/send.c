/* NDN packets to frames on a device. */
#include <crumb/face/port/device.h>

/* Below this size, summing a packet costs less than asking the device to. */
#define WORTH_OFFLOAD_BYTES 256

/* Leaves the UDP checksum of a finished frame to the device. */
__attribute__((noinline)) static void offload_sum(const struct crumb_port *port,
                                                  struct rte_mbuf *buffer)
{
    const enum crumb_face_kind kind = crumb_metadata(buffer)->face.kind;
    const size_t ether_size = port->template.ether_bytes,
                 ip_size = crumb_transport_bytes(kind) - CRUMB_UDP_BYTES;
    uint8_t *ip = rte_pktmbuf_mtod_offset(buffer, uint8_t *, ether_size);
    crumb_store16(ip + ip_size + 6,
                  crumb_pseudo_sum(ip, IPPROTO_UDP, buffer->data_len - ether_size - ip_size));
    buffer->tx_offload = 0;
    buffer->l2_len = ether_size;
    buffer->l3_len = ip_size;
    buffer->ol_flags |= RTE_MBUF_F_TX_UDP_CKSUM |
                        (kind == CRUMB_FACE_UDP4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
}

static CRUMB_INLINE void wrap(const struct crumb_port *port, struct rte_mbuf *buffer, uint16_t id)
{
    const struct crumb_metadata *metadata = crumb_metadata(buffer);
    /* A received buffer may be attached to the device's own memory, and must stay so. */
    buffer->ol_flags &= RTE_MBUF_F_EXTERNAL | RTE_MBUF_F_INDIRECT;
    if (metadata->face.kind == CRUMB_FACE_ETHER) {
        crumb_template_wrap_ether(&port->template, buffer);
        return;
    }
    uint16_t sum = metadata->sum;
    const bool offloads =
        sum == 0 && port->offloads_checksum && buffer->data_len >= WORTH_OFFLOAD_BYTES;
    if (sum == 0 && !offloads)
        sum = crumb_checksum(crumb_buffer_bytes(buffer));
    if (metadata->face.kind == CRUMB_FACE_UDP4)
        crumb_template_wrap4(&port->template, buffer, sum, id);
    else
        crumb_template_wrap6(&port->template, buffer, sum);
    if (CRUMB_UNLIKELY(offloads))
        offload_sum(port, buffer);
}

void crumb_port_send(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count)
{
    struct crumb_port *port = (struct crumb_port *)link;
    uint16_t id = port->lcores[lcore->index].ip_id;
    struct rte_mbuf **ready = buffers;
    for (struct rte_mbuf **next = buffers, **end = buffers + count; next < end; next++) {
        struct rte_mbuf *buffer = *next;
        if (crumb_mac_is_zero(crumb_metadata(buffer)->face.next_hop) &&
            !crumb_port_resolve(port, lcore, buffer))
            continue;
        wrap(port, buffer, id++);
        *ready++ = buffer;
    }
    port->lcores[lcore->index].ip_id = id;
    crumb_device_send(port, lcore, buffers, (unsigned)(ready - buffers));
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
    crumb_device_send(port, lcore, &buffer, 1);
}
