/* What a monitored router shows of itself: top names, peers, history and health. */
#include "control/router/monitor/sketch.h"
#include "tests/unit/support/rig.h"

#include <crumb/config/value.h>

#include <stdlib.h>

static struct crumb_lists lists_of(struct rig *rig)
{
    struct crumb_overview *overview = crumb_router_overview(rig_router(rig));
    struct crumb_lists lists = overview->lists;
    free(overview);
    return lists;
}

static struct crumb_string text_of(struct crumb_short_name name)
{
    struct crumb_string text;
    crumb_name_format((struct crumb_bytes){name.bytes, name.size}, text.text,
                      CRUMB_SHOWN_NAME_CHARACTERS + 1);
    return text;
}

static void add(struct crumb_sketch *sketch, uint64_t number, uint64_t requests)
{
    struct wire name = wire_name(crumb_sprintf("/%llu", (unsigned long long)number).text);
    crumb_sketch_add(
        sketch, number,
        &(struct crumb_name_sample){number, requests, crumb_name_shorten(wire_bytes(&name))});
}

Test(monitor, a_flood_of_unique_names_hides_no_popular_one_and_inflates_none)
{
    struct crumb_sketch *sketch = calloc(1, sizeof(*sketch));
    for (uint64_t i = 1; i <= 20000; i++)
        add(sketch, i % 100 == 0 ? 0 : i, 1);
    crumb_sketch_fade(sketch, 1);
    struct crumb_top_name top[CRUMB_TOP_NAMES];
    cr_assert_eq(crumb_sketch_top(sketch, top), CRUMB_TOP_NAMES);
    cr_assert_str_eq(text_of(top[0].name).text, "/0");
    cr_assert_float_eq(top[0].share, 0.01, 1e-9);
    cr_assert_float_eq(top[0].rate, 200, 1e-6);
    cr_assert_float_eq(top[1].rate, 1, 1e-6);
    free(sketch);
}

Test(monitor, a_name_that_is_no_longer_asked_for_gives_way_and_then_goes)
{
    struct crumb_sketch *sketch = calloc(1, sizeof(*sketch));
    struct crumb_top_name top[CRUMB_TOP_NAMES];
    add(sketch, 1, 1000);
    crumb_sketch_fade(sketch, 90);
    add(sketch, 2, 100);
    crumb_sketch_fade(sketch, 1);
    cr_assert_eq(crumb_sketch_top(sketch, top), 2);
    cr_assert_str_eq(text_of(top[0].name).text, "/2");
    cr_assert_float_eq(top[0].share, 100 / (100 + 1000 * exp(-3)), 1e-9);
    crumb_sketch_fade(sketch, 300);
    cr_assert_eq(crumb_sketch_top(sketch, top), 0);
    free(sketch);
}

Test(monitor, a_shortened_name_reads_as_the_whole_one_does)
{
    const size_t sizes[] = {0, 1, 2, 100, 236, 300};
    for (size_t i = 0; i < CRUMB_LENGTH(sizes); i++) {
        uint8_t bytes[2000], letters[300];
        memset(letters, 'a', sizeof(letters));
        struct crumb_writer name = crumb_writer_on(bytes, sizeof(bytes));
        while (name.size < 1000) {
            crumb_write_tlv(&name, i % 2 == 0 ? 65535 : CRUMB_TLV_GENERIC,
                            (struct crumb_bytes){letters, sizes[i]});
            char whole[CRUMB_SHOWN_NAME_CHARACTERS + 1];
            crumb_name_format(crumb_written(&name), whole, sizeof(whole));
            cr_assert_str_eq(text_of(crumb_name_shorten(crumb_written(&name))).text, whole);
        }
    }
}

/* Far more than are sampled, in bursts that always have the same names in the same places. */
RIG_TEST(monitor, sampling_finds_the_rates_of_names)
{
    static const char *const names[] = {"/half", "/quarter", "/half", "/eighth",
                                        "/half", "/quarter", "/half", "/other"};
    struct wire interests[CRUMB_LENGTH(names)];
    rig->monitored = true;
    for (size_t i = 0; i < CRUMB_LENGTH(names); i++)
        interests[i] = INTEREST(names[i], .nonce = 1);
    for (unsigned burst = 0; burst < 1000; burst++) {
        for (unsigned i = 0; i < CRUMB_BURST; i++)
            rig_queue(rig, RIG_A, interests[i % CRUMB_LENGTH(names)]);
        rig_wait(rig, 4 * CRUMB_MS);
        rig_discard(rig);
    }
    struct crumb_lists lists = lists_of(rig);
    cr_assert_eq(lists.name_count, 4);
    cr_assert_str_eq(text_of(lists.names[0].name).text, "/half");
    cr_assert_str_eq(text_of(lists.names[1].name).text, "/quarter");
    /* About 4000 samples, so these are four standard deviations. */
    cr_assert_float_eq(lists.names[0].share, 0.5, 0.032);
    cr_assert_float_eq(lists.names[1].share, 0.25, 0.028);
    cr_assert_float_eq(lists.names[0].rate, 4000, 360);
}

RIG_TEST(monitor, a_peer_is_up_while_its_keep_alives_arrive)
{
    struct wire keep_alive = wire_hex("64 00");
    rig->monitored = true;
    rig_peer(rig, RIG_PEER);
    rig_peer(rig, RIG_PEER2);
    rig_router(rig);
    rig_wait(rig, 0);
    cr_assert_eq(lists_of(rig).peers[0].state, CRUMB_PEER_AWAITED);
    for (unsigned second = 0; second < 6; second++) {
        EXPECT_SENT(rig, RIG_PEER, keep_alive);
        EXPECT_SENT(rig, RIG_PEER2, keep_alive);
        rig_send(rig, RIG_PEER, keep_alive);
        rig_send(rig, RIG_A, keep_alive);
        EXPECT_SILENCE(rig);
        rig_wait(rig, CRUMB_SECOND);
    }
    struct crumb_lists lists = lists_of(rig);
    cr_assert_eq(lists.peer_count, 2);
    cr_assert(lists.peers[0].state == CRUMB_PEER_UP && lists.peers[0].silent_ns == CRUMB_SECOND);
    cr_assert_eq(lists.peers[1].state, CRUMB_PEER_DOWN);

    rig_wait(rig, 3 * CRUMB_SECOND);
    rig_send(rig, RIG_PEER2, keep_alive);
    rig_wait(rig, CRUMB_SECOND);
    cr_assert_eq(lists_of(rig).peers[0].state, CRUMB_PEER_DOWN);
    cr_assert_eq(lists_of(rig).peers[1].state, CRUMB_PEER_UP);
    rig_discard(rig);
}

RIG_TEST(monitor, a_request_does_not_wait_for_a_peer_that_is_down)
{
    rig->monitored = true;
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_router(rig);
    rig_wait(rig, 0);
    rig_wait(rig, 6 * CRUMB_SECOND);
    rig_discard(rig);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    EXPECT_STAT(rig, STAT_WALKERS_SENT, 0);

    rig_send(rig, RIG_PEER, wire_hex("64 00"));
    rig_wait(rig, CRUMB_SECOND);
    rig_send(rig, RIG_A, INTEREST("/b", .nonce = 1));
    EXPECT_STAT(rig, STAT_WALKERS_SENT, 1);
    rig_wait(rig, 5 * CRUMB_MS);
    rig_discard(rig);
}

RIG_TEST(monitor, history_keeps_the_last_five_minutes)
{
    rig->monitored = true;
    for (unsigned second = 1; second <= 310; second++) {
        for (unsigned i = 0; i < second % 3; i++)
            rig_send(rig, RIG_A, INTEREST("/no/route", .nonce = 1));
        rig_wait(rig, CRUMB_SECOND);
        rig_discard(rig);
    }
    struct crumb_lists lists = lists_of(rig);
    cr_assert_eq(lists.moment_count, 300);
    for (unsigned i = 0; i < lists.moment_count; i++) {
        cr_assert_eq(lists.moments[i].end_ns, (11 + i) * CRUMB_SECOND);
        cr_assert_eq(lists.moments[i].counts[CRUMB_STAT_REQUESTS], (11 + i) % 3);
        cr_assert_eq(lists.moments[i].counts[CRUMB_STAT_REFUSED], (11 + i) % 3);
    }
}

RIG_TEST(monitor, a_thread_that_stops_turning_is_named)
{
    rig->monitored = true;
    struct crumb_router *router = rig_router(rig);
    cr_assert_eq(crumb_router_stalled_thread(router, rig->now_ns + 4 * CRUMB_SECOND), -1);
    rig->control_is_stalled = true;
    rig_wait(rig, 6 * CRUMB_SECOND);
    cr_assert_eq(crumb_router_stalled_thread(router, rig->now_ns), CRUMB_CONTROL_THREAD);
    rig->control_is_stalled = false;
    rig_wait(rig, CRUMB_SECOND);
    cr_assert_eq(crumb_router_stalled_thread(router, rig->now_ns), -1);

    unsigned last = rig->config.workers - 1;
    rig->now_ns += 6 * CRUMB_SECOND;
    for (unsigned worker = 0; worker < last; worker++)
        crumb_router_work(router, worker, rig->now_ns);
    crumb_router_control(router, rig->now_ns);
    cr_assert_eq(crumb_router_stalled_thread(router, rig->now_ns), (int)last);
}
