#include "dut.h"
#include "tools/bench/traffic/router_file.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/machine.h>
#include <crumb/config/file.h>
#include <crumb/face/port/port.h>
#include <crumb/manage/command.h>
#include <crumb/router/links.h>

#include <rte_eth_ring.h>

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>

#define RING_FRAMES 1024
#define PATIENCE_NS (30 * CRUMB_SECOND)
/* The mix warms up for this many requests for each object that the store holds. */
#define WARM_UP_ROUNDS 16

struct crumb_dut {
    struct crumb_traffic traffic;
    struct crumb_driver drivers[CRUMB_BENCH_MAX_WORKERS];
    struct crumb_driver responders[CRUMB_BENCH_MAX_WORKERS];
    struct crumb_sequence sequence;
    unsigned workers;
    uint32_t objects;
    bool has_domain;
    uint16_t device;
    struct rte_ring *to_device[CRUMB_BENCH_MAX_WORKERS], *from_device[CRUMB_BENCH_MAX_WORKERS];
    struct rte_mempool *pool;
    struct crumb_links links;
    struct crumb_router *router;
};

static unsigned large_buffers(const struct crumb_config *config)
{
    return crumb_router_buffers(config) + crumb_ports_buffers(config);
}

uint64_t crumb_dut_eal_bytes(const struct crumb_bench *bench)
{
    struct crumb_config config;
    crumb_config_defaults(&config);
    config.workers = bench->workers;
    config.port_count = 1;
    config.ports[0].mtu_bytes = bench->payload_bytes > 1000 ? 9000 : 1500;
    return 2 * (crumb_pool_bytes(large_buffers(&config), CRUMB_LARGE_BUFFER_BYTES) +
                crumb_ports_memory_bytes(&config, crumb_router_buffers(&config)));
}

static bool make_device(struct crumb_dut *dut, char name[RTE_ETH_NAME_MAX_LEN],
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
    return (device >= 0 && rte_eth_dev_get_name_by_port((uint16_t)device, name) == 0) ||
           crumb_fail(error, "cannot make a net_ring device");
}

static bool read_config(const struct crumb_bench_router *router, struct crumb_config *config,
                        struct crumb_error *error)
{
    const int descriptor = memfd_create("router.yaml", MFD_CLOEXEC);
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "w") : NULL;
    if (file == NULL)
        return crumb_fail(error, "cannot make the router's file: %s", strerror(errno));
    crumb_write_router_file(file, router);
    fflush(file);
    bool good =
        crumb_config_load(crumb_sprintf("/proc/self/fd/%d", descriptor).text, config, error);
    fclose(file);
    return good;
}

static bool start_router(struct crumb_dut *dut, const struct crumb_config *config, bool lazy,
                         struct crumb_error *error)
{
    if (!crumb_machine_has_memory(crumb_router_memory_bytes(config), true,
                                  "lower --names, --objects, --payload or --store", error))
        return false;
    dut->pool = crumb_pool_create(large_buffers(config), CRUMB_LARGE_BUFFER_BYTES, error);
    if (dut->pool == NULL ||
        !crumb_ports_open(config, crumb_router_buffers(config), &dut->links, error))
        return false;
    const struct crumb_router_parts parts = {.links = &dut->links,
                                             .pool = dut->pool,
                                             .seed = 1,
                                             .now_ns = crumb_now_ns(),
                                             .threaded = dut->has_domain,
                                             .prefault = !lazy,
                                             .monitored = true};
    dut->router = crumb_router_create(config, &parts, error);
    return dut->router != NULL;
}

static bool make_router(struct crumb_dut *dut, const struct crumb_bench *bench,
                        const struct crumb_dut_plan *plan, struct crumb_error *error)
{
    char device[RTE_ETH_NAME_MAX_LEN];
    const struct crumb_bench_router router = {
        .device = device,
        .framing = bench->framing,
        .mtu_bytes = crumb_bench_mtu(&dut->traffic),
        .workers = plan->workers,
        .store_bytes = plan->store_bytes != 0
                           ? plan->store_bytes
                           : crumb_bench_room_bytes(
                                 plan->objects != 0 ? plan->objects : plan->names, &dut->traffic),
        .objects = plan->objects,
        .routes = bench->routes,
        .has_peers = plan->walkers || bench->domain,
        .takes_producers = bench->producer,
        .guard_is_off = bench->guard_is_off,
    };
    struct crumb_config config;
    if (!make_device(dut, device, error) || !read_config(&router, &config, error))
        return false;
    bool good = start_router(dut, &config, plan->lazy, error);
    crumb_config_free(&config);
    return good;
}

static void make_drivers(struct crumb_dut *dut, const struct crumb_bench *bench, bool walkers)
{
    for (unsigned i = 0; i < dut->workers; i++) {
        struct crumb_driver *driver = &dut->drivers[i];
        crumb_driver_init(driver, &dut->traffic, &bench->framing, bench->senders, walkers);
        driver->pool = crumb_port_pool(dut->links.at[0]);
        driver->to_device = dut->to_device[i];
        driver->from_device = dut->from_device[i];
        driver->device = dut->device;
        driver->queue = (uint16_t)i;
        dut->responders[i] = *driver;
        dut->responders[i].envelope_size = 0;
        driver->router = dut->router;
        driver->team = dut->drivers;
        driver->team_size = dut->objects != 0 ? dut->workers : 0;
    }
}

/* Has a host register a prefix that nobody asks for. Workers then watch for its face. */
static bool register_producer(struct crumb_dut *dut, struct crumb_error *error)
{
    struct crumb_driver *driver = &dut->drivers[0];
    uint8_t bytes[CRUMB_REQUEST_FRAME_BYTES];
    struct crumb_writer command = crumb_writer_on(bytes, sizeof(bytes));
    crumb_command_write(&command,
                        &(struct crumb_command){.prefix = crumb_text_bytes("\x08\x01p"),
                                                .expiration_ms = CRUMB_NEVER},
                        false, 1, 1);
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(driver->pool);
    if (buffer == NULL)
        return crumb_fail(error, "no buffer for the producer's registration");
    struct crumb_writer frame =
        crumb_writer_on(rte_pktmbuf_mtod(buffer, void *), rte_pktmbuf_tailroom(buffer));
    crumb_write_bench_frame(&frame, CRUMB_BENCH_USER, &driver->framing, crumb_written(&command));
    rte_pktmbuf_append(buffer, (uint16_t)frame.size);
    crumb_driver_put(driver, &buffer, 1);
    crumb_router_settle(dut->router, crumb_now_ns());
    return crumb_dut_stat(dut, CRUMB_GAUGE_REGISTRATIONS) == 1 ||
           crumb_fail(error, "the router did not register the producer");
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
            crumb_release_held(driver);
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
    if (crumb_dut_stat(dut, CRUMB_DROP_RATE_LIMITED) > 0)
        return crumb_fail(
            error, "the router is so fast that a sender passed the guard's limit; raise --senders");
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
static bool fill(struct crumb_dut *dut, uint32_t names, struct crumb_error *error)
{
    struct crumb_driver *first = &dut->drivers[0];
    first->sequence = &dut->sequence;
    bool good = ask_in_turn(dut, names, error);
    first->sequence = NULL;
    for (unsigned pass = 0; good && pass < 2; pass++) {
        for (unsigned i = 0; i < dut->workers; i++)
            dut->drivers[i].exact = true;
        first->cursor = 0;
        good = ask_in_turn(dut, names, error);
    }
    return good;
}

static bool prepare(struct crumb_dut *dut, const struct crumb_bench *bench,
                    const struct crumb_dut_plan *plan, struct crumb_error *error)
{
    if (bench->producer && !register_producer(dut, error))
        return false;
    if (plan->names > 0 &&
        !crumb_sequence_draw(&dut->sequence, plan->names, bench->zipf, bench->hot, error))
        return false;
    crumb_sequence_spread(&dut->sequence, bench->routes);
    dut->drivers[0].sequence = plan->names > 0 ? &dut->sequence : NULL;
    /* The first requests wait for ARP, which is not to be timed. */
    bool good = plan->names == 0 || plan->objects > 0
                    ? ask_in_turn(dut, (uint64_t)CRUMB_BENCH_PEERS * CRUMB_BURST, error)
                    : fill(dut, plan->names, error);
    for (unsigned i = 0; plan->names > 0 && i < dut->workers; i++) {
        dut->drivers[i].exact = false;
        dut->drivers[i].hold = bench->hold / dut->workers;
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
    dut->objects = plan->objects;
    dut->has_domain = bench->domain;
    crumb_traffic_init_names(&dut->traffic, bench->payload_bytes, bench->name_bytes, bench->routes);
    if (make_router(dut, bench, plan, error)) {
        make_drivers(dut, bench, plan->walkers);
        if (plan->lazy || prepare(dut, bench, plan, error))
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

static double run_router(struct crumb_dut *dut, uint64_t time_ns)
{
    return dut->workers > 1 || dut->has_domain
               ? crumb_drivers_run(dut->drivers, dut->workers, dut->has_domain, time_ns)
               : crumb_driver_run(&dut->drivers[0], time_ns);
}

bool crumb_dut_warm_up(struct crumb_dut *dut, struct crumb_error *error)
{
    for (unsigned i = 0; i < dut->workers; i++)
        dut->drivers[i].exact = true;
    while (crumb_dut_stat(dut, CRUMB_STAT_REQUESTS) < (uint64_t)WARM_UP_ROUNDS * dut->objects)
        run_router(dut, 20 * CRUMB_MS);
    bool good = crumb_dut_verify(dut, error);
    for (unsigned i = 0; i < dut->workers; i++)
        dut->drivers[i].exact = false;
    return good;
}

bool crumb_dut_time_router(struct crumb_dut *dut, uint64_t time_ns, double *rate,
                           struct crumb_error *error)
{
    *rate = run_router(dut, time_ns);
    if (dut->drivers[0].hold == 0)
        return crumb_dut_verify(dut, error);
    /* The responder has the device next, so the searches and handoffs under way must end. */
    for (unsigned drained = 1; drained > 0;) {
        drained = 0;
        crumb_router_settle(dut->router, crumb_now_ns());
        for (unsigned i = 0; i < dut->workers; i++)
            drained += crumb_driver_turn(&dut->drivers[i], 0, crumb_now_ns());
    }
    return true;
}

bool crumb_dut_time_responder(struct crumb_dut *dut, uint64_t time_ns, double *rate,
                              struct crumb_error *error)
{
    *rate = crumb_driver_run(&dut->responders[0], time_ns);
    return dut->drivers[0].hold > 0 || crumb_dut_verify(dut, error);
}

double crumb_dut_time_all_responders(struct crumb_dut *dut, uint64_t time_ns)
{
    return crumb_drivers_run(dut->responders, dut->workers, false, time_ns);
}

void crumb_dut_pace(struct crumb_dut *dut, double rate)
{
    for (unsigned i = 0; i < dut->workers; i++)
        dut->drivers[i].gap_ns = rate > 0 ? (uint64_t)(1e9 * CRUMB_BURST * dut->workers / rate) : 0;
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
