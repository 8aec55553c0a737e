#include "driver.h"
#include "tools/bench/traffic/requests.h"

#include <crumb/base/net/address.h>
#include <crumb/base/simd.h>
#include <crumb/cli/clock.h>
#include <crumb/wire/walker.h>

#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_udp.h>

/* Users ask from this many ports, so that two requests in flight are never from the same face. */
#define FIRST_USER_PORT 16384
#define USER_PORTS 8192
/* Often enough that the control step takes every sample for the live check. */
#define CONTROL_NS (5 * CRUMB_US)

struct headers {
    struct rte_ether_hdr ether;
    struct rte_ipv4_hdr ip;
    struct rte_udp_hdr udp;
} __attribute__((packed, aligned(2)));

static_assert(sizeof(struct headers) == CRUMB_FRAME_HEADER_BYTES, "no padding");
static_assert(CRUMB_REQUEST_FRAME_BYTES == 128, "a request is copied in four halves of a line");

static CRUMB_INLINE struct headers *headers_of(struct rte_mbuf *buffer)
{
    return rte_pktmbuf_mtod(buffer, struct headers *);
}

static CRUMB_INLINE struct crumb_bytes payload_of(struct rte_mbuf *buffer)
{
    return (struct crumb_bytes){(const uint8_t *)(headers_of(buffer) + 1),
                                buffer->data_len - sizeof(struct headers)};
}

static CRUMB_INLINE void generate(struct crumb_driver *driver, unsigned count)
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
    const size_t cursor = driver->cursor;
    const uint16_t size = driver->request_size;
    const uint32_t first = (uint32_t)driver->tallies.asked;
    const unsigned first_port = FIRST_USER_PORT + driver->queue * USER_PORTS;
    const bool walkers = driver->walkers;
    uint64_t sum = 0;
    for (unsigned ahead = 256; ids != NULL && ahead < 256 + count; ahead += 16)
        __builtin_prefetch(&ids[CRUMB_MIN(cursor + ahead, sequence->count - 1)]);
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        uint8_t *frame = (uint8_t *)buffer->buf_addr + RTE_PKTMBUF_HEADROOM;
        uint64_t id = ids != NULL ? ids[cursor + i] : cursor + i;
        buffer->data_off = RTE_PKTMBUF_HEADROOM;
        buffer->ol_flags = 0;
        buffer->pkt_len = buffer->data_len = size;
        crumb_copy_line(frame, driver->request);
        crumb_copy_half_line(frame + 64, driver->request + 64);
        if (walkers)
            crumb_copy_half_line(frame + 96, driver->request + 96);
        else
            ((struct headers *)frame)->udp.src_port =
                rte_cpu_to_be_16((uint16_t)(first_port + (first + i) % USER_PORTS));
        crumb_traffic_aim(frame + size - CRUMB_BENCH_INTEREST_BYTES, id, first + i);
        sum += id;
    }
    if (rte_ring_sp_enqueue_bulk(driver->to_device, (void **)buffers, count, NULL) == 0)
        return;
    driver->spare_count -= count;
    driver->cursor += count;
    driver->tallies.asked += count;
    driver->tallies.balance += sum;
}

CRUMB_AVX2 static void generate_wide(struct crumb_driver *driver, unsigned count)
{
    generate(driver, count);
}

/* Addresses the frame back to its sender, with a payload of `size` bytes, which it returns. */
static CRUMB_INLINE uint8_t *turn_round(struct rte_mbuf *buffer, uint16_t size)
{
    struct headers *headers = headers_of(buffer);
    struct rte_ether_addr mac = headers->ether.src_addr;
    headers->ether.src_addr = headers->ether.dst_addr;
    headers->ether.dst_addr = mac;
    uint32_t ip = headers->ip.src_addr;
    headers->ip.src_addr = headers->ip.dst_addr;
    headers->ip.dst_addr = ip;
    uint16_t port = headers->udp.src_port;
    headers->udp.src_port = headers->udp.dst_port;
    headers->udp.dst_port = port;

    /* RFC 1624: only the length changes the header's checksum. */
    uint16_t length = rte_cpu_to_be_16(sizeof(headers->ip) + sizeof(headers->udp) + size);
    uint32_t sum = (uint32_t)(uint16_t)~headers->ip.hdr_checksum +
                   (uint16_t)~headers->ip.total_length + length;
    sum = (sum & 0xffff) + (sum >> 16);
    headers->ip.hdr_checksum = (uint16_t) ~(sum + (sum >> 16));
    headers->ip.total_length = length;
    headers->udp.dgram_len = rte_cpu_to_be_16(sizeof(headers->udp) + size);
    headers->udp.dgram_cksum = 0;
    buffer->pkt_len = buffer->data_len = sizeof(*headers) + size;
    return (uint8_t *)(headers + 1);
}

/* The limit: no parsing, no look-up, no state and no UDP checksum. */
static CRUMB_INLINE void respond(const struct crumb_driver *driver)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    const uint8_t *reply = driver->traffic->data;
    const uint16_t size = driver->traffic->data_size;
    uint16_t count = rte_eth_rx_burst(driver->device, driver->queue, buffers, CRUMB_BURST);
    for (unsigned i = 0; i < count; i++)
        crumb_copy(turn_round(buffers[i], size), reply, size);
    uint16_t sent = rte_eth_tx_burst(driver->device, driver->queue, buffers, count);
    if (sent < count)
        rte_pktmbuf_free_bulk(buffers + sent, count - sent);
}

CRUMB_AVX2 static void respond_wide(const struct crumb_driver *driver)
{
    respond(driver);
}

/* Whether a frame is the request's walker, on its way to another peer with one hop less. */
static CRUMB_INLINE bool is_walker_step(const struct crumb_driver *driver, struct rte_mbuf *buffer,
                                        uint64_t *id)
{
    const size_t hops_at = 8; /* after the LpPacket and field headers, the version and the flags */
    const struct headers *request = (const struct headers *)driver->request;
    struct crumb_bytes walker = payload_of(buffer);
    if (buffer->data_len != driver->request_size + sizeof(uint32_t))
        return false;
    *id = crumb_load64(walker.at + walker.size - CRUMB_BENCH_INTEREST_BYTES + CRUMB_BENCH_ID_AT);
    return walker.at[hops_at] + 1 == driver->request[sizeof(*request) + hops_at] &&
           headers_of(buffer)->ip.dst_addr != request->ip.src_addr;
}

/* Turns an ARP request into the answer of the host that it asks for. */
static bool answer_arp(struct rte_mbuf *buffer)
{
    struct crumb_bytes request = crumb_buffer_bytes(buffer);
    const struct crumb_station host = crumb_bench_station(request.at[CRUMB_FRAME_HEADER_BYTES - 1]);
    uint8_t bytes[CRUMB_FRAME_HEADER_BYTES];
    struct crumb_writer answer = crumb_writer_on(bytes, sizeof(bytes));
    struct crumb_frame frame;
    if (crumb_frame_parse(&host, request, 0, &frame) != CRUMB_OK || frame.kind != CRUMB_FRAME_ARP ||
        crumb_frame_answer(&host, &frame, &answer, &(struct crumb_binding){0}) != CRUMB_OK)
        return false;
    memcpy(rte_pktmbuf_mtod(buffer, void *), bytes, sizeof(bytes));
    return true;
}

static unsigned drain(struct crumb_driver *driver)
{
    const struct crumb_traffic *traffic = driver->traffic;
    struct rte_mbuf *buffers[CRUMB_BURST];
    struct rte_mbuf *from_origin[CRUMB_BURST];
    unsigned count =
        rte_ring_sc_dequeue_burst(driver->from_device, (void **)buffers, CRUMB_BURST, NULL);
    const bool walkers = driver->walkers && driver->router != NULL;
    unsigned spare_count = driver->spare_count;
    unsigned origin_count = 0;
    unsigned answered = 0;
    uint64_t sum = 0;
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        struct crumb_bytes payload = payload_of(buffer);
        uint64_t id = 0;
        if (walkers ? is_walker_step(driver, buffer, &id)
                    : crumb_traffic_is_right(traffic, payload, &id) &&
                          (!driver->exact || crumb_traffic_is_exact(traffic, payload))) {
            answered++;
            sum += id;
        } else if (payload.size == CRUMB_BENCH_INTEREST_BYTES) {
            id = crumb_load64(payload.at + CRUMB_BENCH_ID_AT);
            crumb_traffic_write_data(traffic, turn_round(buffer, traffic->data_size), id);
            buffer->ol_flags = 0;
            from_origin[origin_count++] = buffer;
            continue;
        } else if (payload.size == 0 && answer_arp(buffer)) {
            from_origin[origin_count++] = buffer;
            continue;
        } else if (payload.size != 2 || payload.at[0] != CRUMB_LP_PACKET) { /* a keep-alive */
            driver->tallies.wrong++;
        }
        if (CRUMB_LIKELY(spare_count < CRUMB_BURST))
            driver->spares[spare_count++] = buffer;
        else
            rte_pktmbuf_free(buffer);
    }
    driver->spare_count = spare_count;
    driver->tallies.answered += answered;
    driver->tallies.balance -= sum;
    if (origin_count > 0 &&
        rte_ring_sp_enqueue_bulk(driver->to_device, (void **)from_origin, origin_count, NULL) == 0)
        rte_pktmbuf_free_bulk(from_origin, origin_count);
    return count;
}

/* The first driver's core also does the work of the control thread. That thread sleeps unless it
 * has walkers, and finds its other work piled up when it wakes. */
static bool is_controls_turn(struct crumb_driver *driver, uint64_t now_ns)
{
    if (driver->queue != 0 || (!driver->walkers && now_ns < driver->control_due_ns))
        return false;
    driver->control_due_ns = now_ns + CONTROL_NS;
    return true;
}

unsigned crumb_driver_turn(struct crumb_driver *driver, unsigned count, uint64_t now_ns)
{
    if (count > 0 && driver->avx2)
        generate_wide(driver, count);
    else if (count > 0)
        generate(driver, count);
    if (driver->router == NULL) {
        if (driver->avx2)
            respond_wide(driver);
        else
            respond(driver);
        return drain(driver);
    }
    unsigned drained = 0;
    bool more = true;
    /* Again while the origin has answered, or the control step has left a walker to send. */
    while (more) {
        crumb_router_work(driver->router, driver->queue, now_ns);
        more = is_controls_turn(driver, now_ns) &&
               crumb_router_control(driver->router, now_ns) > 0 && driver->walkers;
        do
            drained += drain(driver);
        while (!rte_ring_empty(driver->from_device));
        more |= !rte_ring_empty(driver->to_device);
    }
    return drained;
}

double crumb_driver_run(struct crumb_driver *driver, uint64_t time_ns)
{
    uint64_t answered = driver->tallies.answered;
    uint64_t start_ns = crumb_now_ns();
    uint64_t now_ns = start_ns;
    while (now_ns - start_ns < time_ns) {
        crumb_driver_turn(driver, CRUMB_BURST, now_ns);
        now_ns = crumb_now_ns();
    }
    return (double)(driver->tallies.answered - answered) * 1e9 / (double)(now_ns - start_ns);
}

void crumb_driver_release(struct crumb_driver *driver)
{
    rte_pktmbuf_free_bulk(driver->spares, driver->spare_count);
    driver->spare_count = 0;
}
