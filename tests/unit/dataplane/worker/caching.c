/* What a router keeps, and which requests a kept copy answers. */
#include "tests/unit/support/rig.h"

#include <stdio.h>

static void expect_hit(struct rig *rig, struct wire interest, struct wire data)
{
    rig_send(rig, RIG_B, interest);
    EXPECT_SENT(rig, RIG_B, data);
    EXPECT_SILENCE(rig);
}

static void expect_miss(struct rig *rig, struct wire interest)
{
    rig_send(rig, RIG_B, interest);
    EXPECT_SENT(rig, RIG_UP, interest);
    EXPECT_SILENCE(rig);
}

RIG_TEST(caching, a_name_is_kept_from_upper_until_its_counter_falls_to_lower)
{
    rig->config.policy = (struct crumb_policy_config){.upper = 3, .lower = 1, .cap = 5, .rate = 1};
    rig_route(rig, "/", RIG_UP);
    for (unsigned i = 0; i < 3; i++) {
        EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 0);
        rig_fetch(rig, "/a", DATA("/a"));
    }
    for (unsigned i = 0; i < 10; i++)
        expect_hit(rig, INTEREST("/a", .nonce = 1), DATA("/a"));
    rig_wait(rig, 3 * CRUMB_SECOND); /* from the cap to 2 */
    expect_hit(rig, INTEREST("/a", .nonce = 1), DATA("/a"));
    rig_wait(rig, 2 * CRUMB_SECOND); /* from 3 to 1 */
    EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 0);
    EXPECT_STAT(rig, GAUGE_COUNTERS, 1);
    rig_wait(rig, CRUMB_SECOND);
    EXPECT_STAT(rig, GAUGE_COUNTERS, 0);
    EXPECT_STAT(rig, STAT_HITS, 11);
}

RIG_TEST(caching, requests_that_join_a_breadcrumb_count_towards_admission)
{
    rig->config.policy.upper = 2;
    rig_route(rig, "/", RIG_UP);
    expect_miss(rig, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 2));
    rig_send(rig, RIG_UP, DATA("/a"));
    rig_discard(rig);
    expect_hit(rig, INTEREST("/a", .nonce = 3), DATA("/a"));
}

RIG_TEST(caching, must_be_fresh_is_served_only_within_the_freshness_period)
{
    struct wire data = DATA("/a", .freshness_ms = 100);
    rig_route(rig, "/", RIG_UP);
    rig_fetch(rig, "/a", data);
    rig_wait(rig, 99 * CRUMB_MS);
    expect_hit(rig, INTEREST("/a", .nonce = 1, .must_be_fresh = true), data);
    rig_wait(rig, CRUMB_MS);
    expect_miss(rig, INTEREST("/a", .nonce = 2, .must_be_fresh = true));
    expect_hit(rig, INTEREST("/a", .nonce = 3), data);

    struct wire newer = DATA("/a", .content_bytes = 500, .freshness_ms = 100);
    rig_send(rig, RIG_UP, newer);
    EXPECT_SENT(rig, RIG_B, newer);
    expect_hit(rig, INTEREST("/a", .nonce = 4, .must_be_fresh = true), newer);
}

RIG_TEST(caching, data_with_no_freshness_period_is_passed_on_but_never_fresh)
{
    rig_route(rig, "/", RIG_UP);
    rig_fetch(rig, "/a", DATA("/a"));
    expect_miss(rig, INTEREST("/a", .nonce = 1, .must_be_fresh = true));
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
}

RIG_TEST(caching, data_with_no_token_answers_every_prefix_that_asked)
{
    rig_route(rig, "/", RIG_UP);
    for (unsigned i = 0; i < 20; i++) { /* so that the prefixes have all mixes of owners */
        char names[3][32];
        snprintf(names[0], sizeof(names[0]), "/%u", i);
        snprintf(names[1], sizeof(names[1]), "/%u/b", i);
        snprintf(names[2], sizeof(names[2]), "/%u/b/c", i);
        for (unsigned j = 0; j < 3; j++)
            rig_send(rig, RIG_A + j, INTEREST(names[j], .nonce = 1, .can_be_prefix = true));
        rig_send(rig, RIG_APP, INTEREST(names[1], .nonce = 2));
        cr_assert_eq(rig_pending(rig, RIG_UP), 4);
        rig_discard(rig);
        rig_send(rig, RIG_UP, DATA(names[2]));
        for (unsigned j = 0; j < 3; j++)
            EXPECT_SENT(rig, RIG_A + j, DATA(names[2]));
        EXPECT_SILENCE(rig);
    }
    EXPECT_STAT(rig, STAT_DATA_RECEIVED, 20);
}

RIG_TEST(caching, a_longer_name_answers_only_can_be_prefix_and_its_own_name)
{
    rig_route(rig, "/", RIG_UP);
    expect_miss(rig, INTEREST("/a", .nonce = 1, .can_be_prefix = true));
    rig_send(rig, RIG_UP, DATA("/ab"));
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP, DATA("/a/b"));
    EXPECT_SENT(rig, RIG_B, DATA("/a/b"));
    expect_hit(rig, INTEREST("/a", .nonce = 2, .can_be_prefix = true), DATA("/a/b"));
    expect_hit(rig, INTEREST("/a/b", .nonce = 3), DATA("/a/b"));
    expect_miss(rig, INTEREST("/a", .nonce = 4));
}

RIG_TEST(caching, an_implicit_digest_matches_that_very_packet_only)
{
    struct wire right = DATA("/a", .content_bytes = 1), wrong = DATA("/a", .content_bytes = 2);
    rig_route(rig, "/", RIG_UP);
    expect_miss(rig, INTEREST("/a", .nonce = 1, .digest_of = &right));
    rig_send(rig, RIG_UP, wrong);
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_UP, right);
    EXPECT_SENT(rig, RIG_B, right);
    expect_hit(rig, INTEREST("/a", .nonce = 2, .digest_of = &right), right);
    expect_miss(rig, INTEREST("/a", .nonce = 3, .digest_of = &wrong));
}

RIG_TEST(caching, a_full_store_keeps_its_bound_and_still_answers_every_request)
{
    rig->config.store.size_bytes = 256 << 10;
    rig_route(rig, "/", RIG_UP);
    for (unsigned i = 0; i < 300; i++) {
        char name[16];
        snprintf(name, sizeof(name), "/%u", i);
        rig_fetch(rig, name, DATA(name, .content_bytes = 8000));
    }
    cr_assert_leq(rig_stat(rig, CRUMB_GAUGE_STORE_BYTES), 256 << 10);
    cr_assert_geq(rig_stat(rig, CRUMB_GAUGE_STORE_OBJECTS), 24);
    EXPECT_STAT(rig, GAUGE_COUNTERS, 300);
}
