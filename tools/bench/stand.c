#include "stand.h"
#include "../clock.h"
#include "../machine.h"
#include "requests.h"

#include <crumb/links.h>
#include <crumb/port.h>
#include <crumb/value.h>
#include <crumb/wide.h>

#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include <inttypes.h>
#include <stdlib.h>

#define RING_FRAMES 1024
#define PEERS 8
#define PATIENCE_NS (5 * CRUMB_SECOND)

struct crumb_stand {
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

uint64_t crumb_stand_eal_bytes(const struct crumb_bench *bench)
{
    struct crumb_config config;
    describe_port(&config, bench->workers, bench->payload_bytes);
    return 2 * (crumb_pool_bytes(large_buffers(&config), CRUMB_LARGE_BUFFER_BYTES) +
                crumb_ports_memory_bytes(&config));
}

static bool make_device(struct crumb_stand *stand, struct crumb_port_config *port,
                        struct crumb_error *error)
{
    const unsigned single = RING_F_SP_ENQ | RING_F_SC_DEQ;
    unsigned number = 0;
    while (rte_ring_lookup(crumb_phrase_of("to%u.0", number).text) != NULL)
        number++;
    for (unsigned i = 0; i < stand->workers; i++) {
        stand->to_device[i] =
            rte_ring_create(crumb_phrase_of("to%u.%u", number, i).text, RING_FRAMES, 0, single);
        stand->from_device[i] =
            rte_ring_create(crumb_phrase_of("from%u.%u", number, i).text, RING_FRAMES, 0, single);
        if (stand->to_device[i] == NULL || stand->from_device[i] == NULL)
            return crumb_fail(error, "no memory for the rings of a device");
    }
    /* The driver never forgets a name, so each device gets a new one. */
    int device =
        rte_eth_from_rings(crumb_phrase_of("%" PRIx64, crumb_now_ns()).text, stand->to_device,
                           stand->workers, stand->from_device, stand->workers, 0);
    stand->device = (uint16_t)device;
    return (device >= 0 && rte_eth_dev_get_name_by_port((uint16_t)device, port->device) == 0) ||
           crumb_fail(error, "cannot make a net_ring device");
}

static bool make_router(struct crumb_stand *stand, const struct crumb_bench *bench,
                        const struct crumb_stand_plan *plan, struct crumb_error *error)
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
                                  : crumb_bench_room_bytes(plan->names, &stand->traffic);
    if (!crumb_machine_has_memory(crumb_router_memory_bytes(&config), true,
                                  "lower --names, --payload or --store", error) ||
        !make_device(stand, &config.ports[0], error))
        return false;
    stand->pool = crumb_pool_create(large_buffers(&config), CRUMB_LARGE_BUFFER_BYTES, error);
    if (stand->pool == NULL || !crumb_ports_open(&config, &stand->links, error))
        return false;
    const struct crumb_router_parts parts = {.links = &stand->links,
                                             .pool = stand->pool,
                                             .seed = 1,
                                             .now_ns = crumb_now_ns(),
                                             .prefault = !plan->lazy,
                                             .monitored = true};
    stand->router = crumb_router_create(&config, &parts, error);
    return stand->router != NULL;
}

static void make_drivers(struct crumb_stand *stand, bool walkers)
{
    for (unsigned i = 0; i < stand->workers; i++) {
        struct crumb_driver *driver = &stand->drivers[i];
        *driver = (struct crumb_driver){.walkers = walkers,
                                        .wide = crumb_runs_wide(),
                                        .router = stand->router,
                                        .traffic = &stand->traffic,
                                        .pool = crumb_port_pool(stand->links.at[0]),
                                        .to_device = stand->to_device[i],
                                        .from_device = stand->from_device[i],
                                        .device = stand->device,
                                        .queue = (uint16_t)i};
        struct crumb_writer frame = crumb_writer_on(driver->request, sizeof(driver->request));
        crumb_write_bench_request(&frame, &stand->traffic, walkers);
        driver->request_size = (uint16_t)frame.size;
        stand->responders[i] = *driver;
        stand->responders[i].router = NULL;
    }
}

/* One turn of the first driver, and of the others for as long as requests are under way. */
static void turn_all(struct crumb_stand *stand, unsigned count)
{
    const uint64_t start_ns = crumb_now_ns();
    uint64_t open = 1;
    for (uint64_t now_ns = start_ns; open > 0 && now_ns - start_ns < PATIENCE_NS;
         now_ns = crumb_now_ns()) {
        open = 0;
        for (unsigned i = 0; i < stand->workers; i++) {
            struct crumb_driver *driver = &stand->drivers[i];
            crumb_driver_turn(driver, count, now_ns);
            count = 0;
            open += driver->tallies.asked - driver->tallies.answered;
        }
    }
}

bool crumb_stand_verify(struct crumb_stand *stand, struct crumb_error *error)
{
    turn_all(stand, 0);
    struct crumb_tallies sum = {0};
    for (unsigned i = 0; i < stand->workers; i++) {
        const struct crumb_tallies *tallies = &stand->drivers[i].tallies;
        sum.asked += tallies->asked;
        sum.answered += tallies->answered;
        sum.wrong += tallies->wrong;
        sum.balance += tallies->balance;
        if (stand->responders[i].tallies.answered != stand->responders[i].tallies.asked)
            return crumb_fail(error, "the responder left requests unanswered");
    }
    return (sum.wrong == 0 && sum.answered == sum.asked && sum.balance == 0) ||
           crumb_fail(error,
                      "the router's replies are not right: of %" PRIu64 " requests it answered "
                      "%" PRIu64 ", and it sent %" PRIu64 " wrong frames",
                      sum.asked, sum.answered, sum.wrong);
}

static bool ask_in_turn(struct crumb_stand *stand, uint64_t requests, struct crumb_error *error)
{
    bool good = true;
    for (uint64_t left = requests, count; good && left > 0; left -= count) {
        count = CRUMB_MIN(left, CRUMB_BURST);
        turn_all(stand, (unsigned)count);
        good = crumb_stand_verify(stand, error);
    }
    return good;
}

/* Popular names come first and lie together, as they would in a router that has run. Then every
 * name is asked for twice, and each byte of the replies is checked. */
static bool fill(struct crumb_stand *stand, const struct crumb_bench *bench, uint32_t names,
                 struct crumb_error *error)
{
    struct crumb_driver *first = &stand->drivers[0];
    if (!crumb_sequence_draw(&stand->sequence, names, bench->zipf, bench->hot, error))
        return false;
    first->sequence = &stand->sequence;
    bool good = ask_in_turn(stand, names, error);
    first->sequence = NULL;
    for (unsigned pass = 0; good && pass < 2; pass++) {
        for (unsigned i = 0; i < stand->workers; i++)
            stand->drivers[i].exact = true;
        first->cursor = 0;
        good = ask_in_turn(stand, names, error);
    }
    for (unsigned i = 0; i < stand->workers; i++) {
        stand->drivers[i].exact = false;
        stand->drivers[i].sequence = &stand->sequence;
        stand->drivers[i].cursor = stand->sequence.count / stand->workers * i;
        stand->responders[i].sequence = &stand->sequence;
    }
    return good;
}

struct crumb_stand *crumb_stand_open(const struct crumb_bench *bench,
                                     const struct crumb_stand_plan *plan, struct crumb_error *error)
{
    struct crumb_stand *stand = aligned_alloc(_Alignof(struct crumb_stand), sizeof(*stand));
    if (stand == NULL) {
        crumb_fail(error, "no memory for the generator");
        return NULL;
    }
    memset(stand, 0, sizeof(*stand));
    stand->workers = plan->workers;
    crumb_traffic_init(&stand->traffic, bench->payload_bytes);
    if (make_router(stand, bench, plan, error)) {
        make_drivers(stand, plan->walkers);
        if (plan->lazy) /* a few requests would map all the huge pages of the counter table */
            return stand;
        /* The first requests wait for ARP, which is not to be timed. */
        if (plan->names == 0 ? ask_in_turn(stand, (uint64_t)PEERS * CRUMB_BURST, error)
                             : fill(stand, bench, plan->names, error))
            return stand;
    }
    crumb_stand_close(stand);
    return NULL;
}

void crumb_stand_close(struct crumb_stand *stand)
{
    if (stand == NULL)
        return;
    for (unsigned i = 0; i < stand->workers; i++) {
        crumb_driver_release(&stand->responders[i]);
        crumb_driver_release(&stand->drivers[i]);
    }
    crumb_router_free(stand->router);
    crumb_links_close(&stand->links);
    for (unsigned i = 0; i < stand->workers; i++) {
        rte_ring_free(stand->to_device[i]);
        rte_ring_free(stand->from_device[i]);
    }
    rte_mempool_free(stand->pool);
    crumb_sequence_free(&stand->sequence);
    free(stand);
}

bool crumb_stand_overfill(struct crumb_stand *stand, struct crumb_error *error)
{
    const uint64_t step_requests = 4096;
    bool good = true;
    while (good && crumb_stand_stat(stand, CRUMB_STAT_EVICTED) +
                           crumb_stand_stat(stand, CRUMB_STAT_DECAYED) <=
                       crumb_stand_stat(stand, CRUMB_GAUGE_STORE_OBJECTS))
        good = ask_in_turn(stand, step_requests, error);
    return good;
}

bool crumb_stand_time_router(struct crumb_stand *stand, uint64_t time_ns, double *rate,
                             struct crumb_error *error)
{
    *rate = stand->workers > 1 ? crumb_drivers_run(stand->drivers, stand->workers, time_ns)
                               : crumb_driver_run(&stand->drivers[0], time_ns);
    return crumb_stand_verify(stand, error);
}

bool crumb_stand_time_responder(struct crumb_stand *stand, uint64_t time_ns, double *rate,
                                struct crumb_error *error)
{
    *rate = crumb_driver_run(&stand->responders[0], time_ns);
    return crumb_stand_verify(stand, error);
}

double crumb_stand_time_all_responders(struct crumb_stand *stand, uint64_t time_ns)
{
    return crumb_drivers_run(stand->responders, stand->workers, time_ns);
}

struct crumb_driver *crumb_stand_driver(struct crumb_stand *stand)
{
    return &stand->drivers[0];
}

struct crumb_driver *crumb_stand_responder(struct crumb_stand *stand)
{
    return &stand->responders[0];
}

uint64_t crumb_stand_stat(struct crumb_stand *stand, enum crumb_stat stat)
{
    return crumb_router_stat(stand->router, stat);
}
