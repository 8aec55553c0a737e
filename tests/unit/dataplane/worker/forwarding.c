/* One request, from the Interest to the Data or Nack: breadcrumbs, routes, nonces and scopes. */
#include "tests/unit/support/rig.h"

/* The Interest goes to `to` as it came. */
#define EXPECT_FORWARDED(rig, from, to, interest)                                                  \
    (rig_send(rig, from, interest), EXPECT_SENT(rig, to, interest))
#define EXPECT_NACKED(rig, from, interest, reason)                                                 \
    (rig_send(rig, from, interest), EXPECT_SENT(rig, from, LP(interest, .nack = (reason))))

RIG_TEST(forwarding, later_requests_join_the_breadcrumb_and_data_erases_it)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2));
    EXPECT_SILENCE(rig);
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 1);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 0);
    EXPECT_STAT(rig, STAT_AGGREGATED, 1);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_STAT(rig, DROP_UNSOLICITED_DATA, 1);
}

RIG_TEST(forwarding, the_longest_prefix_of_whole_components_wins)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/a/b", RIG_UP2);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP2, INTEREST("/a/b/c", .nonce = 1));
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP2, INTEREST("/a/b", .nonce = 1));
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a/bc", .nonce = 1));
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
}

RIG_TEST(forwarding, no_route_but_back_to_the_asker_is_a_nack)
{
    rig_route(rig, "/a", RIG_UP);
    EXPECT_NACKED(rig, RIG_A, INTEREST("/b", .nonce = 1), 150);
    EXPECT_NACKED(rig, RIG_UP, INTEREST("/a", .nonce = 1), 150);
    EXPECT_STAT(rig, DROP_NO_ROUTE, 2);
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 0);
}

RIG_TEST(forwarding, data_is_taken_only_from_a_face_that_was_asked)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_B, DATA("/a"));
    rig_send(rig, RIG_A, DATA("/a"));
    rig_send(rig, RIG_UP, DATA("/a/longer"));
    EXPECT_STAT(rig, DROP_UNSOLICITED_DATA, 3);
    EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 0);
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 1);
}

RIG_TEST(forwarding, a_breadcrumb_lasts_as_long_as_its_last_asker_waits)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1, .lifetime_ms = 100));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2, .lifetime_ms = 300));
    rig_wait(rig, 299 * CRUMB_MS);
    rig_discard(rig);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
}

RIG_TEST(forwarding, a_breadcrumb_expires_after_four_seconds_by_default)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_wait(rig, 3999 * CRUMB_MS);
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 1);
    rig_wait(rig, CRUMB_MS);
    EXPECT_STAT(rig, STAT_EXPIRED, 1);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_STAT(rig, DROP_UNSOLICITED_DATA, 1);
}

RIG_TEST(forwarding, too_many_breadcrumbs_or_askers_get_a_congestion_nack)
{
    rig->config.breadcrumbs = rig->config.workers;
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    EXPECT_NACKED(rig, RIG_A, INTEREST("/a", .nonce = 1, .must_be_fresh = true), 50);
    for (unsigned i = 1; i < CRUMB_MAX_ASKERS; i++)
        rig_send(rig, RIG_OTHERS + i, INTEREST("/a", .nonce = 100 + i));
    EXPECT_NACKED(rig, RIG_B, INTEREST("/a", .nonce = 2), 50);
    rig_send(rig, RIG_UP, DATA("/a"));
    cr_assert_eq(rig->sent.count, CRUMB_MAX_ASKERS);
    rig_discard(rig);
}

RIG_TEST(forwarding, a_missing_nonce_is_added_in_its_place)
{
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, INTEREST("/a", .must_be_fresh = true, .lifetime_ms = 7));
    struct wire sent = rig_take(rig, RIG_UP);
    memset(sent.at + 11, 0, 4);
    ASSERT_WIRE(wire_bytes(&sent), wire_hex("0510 0703080161 1200 0a0400000000 0c0107"));
}

RIG_TEST(forwarding, the_same_nonce_from_another_face_is_a_loop_even_after_expiry)
{
    struct wire interest = INTEREST("/a", .nonce = 1, .lifetime_ms = 100);
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, interest);
    EXPECT_NACKED(rig, RIG_B, interest, 100);
    rig_send(rig, RIG_A, interest);
    rig_wait(rig, CRUMB_SECOND);
    EXPECT_NACKED(rig, RIG_B, interest, 100);
    EXPECT_STAT(rig, DROP_LOOP, 2);
    EXPECT_FORWARDED(rig, RIG_B, RIG_UP, INTEREST("/other", .nonce = 1));
}

RIG_TEST(forwarding, a_retransmission_is_forwarded_after_the_suppression_time)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 2));
    rig_wait(rig, CRUMB_SUPPRESSION_MS * CRUMB_MS);
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 3));
    EXPECT_SILENCE(rig);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 4));
}

RIG_TEST(forwarding, a_retransmission_tries_the_next_upstream)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/", RIG_UP2);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_wait(rig, CRUMB_SUPPRESSION_MS * CRUMB_MS);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP2, INTEREST("/a", .nonce = 2));
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
}

RIG_TEST(forwarding, hop_limit_falls_by_one_and_at_zero_reaches_only_local_faces)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/local", RIG_SERVER);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1, .hop_limit = "02"));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1, .hop_limit = "01"));
    rig_send(rig, RIG_A, INTEREST("/local", .nonce = 1, .hop_limit = "01"));
    EXPECT_SENT(rig, RIG_SERVER, INTEREST("/local", .nonce = 1, .hop_limit = "00"));
    rig_send(rig, RIG_A, INTEREST("/b", .nonce = 1, .hop_limit = "01"));
    rig_send(rig, RIG_A, INTEREST("/local/b", .nonce = 1, .hop_limit = "00"));
    EXPECT_STAT(rig, DROP_HOP_LIMIT, 2);
}

RIG_TEST(forwarding, different_hints_share_no_breadcrumb_and_choose_the_route)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/isp", RIG_UP2);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    EXPECT_FORWARDED(rig, RIG_B, RIG_UP2, INTEREST("/a", .nonce = 2, .hint = "/isp/x"));
    EXPECT_FORWARDED(rig, RIG_C, RIG_UP, INTEREST("/a", .nonce = 3, .hint = "/elsewhere"));
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 3);
    rig_send(rig, RIG_UP2, DATA("/a"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
}

RIG_TEST(forwarding, localhost_never_crosses_a_non_local_face)
{
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/localhost/app", RIG_SERVER);
    EXPECT_FORWARDED(rig, RIG_APP, RIG_SERVER, INTEREST("/localhost/app", .nonce = 1));
    rig_send(rig, RIG_SERVER, DATA("/localhost/app"));
    EXPECT_SENT(rig, RIG_APP, DATA("/localhost/app"));
    rig_send(rig, RIG_A, INTEREST("/localhost/app", .nonce = 2));
    EXPECT_NACKED(rig, RIG_APP, INTEREST("/localhost/other", .nonce = 3), 150);
    EXPECT_STAT(rig, DROP_SCOPE, 2);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/localhosts", .nonce = 4));
}

RIG_TEST(forwarding, localhop_goes_one_hop)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_APP, RIG_UP, INTEREST("/localhop/a", .nonce = 1));
    EXPECT_NACKED(rig, RIG_A, INTEREST("/localhop/b", .nonce = 1), 150);
}

RIG_TEST(forwarding, a_nack_reaches_each_asker_with_its_own_nonce_and_token)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_B, LP(INTEREST("/a", .nonce = 2), .token = "b0b1"));
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 3));
    rig_send(rig, RIG_UP, LP(INTEREST("/a", .nonce = 1), .nack = 50));
    EXPECT_SENT(rig, RIG_A, LP(INTEREST("/a", .nonce = 3), .nack = 50));
    EXPECT_SENT(rig, RIG_B, LP(INTEREST("/a", .nonce = 2), .token = "b0b1", .nack = 50));
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 0);
}

RIG_TEST(forwarding, a_nack_from_another_face_or_for_another_nonce_is_ignored)
{
    rig_route(rig, "/", RIG_UP);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_B, LP(INTEREST("/a", .nonce = 1), .nack = 150));
    rig_send(rig, RIG_UP, LP(INTEREST("/a", .nonce = 2), .nack = 150));
    rig_send(rig, RIG_UP, LP(INTEREST("/a"), .nack = 150));
    EXPECT_STAT(rig, DROP_UNSOLICITED_NACK, 3);
}

RIG_TEST(forwarding, after_a_nack_the_next_upstream_is_tried_and_the_mildest_reason_wins)
{
    struct wire interest = INTEREST("/a", .nonce = 1);
    rig_route(rig, "/", RIG_UP);
    rig_route(rig, "/", RIG_UP2);
    EXPECT_FORWARDED(rig, RIG_A, RIG_UP, interest);
    rig_send(rig, RIG_UP, LP(interest, .nack = 50));
    EXPECT_SENT(rig, RIG_UP2, interest);
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP2, LP(interest, .nack = 150));
    EXPECT_SENT(rig, RIG_A, LP(interest, .nack = 50));
}

RIG_TEST(forwarding, a_socket_that_only_reaches_upstreams_takes_no_requests)
{
    rig->faces[RIG_UP].flags = CRUMB_FACE_UPWARD_ONLY;
    rig_route(rig, "/", RIG_UP);
    rig_fetch(rig, "/a", DATA("/a"));
    rig_send(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    EXPECT_STAT(rig, DROP_NOT_LISTENING, 1);
}
