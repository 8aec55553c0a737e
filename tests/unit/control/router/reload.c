/* New settings for a router that has requests under way and content in its store. */
#include "tests/unit/support/rig.h"

#include <crumb/config/value.h>

#define NAMES 40

static const struct crumb_policy_config policies[] = {
    {.upper = 1, .cap = 16, .rate = 1},
    {.upper = 3, .lower = 2, .cap = 4, .rate = 1},
    {.upper = 8, .lower = 7, .cap = 16, .rate = 1e-3, .decay = CRUMB_DECAY_EXPONENTIAL},
    {.kind = CRUMB_POLICY_TTL, .rate = 1},
    {.kind = CRUMB_POLICY_TTL, .rate = 1e-3, .timer = CRUMB_TIMER_EXPONENTIAL},
    {.kind = CRUMB_POLICY_LRU, .rate = 1},
};
enum { COUNTER, STRICT, EXPONENTIAL, TTL, RANDOM_TTL, LRU };

static void begin_reload(struct rig *rig)
{
    struct crumb_error error;
    cr_assert(crumb_router_reload(rig_router(rig), &rig->config, rig->now_ns, &error), "%s",
              error.text);
}

static void reload(struct rig *rig)
{
    begin_reload(rig);
    rig_wait(rig, 0);
    cr_assert_not(crumb_router_is_reloading(rig->router));
}

static void change_policy(struct rig *rig, struct crumb_policy_config policy)
{
    rig->config.policy = policy;
    reload(rig);
}

/* Asks for name `number`, and has the upstream answer a miss. */
static bool is_hit(struct rig *rig, unsigned number)
{
    struct crumb_string name = crumb_sprintf("/%u", number);
    rig_send(rig, RIG_A, INTEREST(name.text, .nonce = 1));
    bool hit = rig_take(rig, RIG_UP).size == 0;
    if (!hit)
        rig_send(rig, RIG_UP, DATA(name.text));
    EXPECT_SENT(rig, RIG_A, DATA(name.text));
    return hit;
}

static unsigned count_hits(struct rig *rig, unsigned names)
{
    unsigned hits = 0;
    for (unsigned i = 0; i < names; i++)
        hits += is_hit(rig, i);
    return hits;
}

static void fill(struct rig *rig, struct crumb_policy_config policy, unsigned names)
{
    rig->config.policy = policy;
    rig_route(rig, "/", RIG_UP);
    cr_assert_eq(count_hits(rig, names), 0);
}

static void pass_time(struct rig *rig, uint64_t seconds)
{
    rig_wait(rig, seconds * CRUMB_SECOND);
    crumb_router_sweep(rig->router, rig->now_ns);
}

RIG_TEST(reload, a_waiting_request_follows_its_route_to_a_new_upstream)
{
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    rig->routes[0].via_count = 0;
    rig_route(rig, "/", RIG_UP2);
    reload(rig);
    EXPECT_SENT(rig, RIG_UP2, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_UP2, DATA("/a"));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
}

RIG_TEST(reload, an_upstream_whose_route_has_gone_may_still_answer)
{
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1));
    rig_discard(rig);
    rig->config.route_count = 0;
    reload(rig);
    rig_send(rig, RIG_UP, DATA("/a"));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
}

RIG_TEST(reload, a_search_whose_peer_has_left_goes_upward)
{
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1));
    cr_assert_gt(rig_take(rig, RIG_PEER).size, 0);
    rig->config.peer_count = 0;
    reload(rig);
    rig_wait(rig, 5 * CRUMB_MS);
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
}

RIG_TEST(reload, settings_that_fail_change_nothing)
{
    fill(rig, policies[LRU], NAMES);
    rig->config.policy = policies[TTL];
    rig->routes[0].via_count = 0;
    rig_route(rig, "/", RIG_UP2);
    rig_peer(rig, RIG_NEIGHBOURS); /* which no link reaches */
    struct crumb_error error;
    cr_assert_not(crumb_router_reload(rig->router, &rig->config, rig->now_ns, &error));
    cr_assert_not(crumb_router_is_reloading(rig->router));
    pass_time(rig, 100);
    cr_expect_eq(count_hits(rig, NAMES + 1), NAMES);
}

RIG_TEST(reload, the_store_outlasts_every_change_of_policy)
{
    fill(rig, policies[LRU], NAMES);
    pass_time(rig, 1000); /* so that the kinds' clocks are far apart */
    for (size_t from = 0; from < CRUMB_LENGTH(policies); from++) {
        for (size_t to = 0; to < CRUMB_LENGTH(policies); to++) {
            change_policy(rig, policies[from]);
            change_policy(rig, policies[to]);
            crumb_router_sweep(rig->router, rig->now_ns);
            cr_assert_eq(count_hits(rig, NAMES), NAMES, "from %zu to %zu", from, to);
        }
    }
}

/* An LRU word read as a counter or a timer would last for years. */
RIG_TEST(reload, what_is_carried_over_decays_by_the_new_policy)
{
    fill(rig, policies[LRU], NAMES);
    for (size_t to = 0; to < LRU; to++) {
        change_policy(rig, policies[to]);
        EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, NAMES);
        pass_time(rig, policies[to].rate == 1 ? 3 : 40000);
        EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 0);
        EXPECT_STAT(rig, GAUGE_COUNTERS, 0);
        change_policy(rig, policies[LRU]);
        cr_assert_eq(count_hits(rig, NAMES), 0);
    }
}

RIG_TEST(reload, a_counter_keeps_its_value_up_to_the_new_cap)
{
    fill(rig, policies[COUNTER], 1);
    for (unsigned i = 0; i < 9; i++)
        is_hit(rig, 0);
    change_policy(rig, (struct crumb_policy_config){.upper = 1, .cap = 6, .rate = 1});
    pass_time(rig, 5);
    EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 1);
    pass_time(rig, 1);
    EXPECT_STAT(rig, GAUGE_STORE_OBJECTS, 0);
}

RIG_TEST(reload, the_same_policy_again_moves_no_timer)
{
    fill(rig, policies[TTL], NAMES);
    rig_wait(rig, 600 * CRUMB_MS);
    reload(rig);
    rig_wait(rig, 600 * CRUMB_MS);
    cr_expect_eq(count_hits(rig, NAMES), 0);
}

/* Ten billion ticks have passed, and no new clock may have to count through them. */
RIG_TEST(reload, exponential_decay_starts_from_the_present)
{
    fill(rig, (struct crumb_policy_config){.upper = 1, .cap = 16, .rate = 1e4}, 0);
    /* To draw the ticks of all this time would take longer than a test may. */
    rig_wait(rig, 100000000 * CRUMB_SECOND);
    change_policy(rig, (struct crumb_policy_config){
                           .upper = 1, .cap = 16, .rate = 1, .decay = CRUMB_DECAY_EXPONENTIAL});
    count_hits(rig, 400);
    pass_time(rig, 1);
    uint64_t left = rig_stat(rig, CRUMB_GAUGE_STORE_OBJECTS);
    cr_expect(left > 100 && left < 195, "%u are left, of about 400 / e", (unsigned)left);
}

Test(reload, lru_first_evicts_what_the_counters_valued_least)
{
    struct rig *rig = rig_create(1);
    rig->config.store.objects = 3;
    fill(rig, policies[COUNTER], 3);
    for (unsigned round = 0; round < 2; round++) { /* the second finds an order left behind */
        for (unsigned i = 0; i < 4; i++)
            cr_assert(is_hit(rig, 0) && is_hit(rig, 2));
        change_policy(rig, policies[LRU]);
        cr_assert_not(is_hit(rig, 10 + round));
        EXPECT_STAT(rig, STAT_EVICTED, round + 1);
        cr_assert(is_hit(rig, 0) && is_hit(rig, 2) && is_hit(rig, 10 + round));
        change_policy(rig, policies[COUNTER]);
    }
    rig_free(rig);
}

static void pin(struct rig *rig, const char *first, const char *second)
{
    struct wire names[] = {wire_name(first), wire_name(second)};
    struct crumb_pin pins[] = {{.name = wire_bytes(&names[0])}, {.name = wire_bytes(&names[1])}};
    change_policy(rig, (struct crumb_policy_config){
                           .kind = CRUMB_POLICY_STATIC, .rate = 1, .pins = pins, .pin_count = 2});
}

RIG_TEST(reload, the_static_policy_keeps_its_names_and_no_others)
{
    fill(rig, policies[LRU], NAMES);
    pin(rig, "/1", "/100");
    EXPECT_STAT(rig, GAUGE_COUNTERS, 2);
    cr_expect(is_hit(rig, 1) && !is_hit(rig, 100) && is_hit(rig, 100));
    pin(rig, "/2", "/100");
    cr_expect(!is_hit(rig, 1) && !is_hit(rig, 1) && is_hit(rig, 100));
    cr_expect(!is_hit(rig, 2) && is_hit(rig, 2));
    change_policy(rig, policies[STRICT]);
    cr_expect(is_hit(rig, 2) && is_hit(rig, 100));
}

Test(reload, more_pins_than_counters_are_refused)
{
    struct rig *rig = rig_create(1);
    rig->config.store.counters = 2;
    fill(rig, policies[LRU], 1);
    struct wire names[] = {wire_name("/a"), wire_name("/b"), wire_name("/c")};
    struct crumb_pin pins[3];
    for (size_t i = 0; i < CRUMB_LENGTH(pins); i++)
        pins[i].name = wire_bytes(&names[i]);
    rig->config.policy = (struct crumb_policy_config){
        .kind = CRUMB_POLICY_STATIC, .rate = 1, .pins = pins, .pin_count = 3};
    struct crumb_error error;
    cr_assert_not(crumb_router_reload(rig->router, &rig->config, rig->now_ns, &error));
    cr_expect_not_null(strstr(error.text, "raise store.counters"));
    cr_expect(is_hit(rig, 0));
    rig_free(rig);
}

Test(reload, hits_are_served_while_the_words_are_half_rewritten)
{
    struct rig *rig = rig_create(1);
    fill(rig, policies[COUNTER], 2000);
    rig->config.policy = policies[LRU];
    begin_reload(rig);
    unsigned steps = 0;
    for (; crumb_router_is_reloading(rig->router); steps++) {
        for (unsigned i = 0; i < 20; i++)
            rig_queue(rig, RIG_A, INTEREST(crumb_sprintf("/%u", steps * 20 + i).text, .nonce = 1));
        crumb_router_work(rig->router, 0, rig->now_ns);
        crumb_router_control(rig->router, rig->now_ns);
        cr_assert_eq(rig_pending(rig, RIG_A), 20);
        rig_discard(rig);
    }
    cr_expect_gt(steps, 3, "no step does it all");
    rig_free(rig);
}

RIG_TEST(reload, a_miss_during_a_change_of_policy_is_answered_but_not_stored)
{
    fill(rig, policies[COUNTER], NAMES);
    rig->control_is_stalled = true;
    rig->config.policy = policies[LRU];
    begin_reload(rig);
    cr_expect(!is_hit(rig, NAMES) && !is_hit(rig, NAMES) && is_hit(rig, 0));
    rig->control_is_stalled = false;
    rig_wait(rig, 0);
    cr_expect(!is_hit(rig, NAMES) && is_hit(rig, NAMES));
}

/* The tuner must not make up for the requests that came before it was switched on. */
Test(reload, rate_auto_starts_from_the_present)
{
    struct rig *rig = rig_create(1);
    rig->config.store.objects = 10;
    struct crumb_policy_config policy = {.upper = 1, .cap = 16, .rate = 1e-6};
    fill(rig, policy, 2);
    for (unsigned i = 0; i < 1000; i++)
        is_hit(rig, 0);
    is_hit(rig, 1);
    policy.auto_rate = true;
    change_policy(rig, policy);
    for (unsigned i = 0; i < 30; i++)
        is_hit(rig, 0);
    cr_expect(is_hit(rig, 1));
    rig_free(rig);
}
