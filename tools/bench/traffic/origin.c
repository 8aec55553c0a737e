/* crumb bench origin: the synthetic origin, on any of a router's kinds of link. */
#include "tools/bench/bench.h"
#include "traffic.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>
#include <crumb/run/service.h>

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define SIGNAL_CHECK_NS (20 * CRUMB_MS)
#define SPIN_NS (100 * CRUMB_US)

struct origin {
    struct crumb_traffic traffic;
    struct crumb_links links;
    struct crumb_lcore lcore;
    uint64_t answered;
};

/* Takes `request`, and returns the buffer of its reply or NULL. */
static struct rte_mbuf *answer(struct origin *origin, struct rte_mbuf *request)
{
    const struct crumb_traffic *traffic = &origin->traffic;
    const struct crumb_face face = crumb_metadata(request)->face;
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
        reply = rte_pktmbuf_alloc(origin->lcore.pool);
    }
    if (reply == NULL)
        return NULL;
    reply->data_off = RTE_PKTMBUF_HEADROOM;
    reply->pkt_len = reply->data_len = traffic->data_size;
    crumb_traffic_write_data(traffic, rte_pktmbuf_mtod(reply, uint8_t *), id);
    crumb_metadata(reply)->face = face;
    crumb_metadata(reply)->sum = 0;
    return reply;
}

static unsigned serve_link(struct origin *origin, struct crumb_link *link)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    unsigned count = link->ops->receive(link, &origin->lcore, buffers);
    unsigned replies = 0;
    for (unsigned i = 0; i < count; i++) {
        buffers[replies] = answer(origin, buffers[i]);
        replies += buffers[replies] != NULL;
    }
    if (replies > 0)
        link->ops->send(link, &origin->lcore, buffers, replies);
    origin->answered += replies;
    return count;
}

static void serve(struct origin *origin)
{
    uint64_t busy_ns = 0;
    do {
        uint64_t until_ns = crumb_now_ns() + SIGNAL_CHECK_NS;
        while ((origin->lcore.now_ns = crumb_now_ns()) < until_ns) {
            for (unsigned i = 0; i < origin->links.count; i++) {
                if (serve_link(origin, origin->links.at[i]) > 0)
                    busy_ns = origin->lcore.now_ns;
            }
            if (origin->lcore.now_ns - busy_ns > SPIN_NS)
                usleep(SPIN_NS / CRUMB_US);
        }
    } while (!crumb_signals_wait(0));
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
    struct crumb_needs needs = crumb_needs_of(&config, rest);
    struct crumb_service service = {0};
    needs.eal.telemetry = false;
    bool good = crumb_service_open_links(&service, &config, &needs, error);
    if (good) {
        struct origin origin = {.links = service.links, .lcore.pool = service.pool};
        crumb_traffic_init(&origin.traffic, payload_bytes);
        fputs("crumb: the origin is ready\n", stderr);
        serve(&origin);
        printf("%" PRIu64 " Interests answered\n", origin.answered);
    }
    crumb_service_stop(&service);
    crumb_config_free(&config);
    return good;
}
