/* crumb bench origin: the synthetic origin, on any of a router's kinds of link. */
#include "../clock.h"
#include "../flags.h"
#include "../signals.h"
#include "bench.h"
#include "traffic.h"

#include <crumb/eal.h>
#include <crumb/links.h>
#include <crumb/router.h>

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define SIGNAL_CHECK_NS (20 * CRUMB_MS)
#define SPIN_NS (100 * CRUMB_US)

struct origin {
    struct crumb_traffic traffic;
    struct crumb_links links;
    struct crumb_lane lane;
    uint64_t answered;
};

/* Takes `request`, and returns the buffer of its reply or NULL. */
static struct rte_mbuf *answer(struct origin *origin, struct rte_mbuf *request)
{
    const struct crumb_traffic *traffic = &origin->traffic;
    const struct crumb_face face = crumb_note(request)->face;
    struct crumb_packet packet;
    uint64_t id;
    bool fits = face.mtu_bytes == 0 || traffic->data_size <= face.mtu_bytes;
    if (!fits || !crumb_traffic_read_interest(traffic, crumb_buffer_bytes(request), &packet, &id)) {
        rte_pktmbuf_free(request);
        return NULL;
    }
    struct rte_mbuf *reply = request;
    if (RTE_PKTMBUF_HEADROOM + traffic->data_size > request->buf_len) {
        rte_pktmbuf_free(request);
        reply = rte_pktmbuf_alloc(origin->lane.pool);
    }
    if (reply == NULL)
        return NULL;
    reply->data_off = RTE_PKTMBUF_HEADROOM;
    reply->pkt_len = reply->data_len = traffic->data_size;
    crumb_traffic_write_data(traffic, rte_pktmbuf_mtod(reply, uint8_t *), id);
    crumb_note(reply)->face = face;
    crumb_note(reply)->sum = 0;
    return reply;
}

static unsigned serve_link(struct origin *origin, struct crumb_link *link)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    unsigned count = link->ops->receive(link, &origin->lane, buffers);
    unsigned replies = 0;
    for (unsigned i = 0; i < count; i++) {
        buffers[replies] = answer(origin, buffers[i]);
        replies += buffers[replies] != NULL;
    }
    if (replies > 0)
        link->ops->send(link, &origin->lane, buffers, replies);
    origin->answered += replies;
    return count;
}

static void serve(struct origin *origin)
{
    uint64_t busy_ns = 0;
    do {
        uint64_t until_ns = crumb_now_ns() + SIGNAL_CHECK_NS;
        while ((origin->lane.now_ns = crumb_now_ns()) < until_ns) {
            for (unsigned i = 0; i < origin->links.count; i++) {
                if (serve_link(origin, origin->links.at[i]) > 0)
                    busy_ns = origin->lane.now_ns;
            }
            if (origin->lane.now_ns - busy_ns > SPIN_NS)
                usleep(SPIN_NS / CRUMB_US);
        }
    } while (!crumb_signals_wait(0));
}

static bool open_and_serve(struct origin *origin, const struct crumb_config *config,
                           struct crumb_error *error)
{
    origin->lane.pool =
        crumb_pool_create(crumb_router_buffers(config) + crumb_links_buffers(config),
                          CRUMB_LARGE_BUFFER_BYTES, error);
    bool good = origin->lane.pool != NULL && crumb_links_open(config, &origin->links, error);
    if (good) {
        fputs("crumb: the origin is ready\n", stderr);
        serve(origin);
        printf("%" PRIu64 " Interests answered\n", origin->answered);
        crumb_links_close(&origin->links);
    }
    rte_mempool_free(origin->lane.pool);
    return good;
}

bool crumb_bench_origin_main(int argc, char **argv, struct crumb_error *error)
{
    const char *file = NULL;
    uint32_t payload_bytes = 100;
    struct crumb_rest rest = {0};
    const struct crumb_flag flags[] = {
        {"FILE", NULL, CRUMB_TEXT(&file), "A router file, of which `listen` and `ports` are used"},
        {"--payload", "BYTES",
         CRUMB_INTEGER(&payload_bytes, CRUMB_BENCH_LEAST_PAYLOAD, CRUMB_BENCH_MOST_PAYLOAD),
         "Content of each Data, which must fit the link's MTU"},
    };
    const struct crumb_usage usage = {
        "bench origin", "Answers the Interests of `crumb bench pcap` until it is interrupted.",
        flags, CRUMB_LENGTH(flags), &rest};
    struct crumb_config config;
    if (!crumb_flags_parse(&usage, argc, argv, error) || !crumb_config_load(file, &config, error))
        return false;
    config.workers = 1;
    crumb_signals_hold();
    unsigned buffers = crumb_router_buffers(&config) + crumb_links_buffers(&config);
    const struct crumb_eal_options options = {
        crumb_pool_bytes(buffers, CRUMB_LARGE_BUFFER_BYTES) + crumb_links_memory_bytes(&config),
        .ports = config.ports, .port_count = config.port_count, .arguments = rest.at,
        .argument_count = rest.count};
    struct crumb_eal *eal = crumb_eal_start(&options, error);
    struct origin origin = {0};
    crumb_traffic_init(&origin.traffic, payload_bytes);
    bool good = eal != NULL && open_and_serve(&origin, &config, error);
    if (eal != NULL)
        crumb_eal_stop(eal);
    crumb_config_free(&config);
    return good;
}
