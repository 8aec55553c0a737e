#include "dut.h"
#include "tools/bench/traffic/requests.h"

#include <crumb/base/simd.h>
#include <crumb/cli/clock.h>
#include <crumb/cli/machine.h>
#include <crumb/config/file.h>
#include <crumb/config/value.h>
#include <crumb/face/port/port.h>
#include <crumb/router/links.h>
#include <crumb/router/router.h>

#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include <inttypes.h>
#include <stdlib.h>

#define RING_FRAMES 1024
#define PEERS 8
#define PATIENCE_NS (5 * CRUMB_SECOND)

struct crumb_dut {
    struct crumb_traffic traffic;
    struct crumb_driver drivers[CRUMB_BENCH_MAX_WORKERS];
    struct crumb_driver responders[CRUMB_BENCH_MAX_WORKERS];
    struct crumb_sequence sequence;
    unsigned workers;
    uint16_t device;
    struct rte_ring *to_device[CRUMB_BENCH_MAX_WORKERS], *from_device[CRUMB_BENCH_MAX_WORKERS];
    struct rte_mempool *pool;
    struct crumb_links links;
    struct crumb_router *router;
};

static void describe_port(struct crumb_config *config, unsigned workers, uint32_t payload_bytes)
{
    const struct crumb_station router = crumb_bench_station(CRUMB_BENCH_ROUTER);
    crumb_config_defaults(config);
    config->listen_count = 0;
    config->workers = workers;
    config->port_count = 1;
    config->ports[0] = (struct crumb_port_config){.addresses = {{router.ips[0], 24}},
                                                  .mtu_bytes = payload_bytes > 1300 ? 9000 : 1500,
                                                  .queues = workers};
    memcpy(config->ports[0].mac, router.mac, sizeof(router.mac));
}

static unsigned large_buffers(const struct crumb_config *config)
{
    return crumb_router_buffers(config) + crumb_ports_buffers(config);
}

uint64_t crumb_dut_eal_bytes(const struct crumb_bench *bench)
{
    struct crumb_config config;
    describe_port(&config, bench->workers, bench->payload_bytes);
    return 2 * (crumb_pool_bytes(large_buffers(&config), CRUMB_LARGE_BUFFER_BYTES) +
                crumb_ports_memory_bytes(&config, crumb_router_buffers(&config)));
}

static bool make_device(struct crumb_dut *dut, struct crumb_port_config *port,
                        struct crumb_error *error)
{
    const unsigned single = RING_F_SP_ENQ | RING_F_SC_DEQ;
    unsigned number = 0;
    while (rte_ring_lookup(crumb_sprintf("to%u.0", number).text) != NULL)
        number++;
    for (unsigned i = 0; i < dut->workers; i++) {
        dut->to_device[i] =
            rte_ring_create(crumb_sprintf("to%u.%u", number, i).text, RING_FRAMES, 0, single);
        dut->from_device[i] =
            rte_ring_create(crumb_sprintf("from%u.%u", number, i).text, RING_FRAMES, 0, single);
        if (dut->to_device[i] == NULL || dut->from_device[i] == NULL)
            return crumb_fail(error, "no memory for the rings of a device");
    }
    /* The driver never forgets a name, so each device gets a new one. */
    int device = rte_eth_from_rings(crumb_sprintf("%" PRIx64, crumb_now_ns()).text, dut->to_device,
                                    dut->workers, dut->from_device, dut->workers, 0);
    dut->device = (uint16_t)device;
    return (device >= 0 && rte_eth_dev_get_name_by_port((uint16_t)device, port->device) == 0) ||
           crumb_fail(error, "cannot make a net_ring device");
}

static bool make_router(struct crumb_dut *dut, const struct crumb_bench *bench,
                        const struct crumb_dut_plan *plan, struct crumb_error *error)
{
    struct crumb_address origin = crumb_bench_address(CRUMB_BENCH_ORIGIN);
    struct crumb_route_config route = {.via = &origin, .via_count = 1};
    struct crumb_address peers[PEERS];
    for (unsigned i = 0; i < PEERS; i++)
        peers[i] = crumb_bench_address(CRUMB_BENCH_FIRST_PEER + i);
    struct crumb_config config;
    describe_port(&config, plan->workers, bench->payload_bytes);
    config.routes = &route;
    config.route_count = 1;
    config.peers = peers;
    config.peer_count = plan->walkers ? PEERS : 0;
    config.store.size_bytes = plan->store_bytes != 0
                                  ? plan->store_bytes
                                  : crumb_bench_room_bytes(plan->names, &dut->traffic);
    if (!crumb_machine_has_memory(crumb_router_memory_bytes(&config), true,
                                  "lower --names, --payload or --store", error) ||
        !make_device(dut, &config.ports[0], error))
        return false;
    dut->pool = crumb_pool_create(large_buffers(&config), CRUMB_LARGE_BUFFER_BYTES, error);
    if (dut->pool == NULL ||
        !crumb_ports_open(&config, crumb_router_buffers(&config), &dut->links, error))
        return false;
    const struct crumb_router_parts parts = {.links = &dut->links,
                                             .pool = dut->pool,
                                             .seed = 1,
                                             .now_ns = crumb_now_ns(),
                                             .prefault = !plan->lazy,
                                             .monitored = true};
    dut->router = crumb_router_create(&config, &parts, error);
    return dut->router != NULL;
}

static void make_drivers(struct crumb_dut *dut, bool walkers)
{
    for (unsigned i = 0; i < dut->workers; i++) {
        struct crumb_driver *driver = &dut->drivers[i];
        *driver = (struct crumb_driver){.walkers = walkers,
                                        .avx2 = crumb_has_avx2(),
                                        .router = dut->router,
                                        .traffic = &dut->traffic,
                                        .pool = crumb_port_pool(dut->links.at[0]),
                                        .to_device = dut->to_device[i],
                                        .from_device = dut->from_device[i],
                                        .device = dut->device,
                                        .queue = (uint16_t)i};
        struct crumb_writer frame = crumb_writer_on(driver->request, sizeof(driver->request));
        crumb_write_bench_request(&frame, &dut->traffic, walkers);
        driver->request_size = (uint16_t)frame.size;
        dut->responders[i] = *driver;
        dut->responders[i].router = NULL;
    }
}

/* One turn of the first driver, and of the others for as long as requests are under way. */
static void turn_all(struct crumb_dut *dut, unsigned count)
{
    const uint64_t start_ns = crumb_now_ns();
    uint64_t open = 1;
    for (uint64_t now_ns = start_ns; open > 0 && now_ns - start_ns < PATIENCE_NS;
         now_ns = crumb_now_ns()) {
        open = 0;
        for (unsigned i = 0; i < dut->workers; i++) {
            struct crumb_driver *driver = &dut->drivers[i];
            crumb_driver_turn(driver, count, now_ns);
            count = 0;
            open += driver->tallies.asked - driver->tallies.answered;
        }
    }
}

bool crumb_dut_verify(struct crumb_dut *dut, struct crumb_error *error)
{
    turn_all(dut, 0);
    struct crumb_tallies sum = {0};
    for (unsigned i = 0; i < dut->workers; i++) {
        const struct crumb_tallies *tallies = &dut->drivers[i].tallies;
        sum.asked += tallies->asked;
        sum.answered += tallies->answered;
        sum.wrong += tallies->wrong;
        sum.balance += tallies->balance;
        if (dut->responders[i].tallies.answered != dut->responders[i].tallies.asked)
            return crumb_fail(error, "the responder left requests unanswered");
    }
    return (sum.wrong == 0 && sum.answered == sum.asked && sum.balance == 0) ||
           crumb_fail(error,
                      "the router's replies are not right: of %" PRIu64 " requests it answered "
                      "%" PRIu64 ", and it sent %" PRIu64 " wrong frames",
                      sum.asked, sum.answered, sum.wrong);
}

static bool ask_in_turn(struct crumb_dut *dut, uint64_t requests, struct crumb_error *error)
{
    bool good = true;
    for (uint64_t left = requests, count; good && left > 0; left -= count) {
        count = CRUMB_MIN(left, CRUMB_BURST);
        turn_all(dut, (unsigned)count);
        good = crumb_dut_verify(dut, error);
    }
    return good;
}

/* Popular names come first and lie together, as they would in a router that has run. Then every
 * name is asked for twice, and each byte of the replies is checked. */
static bool fill(struct crumb_dut *dut, const struct crumb_bench *bench, uint32_t names,
                 struct crumb_error *error)
{
    struct crumb_driver *first = &dut->drivers[0];
    if (!crumb_sequence_draw(&dut->sequence, names, bench->zipf, bench->hot, error))
        return false;
    first->sequence = &dut->sequence;
    bool good = ask_in_turn(dut, names, error);
    first->sequence = NULL;
    for (unsigned pass = 0; good && pass < 2; pass++) {
        for (unsigned i = 0; i < dut->workers; i++)
            dut->drivers[i].exact = true;
        first->cursor = 0;
        good = ask_in_turn(dut, names, error);
    }
    for (unsigned i = 0; i < dut->workers; i++) {
        dut->drivers[i].exact = false;
        dut->drivers[i].sequence = &dut->sequence;
        dut->drivers[i].cursor = dut->sequence.count / dut->workers * i;
        dut->responders[i].sequence = &dut->sequence;
    }
    return good;
}

struct crumb_dut *crumb_dut_open(const struct crumb_bench *bench, const struct crumb_dut_plan *plan,
                                 struct crumb_error *error)
{
    struct crumb_dut *dut = aligned_alloc(_Alignof(struct crumb_dut), sizeof(*dut));
    if (dut == NULL) {
        crumb_fail(error, "no memory for the generator");
        return NULL;
    }
    memset(dut, 0, sizeof(*dut));
    dut->workers = plan->workers;
    crumb_traffic_init(&dut->traffic, bench->payload_bytes);
    if (make_router(dut, bench, plan, error)) {
        make_drivers(dut, plan->walkers);
        if (plan->lazy) /* a few requests would map all the huge pages of the counter table */
            return dut;
        /* The first requests wait for ARP, which is not to be timed. */
        if (plan->names == 0 ? ask_in_turn(dut, (uint64_t)PEERS * CRUMB_BURST, error)
                             : fill(dut, bench, plan->names, error))
            return dut;
    }
    crumb_dut_close(dut);
    return NULL;
}

void crumb_dut_close(struct crumb_dut *dut)
{
    if (dut == NULL)
        return;
    for (unsigned i = 0; i < dut->workers; i++) {
        crumb_driver_release(&dut->responders[i]);
        crumb_driver_release(&dut->drivers[i]);
    }
    crumb_router_free(dut->router);
    crumb_links_close(&dut->links);
    for (unsigned i = 0; i < dut->workers; i++) {
        rte_ring_free(dut->to_device[i]);
        rte_ring_free(dut->from_device[i]);
    }
    rte_mempool_free(dut->pool);
    crumb_sequence_free(&dut->sequence);
    free(dut);
}

bool crumb_dut_overfill(struct crumb_dut *dut, struct crumb_error *error)
{
    const uint64_t step_requests = 4096;
    bool good = true;
    while (good &&
           crumb_dut_stat(dut, CRUMB_STAT_EVICTED) + crumb_dut_stat(dut, CRUMB_STAT_DECAYED) <=
               crumb_dut_stat(dut, CRUMB_GAUGE_STORE_OBJECTS))
        good = ask_in_turn(dut, step_requests, error);
    return good;
}

bool crumb_dut_time_router(struct crumb_dut *dut, uint64_t time_ns, double *rate,
                           struct crumb_error *error)
{
    *rate = dut->workers > 1 ? crumb_drivers_run(dut->drivers, dut->workers, time_ns)
                             : crumb_driver_run(&dut->drivers[0], time_ns);
    return crumb_dut_verify(dut, error);
}

bool crumb_dut_time_responder(struct crumb_dut *dut, uint64_t time_ns, double *rate,
                              struct crumb_error *error)
{
    *rate = crumb_driver_run(&dut->responders[0], time_ns);
    return crumb_dut_verify(dut, error);
}

double crumb_dut_time_all_responders(struct crumb_dut *dut, uint64_t time_ns)
{
    return crumb_drivers_run(dut->responders, dut->workers, time_ns);
}

struct crumb_driver *crumb_dut_driver(struct crumb_dut *dut)
{
    return &dut->drivers[0];
}

struct crumb_driver *crumb_dut_responder(struct crumb_dut *dut)
{
    return &dut->responders[0];
}

uint64_t crumb_dut_stat(struct crumb_dut *dut, enum crumb_stat stat)
{
    return crumb_router_stat(dut->router, stat);
}
