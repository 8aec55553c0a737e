/* Floods, the allow list and the rate limit. */
#include "tests/unit/support/rig.h"

#include <crumb/wire/packet.h>

#include <stdio.h>

enum { FLOODER = RIG_OTHERS, FAR, FAR_TOO, ELSEWHERE };

struct name {
    char text[8200];
};

static struct name numbered(const char *prefix, unsigned number, int padding)
{
    struct name name;
    snprintf(name.text, sizeof(name.text), "%s/%0*u", prefix, padding, number);
    return name;
}

/* For 4 s FLOODER asks for 16,000 names that nobody answers, with the longest lifetime. Meanwhile
 * RIG_A fetches 200 names whose Data takes 100 ms. Returns how many it got. */
static unsigned fetch_during_flood(struct rig *rig, int flood_padding)
{
    rig->config.store = (struct crumb_store_config){.size_bytes = 4 << 20, .counters = 2048};
    rig_route(rig, "/good", RIG_UP);
    rig_route(rig, "/flood", RIG_UP2);
    unsigned answers = 0;
    for (unsigned round = 0; round < 200 + 5; round++) {
        for (unsigned i = round * 80; round < 200 && i < (round + 1) * 80; i++)
            rig_queue(rig, FLOODER,
                      INTEREST(numbered("/flood", i, flood_padding).text, .nonce = 1,
                               .lifetime_ms = 60000));
        if (round < 200)
            rig_queue(rig, RIG_A,
                      INTEREST(numbered("/good", round, flood_padding).text, .nonce = 2));
        rig_wait(rig, 20 * CRUMB_MS);
        rig_discard(rig);
        if (round >= 5) {
            struct wire data = DATA(numbered("/good", round - 5, flood_padding).text);
            rig_send(rig, RIG_UP, data);
            answers += rig_take(rig, RIG_A).size == data.size;
        }
        cr_assert_leq(rig_stat(rig, CRUMB_GAUGE_BREADCRUMBS), rig->config.breadcrumbs);
        cr_assert_leq(rig_stat(rig, CRUMB_GAUGE_COUNTERS), 2048);
    }
    return answers;
}

RIG_TEST(guard, a_flood_of_unique_names_leaves_another_face_its_answers)
{
    cr_assert_eq(fetch_during_flood(rig, 1), 200);
    /* Three quarters of 4096, less that share of the few that RIG_A held. */
    cr_assert_float_eq((double)rig_stat(rig, CRUMB_GAUGE_BREADCRUMBS), 3072, 8);
    EXPECT_STAT(rig, DROP_FACE_SHARE, 16000 - rig_stat(rig, CRUMB_GAUGE_BREADCRUMBS));
    EXPECT_STAT(rig, DROP_BREADCRUMBS_FULL, 0);
}

Test(guard, a_face_past_its_share_is_nacked_until_a_breadcrumb_of_its_own_is_gone)
{
    struct rig *rig = rig_create(1);
    rig->config.breadcrumbs = 4;
    rig_route(rig, "/", RIG_UP2);
    for (unsigned i = 0; i < 3; i++)
        rig_send(rig, FLOODER, INTEREST(numbered("/flood", i, 1).text, .nonce = 1));
    rig_discard(rig);
    struct wire again = INTEREST("/flood/again", .nonce = 1);
    rig_send(rig, FLOODER, again);
    EXPECT_SENT(rig, FLOODER, LP(again, .nack = 50));
    rig_send(rig, RIG_UP2, DATA("/flood/0"));
    EXPECT_SENT(rig, FLOODER, DATA("/flood/0"));
    rig_send(rig, FLOODER, again);
    EXPECT_SENT(rig, RIG_UP2, again);
    rig_free(rig);
}

RIG_TEST(guard, a_flood_of_long_names_is_bounded_by_its_bytes)
{
    cr_assert_eq(fetch_during_flood(rig, 4000), 200);
    cr_assert_lt(rig_stat(rig, CRUMB_GAUGE_BREADCRUMBS) * 4000, 4096 * 512);
}

RIG_TEST(guard, without_a_share_the_same_flood_takes_most_answers)
{
    rig->config.guard.face_share = 1;
    cr_assert_lt(fetch_during_flood(rig, 1), 100);
    EXPECT_STAT(rig, DROP_FACE_SHARE, 0);
}

RIG_TEST(guard, one_name_with_endless_hints_makes_no_endless_chain)
{
    rig_route(rig, "/", RIG_UP);
    for (unsigned i = 0; i < CRUMB_MAX_VARIANTS + 10; i++)
        rig_send(rig, FLOODER, INTEREST("/a", .nonce = i + 1, .hint = numbered("/h", i, 1).text));
    EXPECT_STAT(rig, DROP_FACE_SHARE, 10);
    rig_discard(rig);
    struct wire other = INTEREST("/a", .nonce = 9999, .hint = "/elsewhere");
    rig_send(rig, RIG_A, other);
    EXPECT_SENT(rig, RIG_UP, other);
}

Test(guard, a_flood_of_fragments_leaves_another_face_its_packet)
{
    struct rig *rig = rig_create(1);
    rig_route(rig, "/", RIG_UP);
    struct wire interest = INTEREST("/in/two/pieces", .nonce = 1);
    rig_send(rig, RIG_A, LP(wire_slice(interest, 0, 9), .sequence = 1, .count = 2));
    for (uint64_t i = 1; i < 200; i++) {
        rig_wait(rig, CRUMB_MS);
        rig_send(rig, FLOODER, LP(interest, .sequence = 2 * i, .count = 2));
    }
    rig_send(rig, RIG_A,
             LP(wire_slice(interest, 9, interest.size - 9), .sequence = 2, .index = 1, .count = 2));
    EXPECT_SENT(rig, RIG_UP, interest);
    rig_free(rig);
}

static void place(struct rig *rig, unsigned neighbour, const char *address)
{
    struct crumb_ip ip;
    struct crumb_error error;
    cr_assert(crumb_ip_parse(address, &ip, &error));
    memcpy(rig->faces[neighbour].address, ip.bytes, sizeof(ip.bytes));
    rig->faces[neighbour].kind = ip.version == 4 ? CRUMB_FACE_UDP4 : CRUMB_FACE_UDP6;
}

static void add_network(struct crumb_networks *networks, const char *subnet)
{
    struct crumb_error error;
    cr_assert(crumb_subnet_parse(subnet, &networks->at[networks->count++], &error));
}

/* A guard of 100 packets a second, and /a in the store. Only RIG_A is on this machine. */
static void guard_with_content(struct rig *rig)
{
    struct crumb_guard_config *guard = &rig->config.guard;
    guard->exposed = guard->screens = true;
    guard->rate = 100;
    add_network(&guard->allow, "192.0.2.0/25");
    add_network(&guard->allow, "2001:db8::/32");
    add_network(&guard->trust, "198.51.100.0/24");
    add_network(&guard->producers, "203.0.113.0/24");
    rig->config.search.kind = CRUMB_SEARCH_NONE;
    rig->faces[RIG_A].flags = CRUMB_FACE_THIS_MACHINE;
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_fetch(rig, "/a", DATA("/a"));
}

static unsigned answers_to(struct rig *rig, unsigned neighbour, unsigned requests)
{
    for (unsigned i = 0; i < requests; i++)
        rig_queue(rig, neighbour, INTEREST("/a", .nonce = 1));
    rig_wait(rig, 0);
    unsigned answers = 0;
    while (rig_pending(rig, neighbour) > 0)
        answers += rig_take(rig, neighbour).at[0] == CRUMB_TLV_DATA;
    rig_discard(rig);
    return answers;
}

/* Asks until it is challenged, and returns the Nack that a forwarder would answer with. */
static struct wire draw_challenge(struct rig *rig, unsigned neighbour)
{
    for (unsigned i = 0; i < 100; i++) {
        rig_send(rig, neighbour, INTEREST("/a", .nonce = 1));
        struct wire first = rig_take(rig, neighbour);
        if (first.at[0] == CRUMB_TLV_INTEREST) {
            rig_discard(rig);
            return LP(first, .nack = CRUMB_NACK_NO_ROUTE);
        }
    }
    cr_assert_fail("the limit came before a challenge");
    return (struct wire){0};
}

RIG_TEST(guard, only_allowed_networks_get_any_reply)
{
    guard_with_content(rig);
    place(rig, FAR, "192.0.2.127");
    place(rig, FAR_TOO, "203.0.113.9");
    place(rig, ELSEWHERE, "192.0.2.128");
    /* In one burst, so that the gaps have to be closed. */
    for (unsigned i = 0; i < 12; i++)
        rig_queue(rig, FAR + i / 2 % 3, INTEREST("/a", .nonce = 1));
    rig_wait(rig, 0);
    cr_assert(rig_pending(rig, FAR) == 4 && rig_pending(rig, FAR_TOO) == 4 && rig->sent.count == 8);
    rig_discard(rig);
    rig->faces[ELSEWHERE].kind = CRUMB_FACE_TCP4;
    cr_assert_eq(answers_to(rig, ELSEWHERE, 1), 0);
    EXPECT_STAT(rig, DROP_NOT_ALLOWED, 5);
    EXPECT_STAT(rig, STAT_PACKETS_RECEIVED, 2 + 13);
}

RIG_TEST(guard, an_address_has_one_limit_over_all_its_ports_and_workers)
{
    guard_with_content(rig);
    place(rig, FAR, "192.0.2.1");
    place(rig, FAR_TOO, "192.0.2.1");
    place(rig, ELSEWHERE, "192.0.2.2");
    cr_assert_eq(answers_to(rig, FAR, 70), 70);
    cr_assert_eq(answers_to(rig, FAR_TOO, 70), 30);
    cr_assert_eq(answers_to(rig, ELSEWHERE, 70), 70);
    rig_wait(rig, 250 * CRUMB_MS);
    cr_assert_eq(answers_to(rig, FAR, 70), 25);
    rig_wait(rig, 10 * CRUMB_SECOND);
    cr_assert_eq(answers_to(rig, FAR, 150), 100);
    EXPECT_STAT(rig, DROP_RATE_LIMITED, 40 + 45 + 50);
}

RIG_TEST(guard, a_global_ipv6_source_is_its_slash_64)
{
    guard_with_content(rig);
    place(rig, FAR, "2001:db8:0:1::1");
    place(rig, FAR_TOO, "2001:db8:0:1::2");
    place(rig, ELSEWHERE, "2001:db8:0:2::1");
    cr_assert_eq(answers_to(rig, FAR, 70) + answers_to(rig, FAR_TOO, 70), 100);
    cr_assert_eq(answers_to(rig, ELSEWHERE, 70), 70);
}

RIG_TEST(guard, neighbours_trusted_networks_and_connections_have_no_limit)
{
    guard_with_content(rig);
    place(rig, FAR, "198.51.100.1");
    place(rig, FAR_TOO, "192.0.2.1");
    rig->faces[FAR_TOO].kind = CRUMB_FACE_TCP4;
    rig->faces[ELSEWHERE].kind = CRUMB_FACE_ETHER;
    const unsigned unlimited[] = {RIG_A, RIG_UP, RIG_PEER, FAR, FAR_TOO, ELSEWHERE};
    for (size_t i = 0; i < CRUMB_LENGTH(unlimited); i++)
        cr_assert_eq(answers_to(rig, unlimited[i], 150), 150, "neighbour %u", unlimited[i]);
    cr_assert_eq(answers_to(rig, RIG_UP2, 1), 0, "another port of an upstream's address");
}

RIG_TEST(guard, an_echo_lifts_the_limit_of_its_own_face_for_half_a_minute)
{
    guard_with_content(rig);
    place(rig, FAR, "192.0.2.1");
    place(rig, FAR_TOO, "192.0.2.1");
    struct wire echo = draw_challenge(rig, FAR);
    EXPECT_STAT(rig, DROP_RATE_LIMITED, 0);
    cr_assert_lt(answers_to(rig, FAR, 150), 100);
    rig_send(rig, FAR, echo); /* it is heard although its address is over the limit */
    EXPECT_STAT(rig, STAT_PROOFS, 1);
    cr_assert_eq(answers_to(rig, FAR, 150), 150);
    cr_assert_eq(answers_to(rig, FAR_TOO, 150), 0);
    rig_wait(rig, 25 * CRUMB_SECOND);
    rig_send(rig, FAR, draw_challenge(rig, FAR));
    rig_wait(rig, 25 * CRUMB_SECOND);
    cr_assert_eq(answers_to(rig, FAR, 150), 150);
    rig_wait(rig, 6 * CRUMB_SECOND);
    cr_assert_eq(answers_to(rig, FAR, 150), 100);
}

RIG_TEST(guard, an_echo_that_is_altered_late_or_from_another_face_proves_nothing)
{
    guard_with_content(rig);
    place(rig, FAR, "192.0.2.1");
    place(rig, ELSEWHERE, "192.0.2.2");
    struct wire echo = draw_challenge(rig, FAR);
    struct wire altered = echo;
    altered.at[altered.size - 8] ^= 1; /* in the cookie, which the Nonce follows */
    rig_send(rig, FAR, altered);
    rig_send(rig, ELSEWHERE, echo);
    rig_wait(rig, 4 * CRUMB_SECOND);
    rig_send(rig, FAR, echo);
    EXPECT_STAT(rig, DROP_UNSOLICITED_NACK, 3);
    rig_wait(rig, CRUMB_SECOND);
    cr_assert_eq(answers_to(rig, FAR, 150), 100);
    cr_assert_eq(answers_to(rig, ELSEWHERE, 150), 100);
}

RIG_TEST(guard, a_source_over_its_limit_is_told_so_ten_times_a_second)
{
    guard_with_content(rig);
    place(rig, FAR, "192.0.2.1");
    answers_to(rig, FAR, 150);
    unsigned counts[CRUMB_NACK + 1] = {0};
    for (unsigned i = 0; i < 1000; i++) {
        rig_wait(rig, CRUMB_MS);
        rig_send(rig, FAR, INTEREST("/a", .nonce = 1));
        for (struct crumb_packet packet; rig_pending(rig, FAR) > 0; counts[packet.kind]++) {
            struct wire frame = rig_take(rig, FAR);
            cr_assert_eq(crumb_parse(WIRE_BYTES(frame), &packet), CRUMB_OK);
        }
    }
    cr_assert_eq(counts[CRUMB_DATA], 100);
    cr_assert_eq(counts[CRUMB_INTEREST], 10);
    cr_assert(counts[CRUMB_NACK] == 9 || counts[CRUMB_NACK] == 10);
}

RIG_TEST(guard, a_router_answers_only_the_challenges_of_those_that_it_asks)
{
    guard_with_content(rig);
    place(rig, FAR, "192.0.2.1");
    struct wire challenge = INTEREST("/localhop/crumb/echo/cookie", .nonce = 1);
    rig_send(rig, FAR, challenge);
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP, challenge);
    EXPECT_SENT(rig, RIG_UP, LP(challenge, .nack = CRUMB_NACK_NO_ROUTE));
}
