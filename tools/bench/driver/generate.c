/* Making requests. They come from each sender in turn, and from another port at each round, so that
 * two requests in flight are never from the same face. */
#include "state.h"

#include <crumb/base/simd.h>

#include <arpa/inet.h>

#define FIRST_USER_PORT 16384
#define USER_PORTS 8192
/* The last two bytes of the first sender's address, as in 198.18.128.0. */
#define FIRST_SENDER 0x8000

static CRUMB_INLINE void set_sender(uint8_t *frame, struct crumb_layout layout, size_t size,
                                    uint16_t sender, uint16_t port)
{
    uint8_t *ip = frame + layout.network_at, *udp = frame + layout.payload_at - CRUMB_UDP_BYTES;
    if (layout.kind == CRUMB_FACE_ETHER) {
        crumb_store16(frame + CRUMB_MAC_BYTES + 2, port);
        crumb_store16(frame + CRUMB_MAC_BYTES + 4, sender);
        return;
    }
    crumb_store16(udp, port);
    if (layout.kind == CRUMB_FACE_UDP4) {
        /* The identification makes up for the address, so the header's checksum stays right. */
        crumb_store16(ip + 14, sender);
        crumb_store16(ip + 4, (uint16_t)~sender);
        return;
    }
    /* The field holds the sum of all that does not change; see crumb_driver_init. */
    const uint8_t *id = frame + size - CRUMB_BENCH_INTEREST_BYTES + CRUMB_BENCH_ID_AT;
    const uint64_t changes =
        (uint64_t)crumb_load32(id) + crumb_load32(id + 4) + crumb_load32(frame + size - 4);
    crumb_store16(ip + 22, sender);
    crumb_store16(udp + 6, crumb_udp_checksum(crumb_load16(udp + 6) + sender + port +
                                              (uint32_t)crumb_fold(changes << size % 2 * 8)));
}

static CRUMB_INLINE void generate(struct crumb_driver *driver, unsigned count, bool is_plain)
{
    if (driver->spare_count < count) {
        if (rte_pktmbuf_alloc_bulk(driver->pool, driver->spares + driver->spare_count,
                                   count - driver->spare_count) != 0)
            return;
        driver->spare_count = count;
    }
    const struct crumb_sequence *sequence = driver->sequence;
    if (sequence != NULL && driver->cursor + count > sequence->count)
        driver->cursor = 0;
    struct rte_mbuf **buffers = driver->spares + driver->spare_count - count;
    const uint32_t *ids = sequence != NULL ? sequence->ids : NULL;
    const struct crumb_layout layout = is_plain ? CRUMB_PLAIN_LAYOUT : driver->layout;
    const size_t cursor = driver->cursor;
    const size_t size =
        is_plain ? layout.payload_at + CRUMB_BENCH_INTEREST_BYTES : driver->request_size;
    const size_t route_at = size - CRUMB_BENCH_INTEREST_BYTES + CRUMB_BENCH_ID_AT -
                            (is_plain ? 4 : driver->traffic->route_before_id);
    const uint32_t first = (uint32_t)driver->tallies.asked, sender_mask = driver->senders - 1,
                   route_mask = driver->traffic->route_mask;
    const unsigned sender_bits = (unsigned)__builtin_ctz(driver->senders),
                   first_port = FIRST_USER_PORT + driver->queue * USER_PORTS;
    const bool walkers = !is_plain && driver->walkers;
    uint64_t sum = 0;
    for (unsigned ahead = 256; ids != NULL && ahead < 256 + count; ahead += 16)
        __builtin_prefetch(&ids[CRUMB_MIN(cursor + ahead, sequence->count - 1)]);
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        uint8_t *frame = (uint8_t *)buffer->buf_addr + RTE_PKTMBUF_HEADROOM;
        const uint64_t id = ids != NULL ? ids[cursor + i] : cursor + i;
        const uint32_t number = first + i;
        buffer->data_off = RTE_PKTMBUF_HEADROOM;
        buffer->ol_flags = 0;
        buffer->pkt_len = buffer->data_len = (uint16_t)size;
        for (size_t at = 0; at < size; at += 32)
            crumb_copy_half_line(frame + at, driver->request + at);
        crumb_traffic_aim(frame + size - CRUMB_BENCH_INTEREST_BYTES, id, number);
        if (!walkers)
            set_sender(frame, layout, size,
                       htons((uint16_t)(FIRST_SENDER | (number & sender_mask))),
                       htons((uint16_t)(first_port + (number >> sender_bits) % USER_PORTS)));
        if (route_mask != 0) {
            const uint16_t route = crumb_traffic_route_bytes(id & route_mask);
            uint8_t *field = frame + layout.payload_at - 2;
            const uint16_t change =
                crumb_fold32((uint32_t)route + (uint16_t)~crumb_traffic_route_bytes(0));
            crumb_store16(frame + route_at, route);
            if (layout.kind == CRUMB_FACE_UDP6) /* RFC 1624 */
                crumb_store16(field, crumb_udp_checksum((uint16_t)~crumb_load16(field) +
                                                        ((uint32_t)change << route_at % 2 * 8)));
        }
        sum += id;
    }
    if (!crumb_driver_put(driver, buffers, count))
        return;
    driver->spare_count -= count;
    driver->cursor += count;
    driver->tallies.asked += count;
    driver->tallies.balance += sum;
}

CRUMB_AVX2 static void generate_avx2(struct crumb_driver *driver, unsigned count)
{
    if (driver->is_plain)
        generate(driver, count, true);
    else
        generate(driver, count, false);
}

void crumb_generate(struct crumb_driver *driver, unsigned count)
{
    if (driver->avx2)
        generate_avx2(driver, count);
    else
        generate(driver, count, false);
}
