/* Frames that the templates read and write must get just what the general parsers and writers would
 * give them. These tests run a router on a net_ring port. */
#include "tests/unit/support/wire.h"

#include <crumb/config/file.h>
#include <crumb/config/value.h>
#include <crumb/face/guard/challenge.h>
#include <crumb/face/port/frame/frame.h>
#include <crumb/face/port/port.h>
#include <crumb/router/eal.h>
#include <crumb/router/links.h>
#include <crumb/router/router.h>
#include <crumb/wire/checksum.h>
#include <crumb/wire/packet.h>

#include <criterion/criterion.h>
#include <rte_eth_ring.h>
#include <rte_ip.h>

#define NAME "/a/name/of/some/length"

static const struct crumb_face to_router = {
    .address = {198, 18, 0, 2}, .port = RTE_BE16(CRUMB_NDN_PORT), .next_hop = {2, [5] = 2}};

struct bench {
    struct crumb_config config;
    struct crumb_station own, user;
    struct rte_ring *in, *out;
    struct crumb_eal *eal;
    struct rte_mempool *pool;
    struct crumb_links links;
    struct crumb_router *router;
};

static void describe(struct bench *bench, uint16_t vlan)
{
    static struct crumb_address upstream = {.scheme = CRUMB_ETHER, .mac = {2, [5] = 3}};
    static struct crumb_route_config route = {.via = &upstream, .via_count = 1};
    *bench =
        (struct bench){.own = {{2, [5] = 2}, vlan, {{4, {198, 18, 0, 2}}, {6, {0xfd, [15] = 2}}}},
                       .user = {{2, [5] = 1}, vlan, {{4, {198, 18, 0, 1}}, {6, {0xfd, [15] = 1}}}}};
    struct crumb_config *config = &bench->config;
    crumb_config_defaults(config);
    config->listen_count = 0;
    config->store.size_bytes = 4 << 20;
    config->policy = (struct crumb_policy_config){.upper = 1, .cap = 16, .rate = 1e-6};
    config->routes = &route;
    config->route_count = config->port_count = 1;
    config->ports[0] =
        (struct crumb_port_config){.device = "net_ring_test",
                                   .addresses = {{bench->own.ips[0], 24}, {bench->own.ips[1], 64}},
                                   .mac = {2, [5] = 2},
                                   .vlan = vlan};
}

static void start(struct bench *bench)
{
    const struct crumb_config *config = &bench->config;
    const unsigned buffers = crumb_router_buffers(config) + crumb_ports_buffers(config);
    const struct crumb_eal_options options = {
        .memory_bytes = crumb_pool_bytes(buffers, CRUMB_LARGE_BUFFER_BYTES) +
                        crumb_ports_memory_bytes(config, crumb_router_buffers(config))};
    struct crumb_error error;
    bench->eal = crumb_eal_start(&options, &error);
    cr_assert_not_null(bench->eal, "%s", error.text);
    bench->in = rte_ring_create("in", 256, SOCKET_ID_ANY, 0);
    bench->out = rte_ring_create("out", 256, SOCKET_ID_ANY, 0);
    cr_assert_geq(rte_eth_from_rings("test", &bench->in, 1, &bench->out, 1, 0), 0);
    bench->pool = crumb_pool_create(buffers, CRUMB_LARGE_BUFFER_BYTES, &error);
    const struct crumb_router_parts parts = {.links = &bench->links, .pool = bench->pool};
    cr_assert(parts.pool != NULL &&
                  crumb_ports_open(config, crumb_router_buffers(config), &bench->links, &error),
              "%s", error.text);
    bench->router = crumb_router_create(config, &parts, &error);
    cr_assert_not_null(bench->router, "%s", error.text);
}

static void stop(struct bench *bench)
{
    cr_assert(rte_ring_empty(bench->out));
    crumb_router_free(bench->router);
    crumb_links_close(&bench->links);
    cr_assert_eq(bench->links.lost_buffers + crumb_pool_free(bench->pool), 0);
    crumb_eal_stop(bench->eal);
}

static struct wire frame_of(const struct crumb_station *from, const struct crumb_face *to,
                            struct wire packet, uint16_t id)
{
    struct wire frame;
    struct crumb_writer writer = crumb_writer_on(frame.at, sizeof(frame.at));
    crumb_write_frame_headers(&writer, from, to, packet.size, rte_raw_cksum(packet.at, packet.size),
                              id);
    crumb_write_bytes(&writer, wire_bytes(&packet));
    frame.size = writer.size;
    return frame;
}

static void queue(struct bench *bench, struct crumb_bytes frame)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(crumb_port_pool(bench->links.at[0]));
    memcpy(rte_pktmbuf_append(buffer, (uint16_t)frame.size), frame.at, frame.size);
    memset(crumb_metadata(buffer), 0xee, sizeof(struct crumb_metadata));
    cr_assert_eq(rte_ring_enqueue(bench->in, buffer), 0);
}

static void settle(struct bench *bench)
{
    crumb_router_settle(bench->router, CRUMB_SECOND);
}

static unsigned discard(struct bench *bench)
{
    unsigned count = 0;
    for (void *buffer; rte_ring_dequeue(bench->out, &buffer) == 0; count++)
        rte_pktmbuf_free(buffer);
    return count;
}

static void store(struct bench *bench, const char *name, struct wire data)
{
    const struct crumb_station upstream = {{2, [5] = 3}, bench->own.vlan, {{0}}};
    const struct crumb_face by_ether = {.kind = CRUMB_FACE_ETHER, .next_hop = {2, [5] = 2}};
    queue(bench, WIRE_BYTES(frame_of(&bench->user, &to_router, INTEREST(name, .nonce = 1), 0)));
    settle(bench);
    queue(bench, WIRE_BYTES(frame_of(&upstream, &by_ether, data, 0)));
    settle(bench);
    cr_assert_geq(discard(bench), 2);
}

/* Takes the next frame, which must be `data` for `to`. */
static void expect_reply(struct bench *bench, const struct crumb_face *to, struct wire data)
{
    void *next = NULL;
    cr_assert_eq(rte_ring_dequeue(bench->out, &next), 0);
    struct rte_mbuf *buffer = next;
    const struct crumb_bytes reply = crumb_buffer_bytes(buffer);
    const uint16_t id = crumb_load16(reply.at + crumb_ether_bytes(&bench->own) + 4);
    ASSERT_WIRE(reply, frame_of(&bench->own, to, data, id));
    cr_assert(buffer->pkt_len == reply.size && buffer->ol_flags == 0);
    rte_pktmbuf_free(buffer);
}

/* Returns whether the frame was answered. */
static bool check(struct bench *bench, const struct wire *request, const struct wire *data)
{
    struct crumb_frame frame;
    struct crumb_packet packet;
    const bool deserves_the_data =
        crumb_frame_parse(&bench->own, wire_bytes(request), 0, &frame) == CRUMB_OK &&
        frame.kind == CRUMB_FRAME_NDN && crumb_parse(frame.payload, &packet) == CRUMB_OK &&
        packet.kind == CRUMB_INTEREST &&
        crumb_bytes_equal(packet.name, WIRE_BYTES(wire_name(NAME))) &&
        (packet.interest.hop_limit == NULL || *packet.interest.hop_limit > 0);
    const uint64_t hits = crumb_router_stat(bench->router, CRUMB_STAT_HITS);
    queue(bench, wire_bytes(request));
    settle(bench);
    cr_assert_eq(crumb_router_stat(bench->router, CRUMB_STAT_HITS) - hits, deserves_the_data);
    if (deserves_the_data)
        expect_reply(bench, &frame.from, *data);
    discard(bench);
    return deserves_the_data;
}

/* So that the damage gets past the checksums. */
static void mend(struct wire *frame, enum crumb_face_kind kind, size_t ip_at)
{
    uint8_t *ip = frame->at + ip_at, *udp = ip + crumb_transport_bytes(kind) - CRUMB_UDP_BYTES;
    if (kind == CRUMB_FACE_ETHER)
        return;
    crumb_store16(udp + 6, 0);
    if (kind == CRUMB_FACE_UDP4) {
        crumb_store16(ip + 10, 0);
        crumb_store16(ip + 10, (uint16_t)~rte_raw_cksum(ip, CRUMB_IPV4_BYTES));
        return;
    }
    const size_t size = (size_t)(frame->at + frame->size - udp);
    crumb_store16(udp + 6, crumb_udp_checksum((uint32_t)crumb_pseudo_sum(ip, IPPROTO_UDP, size) +
                                              rte_raw_cksum(udp, size)));
}

static struct crumb_face router_by(const struct bench *bench, enum crumb_face_kind kind)
{
    struct crumb_face router = to_router;
    router.kind = kind;
    memcpy(router.address, bench->own.ips[kind == CRUMB_FACE_UDP6].bytes, sizeof(router.address));
    return router;
}

static void damage_every_byte(struct bench *bench, enum crumb_face_kind kind,
                              const struct wire *data)
{
    const struct crumb_face router = router_by(bench, kind);
    const struct wire whole = frame_of(
        &bench->user, &router,
        INTEREST(NAME, .nonce = 1, .lifetime_ms = 1000, .must_be_fresh = true, .hop_limit = "01"),
        7);
    cr_assert(check(bench, &whole, data));
    const size_t ip_at = crumb_ether_bytes(&bench->own);
    struct wire low_port = whole;
    if (kind != CRUMB_FACE_ETHER)
        low_port.at[ip_at + crumb_transport_bytes(kind) - CRUMB_UDP_BYTES] = 0;

    unsigned answered = 0, frames = 0;
    for (size_t at = 0; at < whole.size; at++) {
        const uint8_t was = whole.at[at];
        const uint8_t values[] = {0,       1,       7,          127,        224,       255,
                                  was - 1, was + 1, was ^ 0x10, was ^ 0x20, was ^ 0x40};
        for (size_t i = 0; i < CRUMB_LENGTH(values); i++, frames += 2) {
            struct wire frame = whole;
            frame.at[at] = values[i];
            answered += check(bench, &frame, data);
            frame = low_port;
            frame.at[at] = values[i];
            mend(&frame, kind, ip_at);
            answered += check(bench, &frame, data);
        }
        const struct wire cut = wire_slice(whole, 0, at + 1);
        cr_assert_eq(check(bench, &cut, data), cut.size == whole.size);
    }
    cr_assert(answered > 200 && answered < frames / 2, "%u of %u", answered, frames);
}

static void damage_every_kind(uint16_t vlan)
{
    struct bench bench;
    describe(&bench, vlan);
    start(&bench);
    const struct wire data = DATA(NAME, .content_bytes = 101, .freshness_ms = 1000);
    store(&bench, NAME, data);
    /* One byte of its MAC address and of its port is all that keeps them from being zero. */
    bench.user.mac[0] = 0;
    for (enum crumb_face_kind kind = CRUMB_FACE_UDP4; kind <= CRUMB_FACE_ETHER; kind++)
        damage_every_byte(&bench, kind, &data);
    stop(&bench);
}

Test(template, a_damaged_frame_gets_what_the_general_code_would_give)
{
    damage_every_kind(0);
}

Test(template, so_does_one_with_a_vlan_tag)
{
    damage_every_kind(5);
}

Test(template, a_token_of_any_size_comes_back_under_a_right_checksum)
{
    struct bench bench;
    describe(&bench, 0);
    start(&bench);
    const struct crumb_face router = router_by(&bench, CRUMB_FACE_UDP6);
    /* Around the sizes at which either length takes three bytes. */
    for (size_t content_bytes = 160; content_bytes < 210; content_bytes++) {
        const struct crumb_string name = crumb_sprintf("/%zu", content_bytes);
        const struct wire data = DATA(name.text, .content_bytes = content_bytes);
        store(&bench, name.text, data);
        for (int size = 1; size <= 10; size++) {
            const struct crumb_string token =
                crumb_sprintf("%.*s", 2 * size, "f1e2d3c4b5a697887960");
            const struct wire request = frame_of(
                &bench.user, &router, LP(INTEREST(name.text, .nonce = 2), .token = token.text), 0);
            struct crumb_frame frame;
            crumb_frame_parse(&bench.own, wire_bytes(&request), 0, &frame);
            queue(&bench, wire_bytes(&request));
            settle(&bench);
            expect_reply(&bench, &frame.from, LP(data, .token = token.text));
        }
    }
    stop(&bench);
}

static struct crumb_face face_of(const struct crumb_station *station)
{
    struct crumb_face face = {.port = RTE_BE16(CRUMB_NDN_PORT)};
    memcpy(face.address, station->ips[0].bytes, sizeof(face.address));
    memcpy(face.next_hop, station->mac, sizeof(face.next_hop));
    return face;
}

static struct crumb_string name_of(unsigned number)
{
    return crumb_sprintf("/%0*u", 1 + (int)(number % 150), number);
}

static struct wire data_of(unsigned number)
{
    return DATA(name_of(number).text, .content_bytes = number % 1200);
}

Test(template, bursts_of_hits_of_any_size_among_misses_and_junk_are_each_answered)
{
    enum { NAMES = 2400 };
    struct bench bench;
    describe(&bench, 0);
    bench.config.store.counters = 2 * NAMES; /* so that many are not in their home bucket */
    start(&bench);
    for (unsigned i = 0; i < NAMES; i++)
        store(&bench, name_of(i).text, data_of(i));
    const struct crumb_face user = face_of(&bench.user);
    const struct crumb_face upstream = {.kind = CRUMB_FACE_ETHER, .next_hop = {2, [5] = 3}};
    struct crumb_random random = {1};
    uint64_t hits = 0, misses = NAMES;
    for (unsigned next = 0; next < NAMES;) {
        const unsigned first = next;
        const uint64_t misses_before = misses;
        for (unsigned i = crumb_random_below(&random, CRUMB_BURST); i < CRUMB_BURST; i++) {
            const unsigned kind = crumb_random_below(&random, 8);
            struct wire packet = wire_hex("05 01 07");
            if (kind == 0)
                packet = INTEREST(name_of((unsigned)misses++).text, .nonce = 2);
            else if (kind > 1 && next < NAMES)
                packet = INTEREST(name_of(next++).text, .nonce = 2);
            queue(&bench, WIRE_BYTES(frame_of(&bench.user, &to_router, packet, 0)));
        }
        settle(&bench);
        for (uint64_t i = misses_before; i < misses; i++)
            expect_reply(&bench, &upstream, INTEREST(name_of((unsigned)i).text, .nonce = 2));
        for (unsigned i = first; i < next; i++, hits++)
            expect_reply(&bench, &user, data_of(i));
        cr_assert_eq(discard(&bench), 0);
    }
    cr_assert_eq(crumb_router_stat(bench.router, CRUMB_STAT_HITS), hits);
    cr_assert_eq(crumb_router_stat(bench.router, CRUMB_STAT_REQUESTS), hits + misses);
    cr_assert_eq(crumb_router_stat(bench.router, CRUMB_STAT_PACKETS_SENT), NAMES + hits + misses);
    stop(&bench);
}

Test(template, a_reply_beyond_the_mtu_goes_in_fragments)
{
    struct bench bench;
    describe(&bench, 0);
    start(&bench);
    const struct wire data = DATA(NAME, .content_bytes = 1410);
    cr_assert(data.size > 1500 - CRUMB_IPV4_BYTES - CRUMB_UDP_BYTES && data.size <= 1500);
    store(&bench, NAME, data);
    queue(&bench, WIRE_BYTES(frame_of(&bench.user, &to_router, INTEREST(NAME, .nonce = 2), 0)));
    settle(&bench);
    cr_assert_eq(discard(&bench), 2);
    cr_assert_eq(crumb_router_stat(bench.router, CRUMB_STAT_HITS), 1);
    stop(&bench);
}

/* Takes the next frame, which must be a challenge for `to`. */
static void expect_challenge(struct bench *bench, const struct crumb_station *to)
{
    void *buffer = NULL;
    struct crumb_frame frame;
    struct crumb_packet packet;
    cr_assert_eq(rte_ring_dequeue(bench->out, &buffer), 0);
    cr_assert_eq(crumb_frame_parse(to, crumb_buffer_bytes(buffer), 0, &frame), CRUMB_OK);
    cr_assert(frame.kind == CRUMB_FRAME_NDN && crumb_parse(frame.payload, &packet) == CRUMB_OK &&
              packet.kind == CRUMB_INTEREST && crumb_is_challenge(packet.name));
    rte_pktmbuf_free(buffer);
}

Test(template, only_a_trusted_sender_passes_the_guard_unscreened)
{
    struct bench bench;
    describe(&bench, 0);
    struct crumb_station limited = bench.user, stranger = bench.user;
    limited.ips[0].bytes[3] = 9;
    stranger.ips[0].bytes[0] = 203;
    struct crumb_guard_config *guard = &bench.config.guard;
    guard->exposed = guard->screens = true;
    guard->rate = 2;
    guard->trust = (struct crumb_networks){{{bench.user.ips[0], 32}}, 1};
    guard->allow = (struct crumb_networks){{{bench.user.ips[0], 24}}, 1};
    start(&bench);
    const struct wire data = DATA(NAME, .content_bytes = 10);
    store(&bench, NAME, data);

    const struct crumb_station *senders[] = {&bench.user, &limited, &stranger};
    for (unsigned i = 0; i < 15; i++)
        queue(&bench,
              WIRE_BYTES(frame_of(senders[i % 3], &to_router, INTEREST(NAME, .nonce = 2), 0)));
    settle(&bench);
    const struct crumb_face faces[] = {face_of(&bench.user), face_of(&limited)};
    expect_challenge(&bench, &limited);
    expect_reply(&bench, &faces[1], LP(INTEREST(NAME, .nonce = 2), .nack = CRUMB_NACK_CONGESTION));
    for (unsigned i = 0; i < 7; i++)
        expect_reply(&bench, &faces[i == 1 || i == 3], data);
    cr_assert_eq(crumb_router_stat(bench.router, CRUMB_DROP_RATE_LIMITED), 3);
    cr_assert_eq(crumb_router_stat(bench.router, CRUMB_DROP_NOT_ALLOWED), 5);
    stop(&bench);
}
