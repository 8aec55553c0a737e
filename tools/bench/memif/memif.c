/* crumb bench memif: this process is the generator and the origin, and `crumb run` is at the other
 * end of a memif link. The baseline is dpdk-testpmd, which only swaps each frame's MAC addresses.
 */
#include "peer.h"
#include "tools/bench/bench.h"
#include "tools/bench/driver/driver.h"
#include "tools/bench/traffic/router_file.h"

#include <crumb/cli/clock.h>
#include <crumb/router/eal.h>

#include <rte_dev.h>

#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* Frames on their way at once, besides those that the origin holds. The link's rings take more. */
#define WINDOW 512
#define POOL_BUFFERS 4095
#define SLICE_NS (100 * CRUMB_MS)
#define PATIENCE_NS (60 * CRUMB_SECOND)
#define WARM_UP_ROUNDS 16

enum { TESTPMD, ROUTER, SIDES };

struct side {
    struct crumb_driver driver;
    struct crumb_peer_process process;
    bool has_device;
};

struct trial {
    struct side sides[SIDES];
    struct crumb_traffic traffic;
    struct crumb_sequence sequence;
    struct rte_mempool *pool;
    int own_cpu, peer_cpu;
};

static struct crumb_string link_of(unsigned side, const char *role)
{
    return crumb_sprintf("net_memif%u,role=%s,socket=/crumb-bench-%d-%u", side, role, (int)getpid(),
                         side);
}

static bool start_testpmd(struct trial *trial, struct crumb_error *error)
{
    const struct crumb_string link = link_of(TESTPMD, "server"),
                              cores = crumb_sprintf("0@%d,1@%d", trial->peer_cpu, trial->peer_cpu);
    const char *const arguments[] = {"dpdk-testpmd",
                                     "--no-huge",
                                     "--no-pci",
                                     "--no-shconf",
                                     "--no-telemetry",
                                     "-m",
                                     "256",
                                     "--lcores",
                                     cores.text,
                                     "--vdev",
                                     link.text,
                                     "--",
                                     "--forward-mode=macswap",
                                     "--total-num-mbufs=8192",
                                     "--stats-period=1",
                                     NULL};
    struct crumb_peer_process *process = &trial->sides[TESTPMD].process;
    return (crumb_peer_start(process, arguments, -1, error) &&
            crumb_peer_await(process, "Port statistics", error)) ||
           crumb_fail(error, "%s; dpdk-testpmd is in Debian's package dpdk-dev", error->text);
}

static bool start_router(struct trial *trial, const struct crumb_bench *bench,
                         struct crumb_error *error)
{
    const struct crumb_string link = link_of(ROUTER, "server");
    const struct crumb_bench_router router = {
        .device = link.text,
        .mtu_bytes = 1500,
        .workers = 1,
        .store_bytes = crumb_bench_room_bytes(bench->objects, &trial->traffic),
        .objects = bench->objects,
        .routes = bench->routes,
        .guard_is_off = bench->guard_is_off};
    const int descriptor = memfd_create("router.yaml", MFD_CLOEXEC);
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "w") : NULL;
    if (file == NULL)
        return crumb_fail(error, "cannot make the router's file: %s", strerror(errno));
    crumb_write_router_file(file, &router);
    fprintf(file, "listen: []\ncores: [%d]\n", trial->peer_cpu);
    fflush(file);
    const char *const arguments[] = {"/proc/self/exe", "run", "-c", "/dev/fd/3", NULL};
    struct crumb_peer_process *process = &trial->sides[ROUTER].process;
    bool good = crumb_peer_start(process, arguments, descriptor, error) &&
                crumb_peer_await(process, "crumb: ready", error);
    fclose(file);
    return good;
}

static bool dial(struct trial *trial, unsigned number, const struct crumb_bench *bench,
                 struct crumb_error *error)
{
    struct side *side = &trial->sides[number];
    struct crumb_driver *driver = &side->driver;
    crumb_driver_init(driver, &trial->traffic, &bench->framing, bench->senders, false);
    driver->pool = trial->pool;
    driver->sequence = &trial->sequence;
    side->has_device =
        rte_dev_probe(crumb_sprintf("%s,rsize=12", link_of(number, "client").text).text) == 0 &&
        rte_eth_dev_get_port_by_name(crumb_sprintf("net_memif%u", number).text, &driver->device) ==
            0;
    if (!side->has_device ||
        rte_eth_dev_configure(driver->device, 1, 1, &(struct rte_eth_conf){0}) != 0 ||
        rte_eth_rx_queue_setup(driver->device, 0, 1024, SOCKET_ID_ANY, NULL, trial->pool) != 0 ||
        rte_eth_tx_queue_setup(driver->device, 0, 1024, SOCKET_ID_ANY, NULL) != 0 ||
        rte_eth_dev_start(driver->device) != 0)
        return crumb_fail(error, "cannot open a memif device; is DPDK's driver for it installed?");
    struct rte_eth_link link = {0};
    for (uint64_t end_ns = crumb_now_ns() + PATIENCE_NS; crumb_now_ns() < end_ns; usleep(1000)) {
        if (rte_eth_link_get_nowait(driver->device, &link) == 0 &&
            link.link_status == RTE_ETH_LINK_UP)
            return true;
    }
    return crumb_fail(error, "the memif link did not come up");
}

/* One turn, which keeps up to `window` requests under way. testpmd's frames are only counted. */
static void turn(struct trial *trial, unsigned side, uint64_t window)
{
    struct crumb_driver *driver = &trial->sides[side].driver;
    if (driver->tallies.asked - driver->tallies.answered + CRUMB_BURST <= window)
        crumb_generate(driver, CRUMB_BURST);
    if (side == ROUTER) {
        crumb_drain(driver);
        return;
    }
    struct rte_mbuf *frames[CRUMB_BURST];
    const unsigned count = rte_eth_rx_burst(driver->device, 0, frames, CRUMB_BURST);
    rte_pktmbuf_free_bulk(frames, count);
    driver->tallies.answered += count;
}

/* Waits for every reply, and checks them. */
static bool finish(struct trial *trial, unsigned side, struct crumb_error *error)
{
    struct crumb_driver *driver = &trial->sides[side].driver;
    const struct crumb_tallies *tallies = &driver->tallies;
    for (uint64_t end_ns = crumb_now_ns() + PATIENCE_NS;
         tallies->answered < tallies->asked && crumb_now_ns() < end_ns;) {
        const uint64_t answered = tallies->answered;
        crumb_release_held(driver);
        for (unsigned i = 0; i < 100000 && tallies->answered == answered; i++)
            turn(trial, side, 0);
    }
    return (tallies->answered == tallies->asked && tallies->wrong == 0 &&
            (side == TESTPMD || tallies->balance == 0)) ||
           crumb_fail(error,
                      "%s answered %" PRIu64 " of %" PRIu64 " requests, and sent %" PRIu64
                      " wrong frames",
                      side == ROUTER ? "the router" : "dpdk-testpmd", tallies->answered,
                      tallies->asked, tallies->wrong);
}

/* Both processes share one core, so each is stopped while it is not the one that is timed. */
static bool time_side(struct trial *trial, unsigned side, uint64_t time_ns, double *rate,
                      struct crumb_error *error)
{
    const struct crumb_driver *driver = &trial->sides[side].driver;
    kill(trial->sides[SIDES - 1 - side].process.pid, SIGSTOP);
    kill(trial->sides[side].process.pid, SIGCONT);
    const uint64_t answered = driver->tallies.answered, start_ns = crumb_now_ns();
    uint64_t now_ns = start_ns;
    for (; now_ns - start_ns < time_ns; now_ns = crumb_now_ns()) {
        /* Requests that have joined a breadcrumb wait too, and a hit needs none of the window. */
        const uint64_t waiting = driver->held_end - driver->held_first;
        turn(trial, side, WINDOW + waiting + waiting / 16);
    }
    *rate = (double)(driver->tallies.answered - answered) * 1e9 / (double)(now_ns - start_ns);
    return finish(trial, side, error);
}

static bool run_once(struct trial *trial, struct crumb_bench *bench, struct crumb_error *error)
{
    const uint64_t slices = CRUMB_MAX(bench->time_ns / SLICE_NS, 1);
    const struct crumb_driver *router = &trial->sides[ROUTER].driver;
    const uint64_t asked = router->tallies.asked, fetched = router->fetched;
    double means[SIDES] = {0};
    for (uint64_t i = 0; i < slices * SIDES; i++) {
        double rate;
        if (!time_side(trial, i % SIDES, bench->time_ns / slices, &rate, error))
            return false;
        means[i % SIDES] += rate / (double)slices;
    }
    crumb_record(&bench->figures, "rate", "Crumb", CRUMB_PER_SECOND, means[ROUTER]);
    crumb_record(&bench->figures, "testpmd_rate", "dpdk-testpmd macswap", CRUMB_PER_SECOND,
                 means[TESTPMD]);
    crumb_record(&bench->figures, "ratio", "Crumb / testpmd", CRUMB_RATIO,
                 means[ROUTER] / means[TESTPMD]);
    crumb_record(&bench->figures, "origin_share", "Requests that reached the origin", CRUMB_RATIO,
                 (double)(router->fetched - fetched) / (double)(router->tallies.asked - asked));
    return true;
}

static bool measure(struct trial *trial, struct crumb_bench *bench, struct crumb_error *error)
{
    struct crumb_driver *router = &trial->sides[ROUTER].driver;
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(trial->own_cpu, &cpus);
    sched_setaffinity(0, sizeof(cpus), &cpus);
    /* The first request waits for ARP, and few may wait with it. */
    crumb_generate(router, 1);
    bool good = finish(trial, ROUTER, error);
    router->hold = bench->hold;
    for (double rate; good && router->tallies.asked < (uint64_t)WARM_UP_ROUNDS * bench->objects;)
        good = time_side(trial, ROUTER, SLICE_NS, &rate, error);
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_once(trial, bench, error);
    return good;
}

static void choose_cpus(struct trial *trial)
{
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof(cpus), &cpus);
    trial->own_cpu = -1;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, &cpus)) {
            trial->own_cpu = trial->own_cpu < 0 ? cpu : trial->own_cpu;
            trial->peer_cpu = cpu;
        }
    }
}

static bool run_with_eal(struct trial *trial, struct crumb_bench *bench, struct crumb_error *error)
{
    const struct crumb_eal_options options = {
        .memory_bytes = 2 * crumb_pool_bytes(POOL_BUFFERS, CRUMB_SMALL_BUFFER_BYTES)};
    struct crumb_eal *eal = crumb_eal_start(&options, error);
    if (eal == NULL)
        return false;
    trial->pool = crumb_pool_create(POOL_BUFFERS, CRUMB_SMALL_BUFFER_BYTES, error);
    bool good = trial->pool != NULL && dial(trial, TESTPMD, bench, error) &&
                dial(trial, ROUTER, bench, error) && measure(trial, bench, error);
    for (unsigned i = 0; i < SIDES; i++) {
        crumb_driver_release(&trial->sides[i].driver);
        if (trial->sides[i].has_device && rte_eth_dev_stop(trial->sides[i].driver.device) == 0)
            rte_eth_dev_close(trial->sides[i].driver.device);
    }
    rte_mempool_free(trial->pool);
    crumb_eal_stop(eal);
    return good;
}

bool crumb_bench_memif(struct crumb_bench *bench, struct crumb_error *error)
{
    struct trial *trial = aligned_alloc(_Alignof(struct trial), sizeof(*trial));
    if (trial == NULL)
        return crumb_fail(error, "no memory for the generator");
    memset(trial, 0, sizeof(*trial));
    choose_cpus(trial);
    crumb_traffic_init_names(&trial->traffic, bench->payload_bytes, bench->name_bytes,
                             bench->routes);
    bool good = (crumb_bench_mtu(&trial->traffic) == 1500 ||
                 crumb_reject(error, "--payload is at most 1300 over memif")) &&
                crumb_sequence_draw(&trial->sequence, bench->names, bench->zipf, bench->hot, error);
    crumb_sequence_spread(&trial->sequence, good ? bench->routes : 1);
    good = good && start_router(trial, bench, error) && start_testpmd(trial, error) &&
           run_with_eal(trial, bench, error);
    for (unsigned i = 0; i < SIDES; i++)
        crumb_peer_stop(&trial->sides[i].process);
    crumb_sequence_free(&trial->sequence);
    free(trial);
    return good;
}
