/* A port on net_ring, which one thread can drive as each of its workers in turn. */
#include "dataplane/face/port/device/spread.h"

#include <crumb/face/port/device.h>
#include <crumb/face/port/port.h>
#include <crumb/face/port/watch.h>
#include <crumb/router/eal.h>
#include <crumb/router/links.h>

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <rte_eth_ring.h>

/* What a driver calls to raise an event. DPDK installs no header for it. */
int rte_eth_dev_callback_process(struct rte_eth_dev *device, enum rte_eth_event_type event,
                                 void *result);
extern struct rte_eth_dev rte_eth_devices; /* the first of them */

struct cable {
    struct crumb_eal *eal;
    struct rte_ring *in, *out;
    struct crumb_links links;
    struct crumb_port *port;
    struct crumb_lcore lcores[2];
};

/* One queue, and two workers. */
static void plug(struct cable *cable, bool spreads)
{
    struct crumb_config config = {
        .workers = 2, .port_count = 1, .ports = {{.device = "net_ring_cable", .spreads = spreads}}};
    struct crumb_error error;
    *cable = (struct cable){.lcores = {{.index = 0}, {.index = 1}}};
    cable->eal = crumb_eal_start(
        &(struct crumb_eal_options){.memory_bytes = crumb_ports_memory_bytes(&config, 0)}, &error);
    cr_assert_not_null(cable->eal, "%s", error.text);
    cable->in = rte_ring_create("in", 1024, SOCKET_ID_ANY, 0);
    cable->out = rte_ring_create("out", 1024, SOCKET_ID_ANY, 0);
    cr_assert_eq(rte_eth_from_rings("cable", &cable->in, 1, &cable->out, 1, 0), 0);
    cr_assert(crumb_ports_open(&config, 0, &cable->links, &error), "%s", error.text);
    cable->port = (struct crumb_port *)cable->links.at[0];
}

static void unplug(struct cable *cable)
{
    for (void *frame;
         rte_ring_dequeue(cable->in, &frame) == 0 || rte_ring_dequeue(cable->out, &frame) == 0;)
        rte_pktmbuf_free(frame);
    crumb_links_close(&cable->links);
    cr_assert_eq(cable->links.lost_buffers, 0);
    crumb_eal_stop(cable->eal);
}

static const uint8_t whole[] = {[12] = 0x86, 0x24, 100, 8, 98, 1, 7, 80, 3};
static const uint8_t fragment[] = {[12] = 0x86, 0x24, 100, 253, 1, 0, 81, 8};

static void arrive(struct cable *cable, struct crumb_bytes frame, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(cable->port->pool);
        memcpy(rte_pktmbuf_append(buffer, (uint16_t)frame.size), frame.at, frame.size);
        cr_assert_eq(rte_ring_enqueue(cable->in, buffer), 0);
    }
}

#define BYTES(array) ((struct crumb_bytes){array, sizeof(array)})

/* The worker sends back one burst, and this returns its size. */
static unsigned echo(struct cable *cable, unsigned worker)
{
    struct rte_mbuf *frames[CRUMB_BURST];
    const unsigned count = crumb_device_receive(cable->port, &cable->lcores[worker], frames);
    crumb_device_send(cable->port, &cable->lcores[worker], frames, count);
    return count;
}

Test(device, a_second_worker_helps_only_while_the_queue_has_a_backlog)
{
    struct cable cable;
    plug(&cable, true);
    arrive(&cable, BYTES(whole), 5);
    cr_assert_eq(echo(&cable, 1), 0);
    cr_assert_eq(echo(&cable, 0), 5);
    arrive(&cable, BYTES(whole), 2 * CRUMB_BURST + 3);
    cr_assert_eq(echo(&cable, 0), CRUMB_BURST);
    cr_assert_eq(echo(&cable, 1), CRUMB_BURST);
    cr_assert_eq(echo(&cable, 1), 3);
    arrive(&cable, BYTES(whole), 1);
    cr_assert_eq(echo(&cable, 1), 0);
    cr_assert_eq(rte_ring_count(cable.out), 5 + 2 * CRUMB_BURST + 3);
    unplug(&cable);
}

Test(device, without_spread_only_the_queues_own_worker_drives_the_port)
{
    struct cable cable;
    plug(&cable, false);
    cr_assert_eq(cable.port->link.lcores, 1);
    unplug(&cable);
}

Test(device, fragments_all_reach_the_owner_and_none_is_lost_while_it_is_behind)
{
    struct cable cable;
    plug(&cable, true);
    arrive(&cable, BYTES(fragment), 1000);
    unsigned owned = echo(&cable, 0);
    for (unsigned turn = 0; turn < 100; turn++)
        cr_assert_eq(echo(&cable, 1), 0);
    cr_assert_lt(rte_ring_count(cable.in), 1000 - CRUMB_BURST);
    for (unsigned count; (count = echo(&cable, 0)) > 0;)
        owned += count;
    cr_assert_eq(owned, 1000);
    unplug(&cable);
}

Test(device, fragments_are_known_under_every_header)
{
    static const uint8_t tagged[] = {[12] = 0x81, [16] = 0x86, 0x24, 100, 20, 81};
    static const uint8_t ip_first[] = {[12] = 8, 0, 0x45, [20] = 0x20, [42] = 6};
    static const uint8_t ip_last[] = {[12] = 8, 0, 0x45, [21] = 185, [42] = 6};
    static const uint8_t ip_whole[] = {[12] = 8, 0, 0x45, [20] = 0x40, [42] = 5, 9, 81};
    static const uint8_t ip_options[] = {[12] = 8, 0, 0x46, [46] = 100, 20, 81};
    static const uint8_t ipv6_piece[] = {[12] = 0x86, 0xdd, [20] = 44};
    static const uint8_t ipv6_link[] = {[12] = 0x86, 0xdd, [20] = 17, [62] = 100, 20, 82};
    const struct crumb_bytes pieces[] = {BYTES(fragment), BYTES(tagged),     BYTES(ip_first),
                                         BYTES(ip_last),  BYTES(ip_options), BYTES(ipv6_piece),
                                         BYTES(ipv6_link)};
    for (size_t i = 0; i < CRUMB_LENGTH(pieces); i++)
        cr_assert(crumb_frame_is_fragment(pieces[i]), "%zu", i);
    cr_assert_not(crumb_frame_is_fragment(BYTES(whole)));
    for (size_t size = 0; size <= sizeof(ip_whole); size++)
        cr_assert_not(crumb_frame_is_fragment((struct crumb_bytes){ip_whole, size}));
}

Test(device, a_paused_port_receives_nothing_and_counts_what_it_cannot_send)
{
    struct cable cable;
    plug(&cable, false);
    arrive(&cable, BYTES(whole), 2);
    crumb_device_pause(cable.port);
    cr_assert_eq(echo(&cable, 0), 0);
    struct rte_mbuf *frame = rte_pktmbuf_alloc(cable.port->pool);
    crumb_device_send(cable.port, &cable.lcores[0], &frame, 1);
    cr_assert_eq(cable.lcores[0].stats.values[CRUMB_DROP_SEND_FAILED], 1);
    crumb_device_resume(cable.port);
    cr_assert_eq(echo(&cable, 0), 2);
    unplug(&cable);
}

static struct crumb_port_status watch(struct cable *cable)
{
    struct crumb_port_status status;
    crumb_ports_watch(&cable->links, 0);
    cr_assert_eq(crumb_ports_status(&cable->links, &status), 1);
    return status;
}

Test(device, a_device_that_resets_is_started_again_and_keeps_its_counts, .init = cr_redirect_stderr)
{
    struct cable cable;
    plug(&cable, false);
    arrive(&cable, BYTES(whole), 7);
    cr_assert_eq(echo(&cable, 0), 7);
    cr_assert(watch(&cable).carrier.is_up);

    rte_eth_dev_stop(cable.port->device);
    rte_eth_stats_reset(cable.port->device);
    rte_eth_dev_callback_process(&rte_eth_devices, RTE_ETH_EVENT_INTR_RESET, NULL);
    cr_assert(watch(&cable).carrier.is_up);
    arrive(&cable, BYTES(whole), 2);
    cr_assert_eq(echo(&cable, 0), 2);
    const struct crumb_port_counts counts = watch(&cable).counts;
    cr_assert(counts.resets == 1 && counts.link_losses == 1 && counts.packets_received == 9);
    unplug(&cable);
}
