/* Frames from a device to NDN packets. */
#include <crumb/face/port/device.h>

static CRUMB_INLINE unsigned verified_by_device(const struct rte_mbuf *buffer)
{
    uint64_t flags = buffer->ol_flags;
    bool ip = (flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
    bool udp = (flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    return (ip ? CRUMB_VERIFIED_IP : 0) | (udp ? CRUMB_VERIFIED_UDP : 0);
}

static enum crumb_stat answer(struct crumb_port *port, struct crumb_lcore *lcore,
                              const struct crumb_frame *frame)
{
    uint8_t bytes[CRUMB_MAX_MTU_BYTES + CRUMB_ETHER_BYTES + CRUMB_VLAN_BYTES];
    struct crumb_writer writer =
        crumb_writer_on(bytes, port->config.mtu_bytes + crumb_ether_bytes(&port->station));
    struct crumb_binding binding;
    enum crumb_stat verdict = crumb_frame_answer(&port->station, frame, &writer, &binding);
    if (binding.ip.version != 0)
        crumb_port_note_binding(port, &binding, lcore->now_ns);
    if (verdict == CRUMB_OK && writer.size > 0) {
        crumb_port_send_frame(port, lcore, crumb_written(&writer));
        crumb_count(&lcore->stats, CRUMB_STAT_PORT_ANSWERS);
    }
    return verdict;
}

/* Takes any frame, and returns a buffer with the NDN packet that it holds or completes, or NULL. */
__attribute__((noinline)) static struct rte_mbuf *
take_any(struct crumb_port *port, struct crumb_lcore *lcore, struct rte_mbuf *buffer)
{
    unsigned verified = verified_by_device(buffer);
    if (buffer->nb_segs > 1)
        buffer = crumb_port_flatten(lcore, buffer);
    if (buffer == NULL)
        return NULL;
    struct crumb_frame frame;
    enum crumb_stat verdict =
        crumb_frame_parse(&port->station, crumb_buffer_bytes(buffer), verified, &frame);
    if (verdict == CRUMB_OK && frame.kind == CRUMB_FRAME_IP_FRAGMENT) {
        buffer = crumb_port_reassemble(port, lcore, buffer, &frame);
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
        crumb_metadata(buffer)->face = frame.from;
        buffer->data_off = (uint16_t)(frame.payload.at - (const uint8_t *)buffer->buf_addr);
        buffer->pkt_len = buffer->data_len = (uint16_t)frame.payload.size;
        return buffer;
    }
    if (verdict == CRUMB_OK)
        verdict = answer(port, lcore, &frame);
    if (verdict != CRUMB_OK)
        crumb_count(&lcore->stats, verdict);
    rte_pktmbuf_free(buffer);
    return NULL;
}

unsigned crumb_port_receive(struct crumb_link *link, struct crumb_lcore *lcore,
                            struct rte_mbuf **buffers)
{
    struct crumb_port *port = (struct crumb_port *)link;
    if (CRUMB_UNLIKELY(port->lcores[lcore->index].waiting_count > 0))
        crumb_port_retry(port, lcore);
    const unsigned count = crumb_device_receive(port, lcore, buffers);
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        __builtin_prefetch(rte_pktmbuf_mtod(buffers[i], const void *));
        __builtin_prefetch(rte_pktmbuf_mtod_offset(buffers[i], const void *, 64));
        __builtin_prefetch(crumb_metadata(buffers[i]), 1);
    }
    struct rte_mbuf **kept = buffers;
    for (struct rte_mbuf **next = buffers, **end = buffers + count; next < end; next++) {
        struct rte_mbuf *buffer = *next;
        if (CRUMB_LIKELY(crumb_template_unwrap(&port->template, buffer)) ||
            (buffer = take_any(port, lcore, buffer)) != NULL)
            *kept++ = buffer;
    }
    return (unsigned)(kept - buffers);
}
