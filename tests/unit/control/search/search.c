/* The domain search, at the entry router and at a peer. */
#include "tests/unit/support/rig.h"

#include <crumb/worker/dataplane.h>

#include <stdio.h>

#define ENDED 1

/* Version 1, flags, hops left, microseconds left, the entry router, and one visited router. */
static struct wire walking(const struct rig *rig, struct wire interest, unsigned flags,
                           unsigned hops, unsigned entry, unsigned visited)
{
    char digits[64];
    snprintf(digits, sizeof(digits), "01 %02x %02x 00001388 %08x %08x", flags, hops,
             entry != 0 ? crumb_peer_id(&rig->faces[entry]) : 0,
             crumb_peer_id(&rig->faces[visited]));
    struct wire field = wire_slice(wire_hex(digits), 0, visited != 0 ? 15 : 11);
    return LP(interest, .walker = &field);
}

/* One peer, in a list that names the router itself too. RIG_A's request for /a is at that peer. */
static struct wire start_search(struct rig *rig)
{
    struct wire interest = INTEREST("/a", .nonce = 1);
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_SELF);
    rig_peer(rig, RIG_PEER);
    rig_send(rig, RIG_A, interest);
    EXPECT_SENT(rig, RIG_PEER, walking(rig, interest, 0, 2, 0, RIG_PEER));
    EXPECT_SILENCE(rig);
    return interest;
}

RIG_TEST(search, a_peers_copy_answers_all_who_wait_and_nothing_goes_upward)
{
    start_search(rig);
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2));
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_STAT(rig, DROP_UNSOLICITED_DATA, 1);
    rig_send(rig, RIG_PEER, DATA("/a"));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
    rig_wait(rig, CRUMB_SECOND);
    EXPECT_STAT(rig, STAT_SEARCH_HITS, 1);
    EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 1);
}

RIG_TEST(search, a_lost_walker_costs_the_search_time_and_is_no_nack)
{
    struct wire interest = start_search(rig);
    rig_wait(rig, 5 * CRUMB_MS - 1);
    EXPECT_SILENCE(rig);
    rig_wait(rig, 1);
    EXPECT_SENT(rig, RIG_UP, interest);
    rig_send(rig, RIG_PEER, DATA("/a"));
    EXPECT_STAT(rig, DROP_UNSOLICITED_DATA, 1);
}

RIG_TEST(search, the_end_of_this_walk_saves_the_wait_and_that_of_another_does_not)
{
    struct wire interest = start_search(rig);
    rig_send(rig, RIG_PEER, walking(rig, INTEREST("/a", .nonce = 9), ENDED, 0, RIG_SELF, 0));
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_PEER, walking(rig, interest, ENDED, 0, RIG_SELF, 0));
    EXPECT_SENT(rig, RIG_UP, interest);
    rig_wait(rig, CRUMB_SECOND);
    EXPECT_STAT(rig, STAT_SEARCHES_ENDED, 1);
}

RIG_TEST(search, a_peer_sends_its_copy_straight_to_the_entry_and_counts_no_request)
{
    rig->config.policy.rate = 1;
    rig->config.search.hops = 0;
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_peer(rig, RIG_PEER2);
    rig_fetch(rig, "/a", DATA("/a"));
    for (unsigned i = 0; i < 5; i++) {
        rig_send(rig, RIG_PEER2, walking(rig, INTEREST("/a", .nonce = 1), 0, 1, RIG_PEER, 0));
        EXPECT_SENT(rig, RIG_PEER, DATA("/a"));
    }
    rig_wait(rig, CRUMB_SECOND);
    EXPECT_STAT(rig, GAUGE_COUNTERS, 0);
    EXPECT_STAT(rig, STAT_REQUESTS, 1);
}

RIG_TEST(search, a_peer_with_no_copy_passes_the_walker_on_and_keeps_nothing)
{
    struct wire interest = INTEREST("/a", .nonce = 1);
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_peer(rig, RIG_PEER2);
    rig_send(rig, RIG_PEER, walking(rig, interest, 0, 2, 0, 0));
    EXPECT_SENT(rig, RIG_PEER2, walking(rig, interest, 0, 1, RIG_PEER, RIG_PEER2));
    rig_send(rig, RIG_PEER, walking(rig, interest, 0, 0, 0, 0)); /* no hop is left */
    EXPECT_SENT(rig, RIG_PEER, walking(rig, interest, ENDED, 0, RIG_PEER, 0));
    rig_send(rig, RIG_PEER2, walking(rig, interest, 0, 5, RIG_PEER, RIG_PEER2)); /* no peer is */
    EXPECT_SENT(rig, RIG_PEER, walking(rig, interest, ENDED, 0, RIG_PEER, 0));
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 0);
    EXPECT_STAT(rig, GAUGE_COUNTERS, 0);
}

RIG_TEST(search, walkers_from_or_for_strangers_and_bad_or_late_ones_are_dropped)
{
    struct wire interest = INTEREST("/a", .nonce = 1);
    struct wire future = wire_hex("02 00 01 00001388 00000000");
    struct wire late = wire_hex("01 00 01 00000000 00000000");
    rig->config.search.hops = 0;
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_fetch(rig, "/a", DATA("/a"));
    rig_send(rig, RIG_B, walking(rig, interest, 0, 1, RIG_PEER, 0));
    rig_send(rig, RIG_PEER, walking(rig, interest, 0, 1, RIG_B, 0));
    EXPECT_STAT(rig, DROP_FOREIGN_WALKER, 2);
    rig_send(rig, RIG_PEER, LP(interest, .walker = &future));
    EXPECT_STAT(rig, DROP_BAD_WALKER, 1);
    rig_send(rig, RIG_PEER, LP(interest, .walker = &late));
    EXPECT_STAT(rig, DROP_LATE_WALKER, 1);
}

RIG_TEST(search, a_control_thread_that_is_behind_loses_no_request)
{
    const unsigned requests = CRUMB_SEARCH_BACKLOG + 50;
    rig->control_is_stalled = true;
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    for (unsigned i = 0; i < requests; i++) {
        char name[16];
        snprintf(name, sizeof(name), "/%u", i);
        rig_send(rig, RIG_A, INTEREST(name, .nonce = 1));
    }
    cr_assert_eq(rig_pending(rig, RIG_UP), 50);
    EXPECT_STAT(rig, STAT_SEARCHES_SKIPPED, 50);
    rig_wait(rig, 5 * CRUMB_MS);
    cr_assert_eq(rig_pending(rig, RIG_UP), requests);
    rig_discard(rig);
    rig->control_is_stalled = false;
    rig_wait(rig, 0);
    EXPECT_STAT(rig, DROP_LATE_WALKER, CRUMB_SEARCH_BACKLOG);
}

RIG_TEST(search, a_jump_rate_holds_each_walker_for_an_exponential_time)
{
    rig->config.search.jump_rate = 1000;
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    for (unsigned i = 0; i < 200; i++) {
        char name[16];
        snprintf(name, sizeof(name), "/%u", i);
        rig_send(rig, RIG_A, INTEREST(name, .nonce = 1));
    }
    EXPECT_SILENCE(rig);
    rig_wait(rig, CRUMB_MS);
    cr_assert_float_eq(rig_pending(rig, RIG_PEER), 200 * (1 - exp(-1)), 25);
    rig_wait(rig, 4 * CRUMB_MS);
    cr_assert_eq(rig_pending(rig, RIG_UP), 200);
    rig_discard(rig);
}

RIG_TEST(search, scoped_names_are_not_searched_for)
{
    rig_route(rig, "/", RIG_SERVER);
    rig_peer(rig, RIG_PEER);
    rig_send(rig, RIG_APP, INTEREST("/localhost/a", .nonce = 1));
    rig_send(rig, RIG_A, INTEREST("/localhop/a", .nonce = 1));
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1, .hop_limit = "01"));
    cr_assert_eq(rig_pending(rig, RIG_SERVER), 3);
    EXPECT_STAT(rig, STAT_SEARCHES, 0);
    rig_discard(rig);
}

/* The router gets its own summary back as the peer's, and is then asked for fresh copies. */
RIG_TEST(search, a_summary_is_made_in_short_steps_and_has_the_names_of_every_worker)
{
    const unsigned names = 4 * CRUMB_SCAN_NAMES;
    char name[16];
    rig->config.search = (struct crumb_search_config){.kind = CRUMB_SEARCH_SUMMARY,
                                                      .hops = 1,
                                                      .time_ns = CRUMB_MS,
                                                      .period_ns = CRUMB_SECOND,
                                                      .size_bytes = 4096};
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    for (unsigned i = 0; i < names; i++) {
        snprintf(name, sizeof(name), "/%u", i);
        rig_fetch(rig, name, DATA(name));
    }
    rig->now_ns = crumb_router_deadline(rig_router(rig));
    unsigned steps = 0;
    for (; rig_stat(rig, CRUMB_STAT_PIECES_SENT) == 0; steps++)
        crumb_router_control(rig->router, rig->now_ns);
    cr_assert_gt(steps, names / CRUMB_SCAN_NAMES);
    EXPECT_STAT(rig, STAT_PIECES_SENT, 1);
    rig_wait(rig, CRUMB_MS);
    cr_assert_eq(rig_pending(rig, RIG_PEER), 4);
    while (rig_pending(rig, RIG_PEER) > 0)
        rig_send(rig, RIG_PEER, rig_take(rig, RIG_PEER));
    for (unsigned i = 0; i < names; i++) {
        snprintf(name, sizeof(name), "/%u", i);
        rig_send(rig, RIG_A, INTEREST(name, .nonce = 2, .must_be_fresh = true));
    }
    cr_assert_eq(rig_pending(rig, RIG_PEER), names);
    rig_discard(rig);
    rig_wait(rig, CRUMB_MS);
    cr_assert_eq(rig_pending(rig, RIG_UP), names);
    rig_discard(rig);
}

RIG_TEST(search, a_step_that_is_unknown_or_comes_with_the_wrong_kind_of_packet_is_dropped)
{
    struct wire unknown = wire_hex("01 90 00 00001388 00000001");
    struct wire fetch = wire_hex("01 50 00 00001388 00000001");
    struct wire found = wire_hex("01 70 00 00001388 00000001");
    rig_peer(rig, RIG_PEER);
    rig_send(rig, RIG_PEER, LP(DATA("/a"), .walker = &unknown));
    rig_send(rig, RIG_PEER, LP(DATA("/a"), .walker = &fetch));
    rig_send(rig, RIG_PEER, LP(INTEREST("/a", .nonce = 1), .walker = &found));
    EXPECT_STAT(rig, DROP_BAD_WALKER, 3);
    rig_send(rig, RIG_B, LP(DATA("/a"), .walker = &found));
    EXPECT_STAT(rig, DROP_FOREIGN_WALKER, 1);
    rig_send(rig, RIG_PEER, LP(DATA("/a"), .walker = &found));
    EXPECT_STAT(rig, DROP_LATE_WALKER, 1);
}
