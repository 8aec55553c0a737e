/* NFD's forwarding rules: later askers, loops, hints, multicast and prefixes. */
#include "tests/unit/support/rig.h"

#include <crumb/wire/packet.h>

#include <openssl/sha.h>

static void expect_upward(struct rig *rig, unsigned from, unsigned to, struct wire interest)
{
    rig_send(rig, from, interest);
    EXPECT_SENT(rig, to, interest);
    EXPECT_SILENCE(rig);
}

static struct wire call(const char *name, uint32_t nonce)
{
    struct wire parameters = wire_tlv(36, wire_hex("35")), digest = {.size = SHA256_DIGEST_LENGTH};
    SHA256(parameters.at, parameters.size, digest.at);
    const struct wire whole_name = wire_tlv(7, wire_join(wire_name(name), wire_tlv(2, digest)));
    return wire_tlv(
        5, wire_join(wire_join(whole_name, wire_integer(10, 0x01000000 + nonce)), parameters));
}

RIG_TEST(rules, a_later_asker_that_lives_longer_goes_upward)
{
    rig_route(rig, "/", RIG_UP);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1, .lifetime_ms = 400));
    rig_wait(rig, 150 * CRUMB_MS);
    expect_upward(rig, RIG_B, RIG_UP, INTEREST("/a", .nonce = 2, .lifetime_ms = 4000));
}

RIG_TEST(rules, within_the_suppression_time_it_goes_when_that_is_over)
{
    rig_route(rig, "/", RIG_UP);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1, .lifetime_ms = 400));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2, .lifetime_ms = 4000));
    rig_wait(rig, 9 * CRUMB_MS);
    EXPECT_SILENCE(rig);
    rig_wait(rig, CRUMB_MS);
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 2, .lifetime_ms = 3990));
    rig_wait(rig, 3 * CRUMB_SECOND);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
}

RIG_TEST(rules, an_asker_that_still_waits_when_the_upstreams_copy_lapses_goes_upward_then)
{
    rig_route(rig, "/", RIG_UP);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_wait(rig, 500 * CRUMB_MS);
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2));
    rig_wait(rig, 3499 * CRUMB_MS);
    EXPECT_SILENCE(rig);
    rig_wait(rig, CRUMB_MS);
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 2, .lifetime_ms = 500));
}

RIG_TEST(rules, a_later_asker_that_may_travel_further_goes_upward)
{
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1, .hop_limit = "02"));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1, .hop_limit = "01"));
    rig_wait(rig, 20 * CRUMB_MS);
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2, .hop_limit = "02"));
    EXPECT_SILENCE(rig);
    expect_upward(rig, RIG_C, RIG_UP, INTEREST("/a", .nonce = 3));
}

RIG_TEST(rules, members_that_ask_alike_hear_each_other_and_data_never_returns_to_its_sender)
{
    rig_route(rig, "/g", RIG_A);
    rig_route(rig, "/g", RIG_B);
    expect_upward(rig, RIG_A, RIG_B, INTEREST("/g/state", .nonce = 1));
    rig_wait(rig, 15 * CRUMB_MS);
    expect_upward(rig, RIG_B, RIG_A, INTEREST("/g/state", .nonce = 2));
    rig_send(rig, RIG_B, DATA("/g/state"));
    EXPECT_SENT(rig, RIG_A, DATA("/g/state"));
}

RIG_TEST(rules, the_last_upstream_is_nacked_if_it_waits_for_this_router_too)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/", RIG_UP2);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_wait(rig, 20 * CRUMB_MS);
    expect_upward(rig, RIG_UP, RIG_UP2, INTEREST("/a", .nonce = 2));
    rig_send(rig, RIG_UP2, LP(INTEREST("/a", .nonce = 2), .nack = CRUMB_NACK_NO_ROUTE));
    EXPECT_SENT(rig, RIG_UP, LP(INTEREST("/a", .nonce = 2), .nack = CRUMB_NACK_NO_ROUTE));
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP, LP(INTEREST("/a", .nonce = 1), .nack = CRUMB_NACK_NO_ROUTE));
    EXPECT_SENT(rig, RIG_A, LP(INTEREST("/a", .nonce = 1), .nack = CRUMB_NACK_NO_ROUTE));
}

RIG_TEST(rules, a_duplicate_nack_refutes_one_nonce_only)
{
    rig_route(rig, "/", RIG_UP);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2, .lifetime_ms = 3000));
    rig_send(rig, RIG_UP, LP(INTEREST("/a", .nonce = 1), .nack = 100));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 2, .lifetime_ms = 3000));
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP, LP(INTEREST("/a", .nonce = 2, .lifetime_ms = 3000), .nack = 100));
    cr_assert(rig_take(rig, RIG_A).size > 0 && rig_take(rig, RIG_B).size > 0);
}

RIG_TEST(rules, a_face_without_tokens_gets_one_copy_and_a_face_with_tokens_one_for_each)
{
    rig_route(rig, "/", RIG_UP);
    const struct wire asked[] = {INTEREST("/t", .nonce = 1, .can_be_prefix = true),
                                 INTEREST("/t/a", .nonce = 2, .can_be_prefix = true),
                                 INTEREST("/t/a/b", .nonce = 3),
                                 INTEREST("/t/a/b", .nonce = 4, .must_be_fresh = true)};
    for (size_t i = 0; i < CRUMB_LENGTH(asked); i++)
        expect_upward(rig, RIG_A, RIG_UP, asked[i]);
    rig_send(rig, RIG_B, LP(INTEREST("/t", .nonce = 5, .can_be_prefix = true), .token = "01"));
    rig_send(rig, RIG_B, LP(INTEREST("/t/a/b", .nonce = 6), .token = "0102030405060708090a"));
    rig_send(rig, RIG_UP, DATA("/t/a/b"));
    EXPECT_SENT(rig, RIG_A, DATA("/t/a/b"));
    cr_assert_eq(rig_pending(rig, RIG_A), 0);
    cr_assert_eq(rig_pending(rig, RIG_B), 2);
    rig_discard(rig);
}

static void expect_loop(struct rig *rig, struct wire interest)
{
    rig_send(rig, RIG_C, interest);
    EXPECT_SENT(rig, RIG_C, LP(interest, .nack = 100));
    EXPECT_SILENCE(rig);
}

RIG_TEST(rules, a_nonce_is_remembered_after_a_nack_and_after_short_lived_data)
{
    rig_route(rig, "/", RIG_UP);
    const struct wire nacked = INTEREST("/a", .nonce = 1),
                      fresh = INTEREST("/b", .nonce = 2, .must_be_fresh = true);
    expect_upward(rig, RIG_A, RIG_UP, nacked);
    expect_upward(rig, RIG_A, RIG_UP, fresh);
    rig_send(rig, RIG_UP, LP(nacked, .nack = 150));
    rig_send(rig, RIG_UP, DATA("/b", .freshness_ms = 1));
    rig_discard(rig);
    rig_wait(rig, 5 * CRUMB_SECOND);
    expect_loop(rig, nacked);
    expect_loop(rig, fresh);
    rig_wait(rig, CRUMB_SECOND);
    expect_upward(rig, RIG_C, RIG_UP, nacked);
}

RIG_TEST(rules, a_nonce_is_remembered_beside_a_newer_request)
{
    rig_route(rig, "/", RIG_UP);
    const struct wire expired = INTEREST("/a", .nonce = 1, .lifetime_ms = 50),
                      replaced = INTEREST("/a", .nonce = 2);
    expect_upward(rig, RIG_A, RIG_UP, expired);
    rig_wait(rig, 300 * CRUMB_MS);
    expect_upward(rig, RIG_A, RIG_UP, replaced);
    rig_wait(rig, 300 * CRUMB_MS);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 3));
    expect_loop(rig, expired);
    expect_loop(rig, replaced);
}

RIG_TEST(rules, a_hint_takes_the_default_route_unless_that_is_where_it_came_from)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/files", RIG_UP2);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/files/a", .nonce = 1, .hint = "/far"));
    rig_send(rig, RIG_UP, INTEREST("/files/b", .nonce = 2, .hint = "/here"));
    EXPECT_SENT(rig, RIG_UP2, INTEREST("/files/b", .nonce = 2));
}

RIG_TEST(rules, a_nack_counts_although_it_has_lost_its_hint)
{
    rig_route(rig, "/net", RIG_UP);
    const struct wire hinted = INTEREST("/alice/a", .nonce = 1, .hint = "/net/there");
    expect_upward(rig, RIG_A, RIG_UP, hinted);
    rig_send(rig, RIG_UP, LP(INTEREST("/alice/a", .nonce = 1), .nack = 150));
    EXPECT_SENT(rig, RIG_A, LP(hinted, .nack = 150));
}

RIG_TEST(rules, a_hint_that_comes_back_refused_is_tried_by_name)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/alice", RIG_UP2);
    const struct wire hinted = INTEREST("/alice/a", .nonce = 1, .hint = "/net/here");
    expect_upward(rig, RIG_A, RIG_UP, hinted);
    rig_send(rig, RIG_UP, LP(hinted, .nack = 100));
    EXPECT_SENT(rig, RIG_UP2, INTEREST("/alice/a", .nonce = 1));
}

RIG_TEST(rules, a_call_with_parameters_goes_to_a_standby_only_after_a_nack)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/", RIG_UP2);
    expect_upward(rig, RIG_A, RIG_UP, call("/pay", 1));
    rig_wait(rig, 3 * CRUMB_SECOND);
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP, LP(call("/pay", 1), .nack = 150));
    EXPECT_SENT(rig, RIG_UP2, call("/pay", 1));
}

RIG_TEST(rules, a_retransmission_hears_that_no_route_is_left)
{
    struct crumb_error error;
    rig_route(rig, "/", RIG_UP);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig->config.route_count = 0;
    cr_assert(crumb_router_reload(rig->router, &rig->config, rig->now_ns, &error));
    rig_wait(rig, 400 * CRUMB_MS);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 2));
    EXPECT_SENT(rig, RIG_A, LP(INTEREST("/a", .nonce = 2), .nack = 150));
}

RIG_TEST(rules, multicast_reaches_every_other_member_and_nacks_none)
{
    for (unsigned member = RIG_A; member <= RIG_UP; member++)
        rig_route(rig, "/g", member);
    rig->routes[0].select.kind = CRUMB_SELECT_ALL;
    const struct wire news = INTEREST("/g/news", .nonce = 1, .lifetime_ms = 1);
    rig_send(rig, RIG_A, news);
    for (unsigned member = RIG_B; member <= RIG_UP; member++) {
        EXPECT_SENT(rig, member, news);
        rig_send(rig, member, LP(news, .nack = 150));
    }
    rig_send(rig, RIG_B, news);
    EXPECT_SILENCE(rig);
    EXPECT_STAT(rig, DROP_LOOP, 1);
}

RIG_TEST(rules, a_member_that_joins_a_group_gets_the_interest_that_waits)
{
    struct crumb_error error;
    rig_route(rig, "/g", RIG_A);
    rig->routes[0].select.kind = CRUMB_SELECT_ALL;
    rig_send(rig, RIG_A, INTEREST("/g/state", .nonce = 1));
    EXPECT_SILENCE(rig);
    rig_route(rig, "/g", RIG_B);
    cr_assert(crumb_router_reload(rig->router, &rig->config, rig->now_ns, &error));
    rig_wait(rig, CRUMB_MS);
    EXPECT_SENT(rig, RIG_B, INTEREST("/g/state", .nonce = 1));
}

/* Stores Data named `name` followed by the components in hex. */
static struct wire store_under(struct rig *rig, const char *name, const char *components)
{
    const struct wire whole_name = wire_tlv(7, wire_join(wire_name(name), wire_hex(components)));
    const struct wire data = wire_tlv(6, wire_join(whole_name, wire_hex("16031b0100 1700")));
    expect_upward(rig, RIG_A, RIG_UP,
                  wire_tlv(5, wire_join(whole_name, wire_hex("0a04 01020304"))));
    rig_send(rig, RIG_UP, data);
    EXPECT_SENT(rig, RIG_A, data);
    return data;
}

RIG_TEST(rules, a_prefix_finds_a_stored_first_segment)
{
    rig_route(rig, "/", RIG_UP);
    const struct wire first = store_under(rig, "/file", "360101 320100");
    store_under(rig, "/file", "360101 320101");
    const struct wire unversioned = store_under(rig, "/plain", "320100");
    rig_send(rig, RIG_B, INTEREST("/file", .nonce = 1, .can_be_prefix = true));
    EXPECT_SENT(rig, RIG_B, first);
    rig_send(rig, RIG_B, wire_hex("0513 0709 080466696c65 360101 2100 0a0401020305"));
    EXPECT_SENT(rig, RIG_B, first);
    rig_send(rig, RIG_B, INTEREST("/plain", .nonce = 2, .can_be_prefix = true));
    EXPECT_SENT(rig, RIG_B, unversioned);
    expect_upward(rig, RIG_B, RIG_UP, INTEREST("/file", .nonce = 3));
    expect_upward(rig, RIG_B, RIG_UP,
                  INTEREST("/file", .nonce = 4, .can_be_prefix = true, .must_be_fresh = true));
}

RIG_TEST(rules, a_long_poll_is_answered_after_an_hour)
{
    rig_route(rig, "/", RIG_UP);
    expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1, .lifetime_ms = 7200000));
    rig_wait(rig, 3600 * CRUMB_SECOND);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
}

RIG_TEST(rules, data_marked_no_cache_keeps_its_mark_and_is_not_stored)
{
    rig_route(rig, "/", RIG_UP);
    const struct wire marked =
        wire_tlv(100, wire_join(wire_hex("fd033405 fd03350101"), wire_tlv(80, DATA("/a"))));
    for (uint32_t nonce = 1; nonce <= 2; nonce++) {
        expect_upward(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = nonce));
        rig_send(rig, RIG_UP, marked);
        EXPECT_SENT(rig, RIG_A, marked);
    }
}

RIG_TEST(rules, with_upward_after_a_request_goes_up_once_while_its_search_goes_on)
{
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig->config.search.also_upward = true;
    rig->config.search.upward_after_ns = CRUMB_MS;
    for (unsigned answerer = RIG_UP; answerer <= RIG_PEER; answerer += RIG_PEER - RIG_UP) {
        const char *name = answerer == RIG_UP ? "/up" : "/peer";
        rig_send(rig, RIG_A, INTEREST(name, .nonce = 1));
        cr_assert(rig_take(rig, RIG_PEER).size > 0 && rig_pending(rig, RIG_UP) == 0);
        rig_wait(rig, 2 * CRUMB_MS);
        EXPECT_SENT(rig, RIG_UP, INTEREST(name, .nonce = 1));
        rig_send(rig, answerer, DATA(name));
        EXPECT_SENT(rig, RIG_A, DATA(name));
        rig_wait(rig, 10 * CRUMB_MS);
    }
    EXPECT_STAT(rig, STAT_SEARCH_HITS, 1);
    EXPECT_STAT(rig, STAT_FORWARDED, 1);
}
