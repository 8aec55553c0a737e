/* Ethernet, IP, UDP, ARP and ICMP: as pure functions, and through a port with its reassembly. */
#include "tests/fuzz/fuzz.h"

#include <crumb/config/file.h>
#include <crumb/face/port/frame/frame.h>
#include <crumb/face/port/port.h>
#include <crumb/router/router.h>
#include <crumb/wire/checksum.h>

#include <rte_eth_ring.h>

#include <netinet/in.h>

static const struct crumb_station station = {
    .mac = {2, 0, 0, 0, 0, 1},
    .ips = {{4, {198, 18, 0, 2}}, {6, {0xfd, [15] = 2}}},
};

/* No fuzzer would guess it. */
static void mend_icmp_checksum(const struct crumb_frame *frame)
{
    uint8_t *field = (uint8_t *)frame->payload.at + 2;
    crumb_store16(field, 0);
    uint32_t sum = crumb_checksum(frame->payload);
    if (frame->from.kind == CRUMB_FACE_UDP6)
        sum += crumb_pseudo_sum(frame->network, IPPROTO_ICMPV6, frame->payload.size);
    crumb_store16(field, (uint16_t)~crumb_fold32(sum));
}

static void check_frame(const struct crumb_station *own, struct crumb_bytes bytes,
                        unsigned verified)
{
    struct crumb_frame frame;
    if (crumb_frame_parse(own, bytes, verified, &frame) != CRUMB_OK)
        return;
    FUZZ_CHECK(fuzz_inside(bytes, frame.payload.at, frame.payload.size));
    if (frame.kind != CRUMB_FRAME_ARP && frame.kind != CRUMB_FRAME_ICMP)
        return;
    if (frame.kind == CRUMB_FRAME_ICMP && frame.payload.size >= 4 && verified != 0)
        mend_icmp_checksum(&frame);
    uint8_t room[1518];
    struct crumb_writer answer = crumb_writer_on(room, sizeof(room));
    struct crumb_binding binding;
    /* An answer is from this station, and no use as an amplifier. */
    if (crumb_frame_answer(own, &frame, &answer, &binding) == CRUMB_OK && answer.size > 0)
        FUZZ_CHECK(!answer.overflowed && answer.size <= bytes.size + 16 &&
                   memcmp(room + CRUMB_MAC_BYTES, own->mac, CRUMB_MAC_BYTES) == 0);
}

/* The choices are the checksums that the device has verified, and whether there is a VLAN. */
void fuzz_frame(struct crumb_bytes input)
{
    for (struct fuzz_record record = {0}; fuzz_next(&input, &record);) {
        struct crumb_station own = station;
        own.vlan = record.choices & 4;
        check_frame(&own, record.bytes, record.choices & 3);
    }
}

struct ring_port {
    struct rte_ring *in, *out;
    struct crumb_links links;
    struct crumb_lcore lcore;
};

static void open_port(struct ring_port *port)
{
    port->lcore.pool = fuzz_pool();
    port->in = rte_ring_create("in", 64, SOCKET_ID_ANY, 0);
    port->out = rte_ring_create("out", 1024, SOCKET_ID_ANY, 0);
    FUZZ_CHECK(rte_eth_from_rings("fuzz", &port->in, 1, &port->out, 1, 0) >= 0);
    struct crumb_config config;
    crumb_config_defaults(&config);
    config.ports[config.port_count++] = (struct crumb_port_config){
        .device = "net_ring_fuzz", .addresses = {{station.ips[0], 24}, {station.ips[1], 64}}};
    memcpy(config.ports[0].mac, station.mac, sizeof(station.mac));
    struct crumb_error error;
    FUZZ_CHECK(crumb_ports_open(&config, crumb_router_buffers(&config), &port->links, &error));
}

/* Sends each packet that comes out of the port back to its sender. */
static void echo(struct ring_port *port)
{
    struct crumb_link *link = port->links.at[0];
    struct rte_mbuf *buffers[CRUMB_BURST];
    unsigned count = link->ops->receive(link, &port->lcore, buffers);
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        struct crumb_metadata *metadata = crumb_metadata(buffer);
        FUZZ_CHECK(buffer->nb_segs == 1 && buffer->pkt_len == buffer->data_len &&
                   buffer->data_off + buffer->data_len <= buffer->buf_len);
        buffer->pkt_len = buffer->data_len = CRUMB_MIN(buffer->data_len, metadata->face.mtu_bytes);
        metadata->sum = 0;
    }
    link->ops->send(link, &port->lcore, buffers, count);
    for (void *sent; rte_ring_dequeue(port->out, &sent) == 0;)
        rte_pktmbuf_free(sent);
}

/* The port lasts from one input to the next, by when all that it remembers has expired. */
void fuzz_port(struct crumb_bytes input)
{
    static struct ring_port port;
    if (port.in == NULL)
        open_port(&port);
    port.lcore.now_ns += 3600 * CRUMB_SECOND;
    for (struct fuzz_record record = {0}; fuzz_next(&input, &record);) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(port.lcore.pool);
        FUZZ_CHECK(buffer != NULL); /* a leak empties the pool */
        memcpy(rte_pktmbuf_mtod(buffer, void *), record.bytes.at, record.bytes.size);
        rte_pktmbuf_append(buffer, (uint16_t)record.bytes.size);
        buffer->ol_flags = ((record.choices & 1) != 0 ? RTE_MBUF_F_RX_IP_CKSUM_GOOD : 0) |
                           ((record.choices & 2) != 0 ? RTE_MBUF_F_RX_L4_CKSUM_GOOD : 0);
        FUZZ_CHECK(rte_ring_enqueue(port.in, buffer) == 0);
        port.lcore.now_ns += 20 * CRUMB_MS * (record.choices >> 3);
        echo(&port);
    }
}
