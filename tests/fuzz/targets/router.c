/* A whole router on a virtual clock: requests, replies, search messages and commands in any order.
 * The first two bytes choose its settings, and each record's choices the sender and the wait after
 * it. Records with no wait between them arrive in one burst. A record from RELOAD up holds new
 * settings. */
#include "tests/fuzz/fuzz.h"

#include <crumb/config/file.h>
#include <crumb/face/link.h>
#include <crumb/router/router.h>
#include <crumb/wire/packet.h>
#include <crumb/wire/walker.h>

#define RELOAD 0xc0

/* Neighbour n is udp://127.0.0.1:n. */
enum { USER = 1, SMALL_USER, UPSTREAM, UPSTREAM_TOO, PEER, PEER_TOO, APP, APP_TOO };

struct memory_link {
    struct crumb_link link;
    struct rte_mbuf *arrived[CRUMB_BURST];
    unsigned arrived_count;
    struct crumb_bytes input;
    bool fragments_came;
};

static struct crumb_face face_of(unsigned neighbour)
{
    return (struct crumb_face){
        .address = {127, 0, 0, 1},
        .port = (uint16_t)neighbour,
        .mtu_bytes = neighbour >= APP          ? 0
                     : neighbour == SMALL_USER ? CRUMB_MIN_MTU_BYTES
                                               : 1500,
        .flags = neighbour >= APP ? CRUMB_FACE_LOCAL | CRUMB_FACE_THIS_MACHINE : 0,
    };
}

static unsigned receive(struct crumb_link *base, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    (void)lcore;
    struct memory_link *link = (struct memory_link *)base;
    const unsigned count = link->arrived_count;
    for (unsigned i = 0; i < count; i++)
        buffers[i] = link->arrived[i];
    link->arrived_count = 0;
    return count;
}

/* Only summaries and the responses to commands are the router's own. */
static void check_data(const struct memory_link *link, const struct crumb_packet *data)
{
    bool is_response = memmem(data->name.at, data->name.size, "\x08\x03nfd", 5) != NULL;
    struct crumb_walker message;
    bool is_summary =
        data->envelope.walker_size != 0 &&
        crumb_walker_parse((struct crumb_bytes){data->envelope.walker, data->envelope.walker_size},
                           &message) &&
        message.step == CRUMB_STEP_SUMMARY;
    FUZZ_CHECK(is_response || is_summary || link->fragments_came ||
               memmem(link->input.at, link->input.size, data->wire.at, data->wire.size) != NULL);
}

static void transmit(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count)
{
    (void)lcore;
    const struct crumb_bytes localhost = {(const uint8_t *)"\x08\x09localhost", 11};
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_face *face = &crumb_metadata(buffers[i])->face;
        struct crumb_bytes frame = crumb_buffer_bytes(buffers[i]);
        struct crumb_packet packet;
        FUZZ_CHECK(rte_pktmbuf_headroom(buffers[i]) >= CRUMB_LINK_HEADER_BYTES &&
                   buffers[i]->data_off + frame.size <= buffers[i]->buf_len);
        FUZZ_CHECK(face->mtu_bytes == 0 || frame.size <= face->mtu_bytes);
        FUZZ_CHECK(crumb_parse(frame, &packet) == CRUMB_OK);
        FUZZ_CHECK(packet.kind > CRUMB_NACK || face->port >= APP ||
                   !crumb_bytes_start_with(packet.name, localhost));
        if (packet.kind == CRUMB_DATA)
            check_data((const struct memory_link *)link, &packet);
    }
    rte_pktmbuf_free_bulk(buffers, count);
}

static bool reach(struct crumb_link *link, const struct crumb_address *address,
                  struct crumb_face *face)
{
    (void)link;
    *face = face_of(address->port);
    return true;
}

static bool owns(const struct crumb_link *link, const struct crumb_address *address)
{
    (void)link;
    (void)address;
    return false;
}

/* Makes the router, or reloads the one that is given. */
static struct crumb_router *configure(struct crumb_router *router, struct memory_link *link,
                                      const uint8_t *choices, uint64_t now_ns)
{
    struct crumb_address upstreams[] = {{.port = UPSTREAM}, {.port = UPSTREAM_TOO}};
    struct crumb_address peers[] = {{.port = PEER}, {.port = PEER_TOO}};
    struct crumb_route_config route = {
        .via = upstreams,
        .via_count = 1 + (choices[0] & 1),
        .select = {CRUMB_SELECT_FIRST + (choices[0] >> 1 & 3), .spread = 2, .window = 2},
    };
    struct crumb_config config;
    crumb_config_defaults(&config);
    config.workers = 1 + (link->input.at[0] >> 3 & 1);
    config.store = (struct crumb_store_config){.size_bytes = 1 << 18, .objects = 4, .counters = 16};
    config.policy.kind = (choices[0] >> 4 & 3) % 3;
    config.policy.rate = 1;
    config.breadcrumbs = 8;
    config.guard.exposed = true;
    config.routes = &route;
    config.route_count = 1;
    config.peers = peers;
    config.peer_count = CRUMB_LENGTH(peers);
    config.placement = (struct crumb_placement){choices[0] >> 6, .probability = 0.5};
    config.search.kind = (choices[1] & 7) % (CRUMB_SEARCH_SUMMARY + 1);
    config.search.remember_ns = config.search.period_ns = CRUMB_SECOND;
    config.search.size_bytes = CRUMB_SUMMARY_PIECE_BYTES;
    config.key.size = (choices[1] & 0x18) == 0x18 ? 16 : 0;
    if (config.search.kind == CRUMB_SEARCH_WALK) {
        config.search.walkers = 1 + (choices[1] >> 5 & 1);
        config.search.revisit = (choices[1] & 0x40) != 0;
        config.search.jump_rate = (choices[1] & 0x80) != 0 ? 1000 : 0;
    }

    struct crumb_error error;
    if (router != NULL) {
        FUZZ_CHECK(crumb_router_is_reloading(router) ||
                   crumb_router_reload(router, &config, now_ns, &error));
        return router;
    }
    struct crumb_links links = {0};
    crumb_links_add(&links, &link->link);
    struct crumb_router_parts parts = {
        .links = &links, .pool = fuzz_pool(), .seed = 1, .now_ns = now_ns};
    router = crumb_router_create(&config, &parts, &error);
    FUZZ_CHECK(router != NULL);
    return router;
}

static void arrive(struct memory_link *link, const struct fuzz_record *record)
{
    struct crumb_packet packet;
    link->fragments_came |=
        crumb_parse(record->bytes, &packet) == CRUMB_OK && packet.kind == CRUMB_FRAGMENT;
    struct rte_mbuf *buffer = link->arrived[link->arrived_count++] = rte_pktmbuf_alloc(fuzz_pool());
    FUZZ_CHECK(buffer != NULL);
    memcpy(rte_pktmbuf_mtod(buffer, void *), record->bytes.at, record->bytes.size);
    rte_pktmbuf_append(buffer, (uint16_t)record->bytes.size);
    crumb_metadata(buffer)->face = face_of(USER + (record->choices & 7));
}

static void check_accounts(struct crumb_router *router)
{
    static struct crumb_snapshot snapshot;
    crumb_router_snapshot(router, &snapshot);
    const uint64_t *values = snapshot.stats.values;
    uint64_t outcomes = 0;
    for (enum crumb_stat stat = CRUMB_STAT_HITS; stat <= CRUMB_STAT_REFUSED; stat++)
        outcomes += values[stat];
    FUZZ_CHECK(values[CRUMB_STAT_REQUESTS] == outcomes && values[CRUMB_GAUGE_BREADCRUMBS] == 0);
}

void fuzz_router(struct crumb_bytes input)
{
    static const struct crumb_link_ops ops = {
        .receive = receive, .send = transmit, .reach = reach, .owns = owns};
    static const uint64_t waits_ms[] = {0, 1, 6, 20, 100, 600, 2000, 5000};
    if (input.size < 2)
        return;
    struct memory_link link = {.link = {.ops = &ops, .lcores = 1}, .input = input};
    uint64_t now_ns = CRUMB_SECOND;
    struct crumb_router *router = configure(NULL, &link, input.at, now_ns);
    input = (struct crumb_bytes){input.at + 2, input.size - 2};
    for (struct fuzz_record record = {0}; fuzz_next(&input, &record);) {
        if (record.choices >= RELOAD && record.bytes.size >= 2)
            configure(router, &link, record.bytes.at, now_ns);
        else
            arrive(&link, &record);
        const uint64_t wait_ns = waits_ms[record.choices >> 3 & 7] * CRUMB_MS;
        now_ns += wait_ns;
        if (wait_ns > 0 || link.arrived_count == 0 || link.arrived_count == CRUMB_BURST)
            crumb_router_settle(router, now_ns);
    }
    crumb_router_settle(router, now_ns);
    /* Twice, since a search that has just ended still goes upward. */
    crumb_router_settle(router, now_ns + CRUMB_SECOND);
    crumb_router_settle(router, now_ns + CRUMB_SECOND + CRUMB_MAX_INTEREST_LIFETIME_MS * CRUMB_MS);
    check_accounts(router);
    crumb_router_free(router);
    FUZZ_CHECK(rte_mempool_full(fuzz_pool()));
}
