#include "driver.h"

#include <crumb/base/simd.h>
#include <crumb/cli/clock.h>

/* Often enough that the control step takes every sample for the live check. */
#define CONTROL_NS (5 * CRUMB_US)

/* So many bursts of handoffs take a small part of an inbox. */
#define TURNS_AHEAD 4

/* Clears what the generator fills in, and takes it out of the checksum that covers it. Over IPv6
 * the field is left with the plain sum, for the generator to finish. */
static void clear_sender(struct crumb_driver *driver)
{
    uint8_t *ip = driver->request + driver->layout.network_at,
            *udp = driver->request + driver->layout.payload_at - CRUMB_UDP_BYTES;
    if (driver->layout.kind == CRUMB_FACE_UDP4) {
        crumb_store16(ip + 14, 0);
        crumb_store16(ip + 10, 0);
        crumb_store16(ip + 10,
                      (uint16_t)~crumb_checksum((struct crumb_bytes){ip, CRUMB_IPV4_BYTES}));
    } else if (driver->layout.kind == CRUMB_FACE_UDP6) {
        const size_t size = driver->request_size - (size_t)(udp - driver->request);
        crumb_store16(ip + 22, 0);
        crumb_store16(udp, 0);
        crumb_store16(udp + 6, 0);
        crumb_store16(udp + 6, crumb_fold32((uint32_t)crumb_pseudo_sum(ip, IPPROTO_UDP, size) +
                                            crumb_checksum((struct crumb_bytes){udp, size})));
    }
}

void crumb_driver_init(struct crumb_driver *driver, const struct crumb_traffic *traffic,
                       const struct crumb_framing *framing, uint32_t senders, bool walkers)
{
    memset(driver, 0, sizeof(*driver));
    const struct crumb_station user = crumb_bench_station(CRUMB_BENCH_USER, framing);
    struct crumb_writer frame = crumb_writer_on(driver->request, sizeof(driver->request));
    crumb_write_bench_request(&frame, traffic, framing, walkers);
    driver->request_size = (uint16_t)frame.size;
    driver->framing = *framing;
    driver->layout =
        (struct crumb_layout){framing->kind, crumb_ether_bytes(&user),
                              crumb_ether_bytes(&user) + crumb_transport_bytes(framing->kind)};
    driver->is_plain = frame.size == CRUMB_PLAIN_LAYOUT.payload_at + CRUMB_BENCH_INTEREST_BYTES &&
                       framing->kind == CRUMB_FACE_UDP4;
    driver->traffic = traffic;
    driver->senders = senders;
    driver->walkers = walkers;
    driver->avx2 = crumb_has_avx2();
    if (framing->token) {
        const size_t fields_size = crumb_tlv_size(CRUMB_LP_TOKEN, CRUMB_BENCH_TOKEN_BYTES) +
                                   crumb_tlv_size(CRUMB_LP_FRAGMENT, traffic->data_size);
        driver->envelope_size =
            (uint16_t)(crumb_tlv_size(CRUMB_LP_PACKET, fields_size) - traffic->data_size);
    }
    if (!walkers)
        clear_sender(driver);
}

/* The first driver's core also does the work of the control thread. That thread sleeps unless it
 * has walkers, and finds its other work piled up when it wakes. */
static bool is_controls_turn(struct crumb_driver *driver, uint64_t now_ns)
{
    if (driver->queue != 0 || driver->control_apart ||
        (!driver->walkers && now_ns < driver->control_due_ns))
        return false;
    driver->control_due_ns = now_ns + CONTROL_NS;
    return true;
}

unsigned crumb_driver_turn(struct crumb_driver *driver, unsigned count, uint64_t now_ns)
{
    if (count > 0)
        crumb_generate(driver, count);
    if (driver->router == NULL) {
        crumb_respond(driver);
        return crumb_drain(driver);
    }
    unsigned drained = 0;
    bool more = true;
    /* Again while the origin has answered, or the control step has left a walker to send. */
    while (more) {
        crumb_router_work(driver->router, driver->queue, now_ns);
        more = is_controls_turn(driver, now_ns) &&
               crumb_router_control(driver->router, now_ns) > 0 && driver->walkers;
        do
            drained += crumb_drain(driver);
        while (!rte_ring_empty(driver->from_device));
        more |= !rte_ring_empty(driver->to_device);
    }
    return drained;
}

/* Whether every worker has taken a turn since `seen`, which is then renewed. */
static bool team_has_moved(const struct crumb_driver *driver, uint64_t *seen)
{
    for (unsigned i = 0; i < driver->team_size; i++) {
        if (CRUMB_PEEK(driver->team[i].turns) == seen[i])
            return false;
    }
    for (unsigned i = 0; i < driver->team_size; i++)
        seen[i] = CRUMB_PEEK(driver->team[i].turns);
    return true;
}

double crumb_driver_run(struct crumb_driver *driver, uint64_t time_ns)
{
    const uint64_t answered = driver->tallies.answered, start_ns = crumb_now_ns();
    uint64_t now_ns = start_ns;
    uint64_t seen[CRUMB_BENCH_MAX_WORKERS] = {0};
    unsigned credit = 0;
    for (uint64_t due_ns = now_ns; now_ns - start_ns < time_ns; now_ns = crumb_now_ns()) {
        /* No request may be lost, so none is made while the machine holds up another worker. */
        if (credit == 0 && team_has_moved(driver, seen))
            credit = TURNS_AHEAD;
        const bool is_due = now_ns >= due_ns && credit > 0;
        credit -= is_due;
        CRUMB_POKE(driver->turns, driver->turns + 1);
        if (is_due) /* after a stall it does not catch up */
            due_ns = CRUMB_MAX(due_ns + driver->gap_ns, now_ns);
        crumb_driver_turn(driver, is_due ? CRUMB_BURST : 0, now_ns);
    }
    return (double)(driver->tallies.answered - answered) * 1e9 / (double)(now_ns - start_ns);
}

void crumb_driver_release(struct crumb_driver *driver)
{
    rte_pktmbuf_free_bulk(driver->spares, driver->spare_count);
    driver->spare_count = 0;
}
