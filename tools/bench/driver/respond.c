/* The baseline: a responder with no parsing, no look-up, no state and no UDP checksum. */
#include "state.h"

#include <crumb/base/simd.h>

#include <arpa/inet.h>

static CRUMB_INLINE void swap(uint8_t *at, size_t size)
{
    uint8_t first[16], second[16];
    memcpy(first, at, size);
    memcpy(second, at + size, size);
    memcpy(at, second, size);
    memcpy(at + size, first, size);
}

static CRUMB_INLINE uint8_t *turn_round(struct rte_mbuf *buffer, struct crumb_layout layout,
                                        uint16_t size)
{
    uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    uint8_t *ip = frame + layout.network_at, *udp = frame + layout.payload_at - CRUMB_UDP_BYTES;
    const uint16_t udp_length = htons(CRUMB_UDP_BYTES + size);
    swap(frame, CRUMB_MAC_BYTES);
    if (layout.kind == CRUMB_FACE_UDP4) {
        /* RFC 1624: only the length changes the header's checksum. */
        const uint16_t length = htons(CRUMB_IPV4_BYTES + CRUMB_UDP_BYTES + size);
        const uint32_t sum =
            (uint32_t)(uint16_t)~crumb_load16(ip + 10) + (uint16_t)~crumb_load16(ip + 2) + length;
        swap(ip + 12, 4);
        crumb_store16(ip + 10, (uint16_t)~crumb_fold32(sum));
        crumb_store16(ip + 2, length);
    } else if (layout.kind == CRUMB_FACE_UDP6) {
        swap(ip + 8, 16);
        crumb_store16(ip + 4, udp_length);
    }
    if (layout.kind != CRUMB_FACE_ETHER) {
        swap(udp, 2);
        crumb_store16(udp + 4, udp_length);
        crumb_store16(udp + 6, 0);
    }
    buffer->pkt_len = buffer->data_len = (uint16_t)(layout.payload_at + size);
    return frame + layout.payload_at;
}

uint8_t *crumb_turn_round(const struct crumb_driver *driver, struct rte_mbuf *buffer, uint16_t size)
{
    return turn_round(buffer, driver->layout, size);
}

static CRUMB_INLINE void respond(const struct crumb_driver *driver, struct crumb_layout layout)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    const uint8_t *reply = driver->traffic->data;
    const uint16_t size = driver->traffic->data_size;
    uint16_t count = rte_eth_rx_burst(driver->device, driver->queue, buffers, CRUMB_BURST);
    for (unsigned i = 0; i < count; i++)
        crumb_copy(turn_round(buffers[i], layout, size), reply, size);
    uint16_t sent = rte_eth_tx_burst(driver->device, driver->queue, buffers, count);
    if (sent < count)
        rte_pktmbuf_free_bulk(buffers + sent, count - sent);
}

CRUMB_AVX2 static void respond_avx2(const struct crumb_driver *driver)
{
    if (driver->is_plain)
        respond(driver, CRUMB_PLAIN_LAYOUT);
    else
        respond(driver, driver->layout);
}

void crumb_respond(const struct crumb_driver *driver)
{
    if (driver->avx2)
        respond_avx2(driver);
    else
        respond(driver, driver->layout);
}
