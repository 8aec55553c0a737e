/* What comes out of the device: replies are checked, and the origin and the peers answer what is
 * for them. */
#include "state.h"

#include <crumb/wire/scope.h>
#include <crumb/wire/walker.h>

#include <netinet/in.h>

/* Whether a frame is the request's walker, on its way to another peer with one hop less. */
static CRUMB_INLINE bool is_walker_step(const struct crumb_driver *driver, struct crumb_bytes frame,
                                        uint64_t *id)
{
    /* After the LpPacket and field headers, the version and the flags. */
    const size_t hops_at = driver->layout.payload_at + 8;
    if (frame.size != driver->request_size + sizeof(uint32_t))
        return false;
    *id = crumb_load64(frame.at + frame.size - CRUMB_BENCH_INTEREST_BYTES + CRUMB_BENCH_ID_AT);
    return frame.at[hops_at] + 1 == driver->request[hops_at] &&
           frame.at[CRUMB_MAC_BYTES - 1] != CRUMB_BENCH_FIRST_PEER;
}

/* Over IPv6 a UDP checksum may not be left out. */
static void finish(const struct crumb_driver *driver, struct rte_mbuf *buffer)
{
    buffer->ol_flags = 0;
    if (driver->layout.kind != CRUMB_FACE_UDP6)
        return;
    uint8_t *ip = rte_pktmbuf_mtod_offset(buffer, uint8_t *, driver->layout.network_at),
            *udp = ip + CRUMB_IPV6_BYTES;
    const size_t size = buffer->data_len - driver->layout.network_at - CRUMB_IPV6_BYTES;
    crumb_store16(udp + 6, crumb_udp_checksum((uint32_t)crumb_pseudo_sum(ip, IPPROTO_UDP, size) +
                                              crumb_checksum((struct crumb_bytes){udp, size})));
}

/* Takes an Interest. Returns whether its buffer now holds the Data for the oldest one. */
static CRUMB_INLINE bool ask_origin(struct crumb_driver *driver, struct rte_mbuf *buffer,
                                    struct crumb_bytes interest)
{
    uint64_t id =
        crumb_load64(interest.at + interest.size - CRUMB_BENCH_INTEREST_BYTES + CRUMB_BENCH_ID_AT);
    driver->fetched++;
    if (driver->hold > 0) {
        driver->held[driver->held_end++ % CRUMB_LENGTH(driver->held)] = (uint32_t)id;
        if (driver->held_end - driver->held_first <= driver->hold)
            return false;
        id = driver->held[driver->held_first++ % CRUMB_LENGTH(driver->held)];
    }
    crumb_traffic_write_data(driver->traffic,
                             crumb_turn_round(driver, buffer, driver->traffic->data_size), id);
    finish(driver, buffer);
    return true;
}

void crumb_release_held(struct crumb_driver *driver)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    const unsigned count = CRUMB_MIN(driver->held_end - driver->held_first, CRUMB_BURST);
    if (count == 0 || rte_pktmbuf_alloc_bulk(driver->pool, buffers, count) != 0)
        return;
    for (unsigned i = 0; i < count; i++) {
        uint8_t data[CRUMB_MAX_PACKET_BYTES];
        struct crumb_writer frame =
            crumb_writer_on(rte_pktmbuf_mtod(buffers[i], void *), rte_pktmbuf_tailroom(buffers[i]));
        crumb_traffic_write_data(driver->traffic, data,
                                 driver->held[driver->held_first++ % CRUMB_LENGTH(driver->held)]);
        crumb_write_bench_frame(&frame, CRUMB_BENCH_ORIGIN, &driver->framing,
                                (struct crumb_bytes){data, driver->traffic->data_size});
        rte_pktmbuf_append(buffers[i], (uint16_t)frame.size);
    }
    if (!crumb_driver_put(driver, buffers, count))
        rte_pktmbuf_free_bulk(buffers, count);
}

/* Turns an ARP request or a neighbour solicitation into the answer of `host`, if it asks for that.
 */
static bool answer_solicitation(const struct crumb_driver *driver, struct rte_mbuf *buffer,
                                unsigned host)
{
    const struct crumb_station station = crumb_bench_station(host, &driver->framing);
    uint8_t bytes[CRUMB_REQUEST_FRAME_BYTES];
    struct crumb_writer answer = crumb_writer_on(bytes, sizeof(bytes));
    struct crumb_frame frame;
    if (crumb_frame_parse(&station, crumb_buffer_bytes(buffer), 0, &frame) != CRUMB_OK ||
        (frame.kind != CRUMB_FRAME_ARP && frame.kind != CRUMB_FRAME_ICMP) ||
        crumb_frame_answer(&station, &frame, &answer, &(struct crumb_binding){0}) != CRUMB_OK ||
        answer.size == 0)
        return false;
    memcpy(rte_pktmbuf_mtod(buffer, void *), bytes, answer.size);
    buffer->pkt_len = buffer->data_len = (uint16_t)answer.size;
    return true;
}

/* Turns a walker into the notice that it has spent its hops and found nothing. */
static void end_walk(const struct crumb_driver *driver, struct rte_mbuf *buffer,
                     const struct crumb_packet *packet, size_t size)
{
    struct crumb_walker walker;
    struct crumb_writer field =
        crumb_writer_on((void *)packet->envelope.walker, packet->envelope.walker_size);
    crumb_walker_parse((struct crumb_bytes){field.at, field.capacity}, &walker);
    walker.ended = true;
    walker.hops_left = 0;
    crumb_walker_write(&field, &walker);
    crumb_turn_round(driver, buffer, (uint16_t)size);
    finish(driver, buffer);
}

/* For a frame that is neither a reply nor an Interest. Returns whether it now holds its answer. */
static bool answer_other(struct crumb_driver *driver, struct rte_mbuf *buffer,
                         struct crumb_bytes payload)
{
    struct crumb_packet packet;
    if (payload.size <= buffer->data_len && crumb_parse(payload, &packet) == CRUMB_OK) {
        if (packet.kind == CRUMB_INTEREST && packet.envelope.walker_size > 0) {
            end_walk(driver, buffer, &packet, payload.size);
            return true;
        }
        /* Probes of the origin, and the response to the registration of a producer. */
        if (packet.kind == CRUMB_KEEP_ALIVE ||
            (packet.kind <= CRUMB_DATA && crumb_scope_of(packet.name) != CRUMB_SCOPE_GLOBAL))
            return false;
    }
    for (unsigned host = CRUMB_BENCH_USER; host < CRUMB_BENCH_FIRST_PEER + CRUMB_BENCH_PEERS;
         host++) {
        if (answer_solicitation(driver, buffer, host))
            return true;
    }
    driver->tallies.wrong++;
    return false;
}

unsigned crumb_drain(struct crumb_driver *driver)
{
    const struct crumb_traffic *traffic = driver->traffic;
    struct rte_mbuf *buffers[CRUMB_BURST], *answers[CRUMB_BURST];
    const unsigned count =
        CRUMB_LIKELY(driver->from_device != NULL)
            ? rte_ring_sc_dequeue_burst(driver->from_device, (void **)buffers, CRUMB_BURST, NULL)
            : rte_eth_rx_burst(driver->device, 0, buffers, CRUMB_BURST);
    const bool walkers = driver->walkers && driver->router != NULL, exact = driver->exact;
    const size_t payload_at = driver->layout.payload_at,
                 reply_at = payload_at + driver->envelope_size;
    unsigned spare_count = driver->spare_count, answer_count = 0, answered = 0;
    uint64_t sum = 0;
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = buffers[i];
        const struct crumb_bytes frame = crumb_buffer_bytes(buffer),
                                 reply = {frame.at + reply_at, frame.size - reply_at};
        const struct crumb_bytes payload = {frame.at + payload_at, frame.size - payload_at};
        uint64_t id = 0;
        if (walkers ? is_walker_step(driver, frame, &id)
                    : crumb_traffic_is_right(traffic, reply, &id) &&
                          (!exact || crumb_traffic_is_exact(traffic, reply))) {
            answered++;
            sum += id;
        } else if (payload.size == traffic->interest_size && payload.at[0] == CRUMB_TLV_INTEREST
                       ? ask_origin(driver, buffer, payload)
                       : answer_other(driver, buffer, payload)) {
            answers[answer_count++] = buffer;
            continue;
        }
        if (CRUMB_LIKELY(spare_count < CRUMB_BURST))
            driver->spares[spare_count++] = buffer;
        else
            rte_pktmbuf_free(buffer);
    }
    driver->spare_count = spare_count;
    driver->tallies.answered += answered;
    driver->tallies.balance -= sum;
    if (answer_count > 0 && !crumb_driver_put(driver, answers, answer_count))
        rte_pktmbuf_free_bulk(answers, answer_count);
    return count;
}
