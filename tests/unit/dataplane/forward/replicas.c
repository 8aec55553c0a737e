/* A route with several upstreams: picking one, failing over, and taking one back. */
#include "tests/unit/support/rig.h"

#include <crumb/config/value.h>

#define REPLICAS 3
#define STEP_NS (10 * CRUMB_MS)
enum { ASK = 1, MISS, HIT }; /* values of the hit mark */

enum conduct { PRODUCES, HITS, MISSES, NACKS, DEAD };

struct field {
    struct rig *rig;
    enum conduct conduct[REPLICAS];
    unsigned asked[REPLICAS];
    unsigned requests;
    uint64_t waited_ns; /* by the last request */
};

static struct field field_of(struct rig *rig, enum crumb_select_kind kind)
{
    for (unsigned i = 0; i < REPLICAS; i++)
        rig_route(rig, "/", RIG_OTHERS + i);
    rig->routes[0].select = (struct crumb_select){kind, REPLICAS, 4};
    return (struct field){.rig = rig};
}

/* Each replica that has been asked replies in its own way. Returns a bit for each. */
static unsigned reply(struct field *field, const char *name, struct wire interest)
{
    struct rig *rig = field->rig;
    bool marks = rig->routes[0].select.kind == CRUMB_SELECT_WINNER;
    unsigned asked = 0;
    for (unsigned i = 0; i < REPLICAS; i++) {
        if (rig_pending(rig, RIG_OTHERS + i) == 0)
            continue;
        EXPECT_SENT(rig, RIG_OTHERS + i, marks ? LP(interest, .hit_mark = ASK) : interest);
        asked |= 1U << i;
        field->asked[i]++;
        enum conduct conduct = field->conduct[i];
        if (conduct == PRODUCES)
            rig_send(rig, RIG_OTHERS + i, DATA(name));
        else if (conduct == NACKS)
            rig_send(rig, RIG_OTHERS + i, LP(interest, .nack = 150));
        else if (conduct != DEAD)
            rig_send(rig, RIG_OTHERS + i, LP(DATA(name), .hit_mark = conduct == HITS ? HIT : MISS));
    }
    return asked;
}

/* One Interest, never repeated, which must get one Data. Returns the replicas that were asked. */
static unsigned fetch_name(struct field *field, const char *name)
{
    struct rig *rig = field->rig;
    struct wire interest = INTEREST(name, .nonce = ++field->requests, .must_be_fresh = true);
    rig_send(rig, RIG_A, interest);
    unsigned asked = 0;
    for (field->waited_ns = 0; rig_pending(rig, RIG_A) == 0;) {
        cr_assert_lt(field->waited_ns, CRUMB_SECOND, "%s was lost", name);
        if (rig->sent.count == 0) {
            rig_wait(rig, STEP_NS);
            field->waited_ns += STEP_NS;
        }
        asked |= reply(field, name, interest);
    }
    EXPECT_SENT(rig, RIG_A, DATA(name));
    EXPECT_SILENCE(rig);
    rig_wait(rig, STEP_NS);
    return asked;
}

/* `count` new names. Returns the replicas that the last went to. */
static unsigned fetch(struct field *field, unsigned count)
{
    unsigned asked = 0;
    memset(field->asked, 0, sizeof(field->asked));
    while (count-- > 0)
        asked = fetch_name(field, crumb_sprintf("/n/%u", field->requests).text);
    return asked;
}

RIG_TEST(replicas, first_asks_only_the_first)
{
    struct field field = field_of(rig, CRUMB_SELECT_FIRST);
    fetch(&field, 20);
    cr_expect(field.asked[0] == 20 && field.asked[1] + field.asked[2] == 0);
}

RIG_TEST(replicas, random_shares_out_even_one_name)
{
    struct field field = field_of(rig, CRUMB_SELECT_RANDOM);
    for (unsigned i = 0; i < 300; i++)
        cr_assert_eq(__builtin_popcount(fetch_name(&field, "/same")), 1);
    for (unsigned i = 0; i < REPLICAS; i++)
        cr_expect(field.asked[i] > 70 && field.asked[i] < 130, "%u", field.asked[i]);
}

RIG_TEST(replicas, hash_moves_only_the_names_of_a_dead_replica)
{
    struct field field = field_of(rig, CRUMB_SELECT_HASH);
    unsigned homes[120];
    for (unsigned i = 0; i < CRUMB_LENGTH(homes); i++)
        homes[i] = fetch_name(&field, crumb_sprintf("/%u", i).text);
    for (unsigned i = 0; i < REPLICAS; i++)
        cr_expect(field.asked[i] > 20 && field.asked[i] < 60, "%u", field.asked[i]);
    field.conduct[0] = DEAD;
    for (unsigned i = 0; i < CRUMB_LENGTH(homes); i++) {
        unsigned asked = fetch_name(&field, crumb_sprintf("/%u", i).text);
        cr_assert(homes[i] == 1 || (asked & ~1U) == homes[i]);
    }
}

static void survive_a_death(struct rig *rig, enum crumb_select_kind kind)
{
    struct field field = field_of(rig, kind);
    fetch(&field, 30);
    cr_assert_gt(field.asked[0], 0);
    field.conduct[0] = DEAD;
    unsigned delayed = 0;
    for (unsigned i = 0; i < 250; i++) {
        fetch(&field, 1);
        delayed += field.waited_ns > 0;
        cr_assert_leq(field.waited_ns, 100 * CRUMB_MS);
    }
    cr_expect_eq(delayed, 3, "%u waited", delayed);
    EXPECT_STAT(rig, STAT_FAILOVERS, 3);
    EXPECT_STAT(rig, GAUGE_UPSTREAMS_DOWN, 1);

    fetch(&field, 100);
    cr_expect_eq(field.asked[0], 4, "a probe each 250 ms, not %u a second", field.asked[0]);
    field.conduct[0] = PRODUCES;
    fetch(&field, 26);
    EXPECT_STAT(rig, GAUGE_UPSTREAMS_DOWN, 0);
    EXPECT_STAT(rig, STAT_UPSTREAMS_FAILED, 1);
    EXPECT_STAT(rig, STAT_UPSTREAMS_RETURNED, 1);
    fetch(&field, 60);
    /* A new winner has no reason to make way. */
    cr_expect(kind == CRUMB_SELECT_WINNER ? field.asked[0] == 0 : field.asked[0] >= 10);
    cr_expect_eq(field.asked[0] + field.asked[1] + field.asked[2], 60);
    EXPECT_STAT(rig, STAT_FORWARDED, field.requests);
}

RIG_TEST(replicas, first_survives_a_death_and_takes_the_replica_back)
{
    survive_a_death(rig, CRUMB_SELECT_FIRST);
}

RIG_TEST(replicas, random_survives_a_death_and_takes_the_replica_back)
{
    survive_a_death(rig, CRUMB_SELECT_RANDOM);
}

RIG_TEST(replicas, hash_survives_a_death_and_takes_the_replica_back)
{
    survive_a_death(rig, CRUMB_SELECT_HASH);
}

RIG_TEST(replicas, winner_survives_a_death_and_chooses_again)
{
    survive_a_death(rig, CRUMB_SELECT_WINNER);
}

RIG_TEST(replicas, the_last_one_alive_is_reached)
{
    struct field field = field_of(rig, CRUMB_SELECT_FIRST);
    field.conduct[0] = field.conduct[1] = DEAD;
    fetch(&field, 300);
    EXPECT_STAT(rig, GAUGE_UPSTREAMS_DOWN, 2);
    field.conduct[1] = PRODUCES;
    field.conduct[2] = DEAD;
    fetch(&field, 5);
    EXPECT_STAT(rig, STAT_UPSTREAMS_RETURNED, 1);
}

RIG_TEST(replicas, a_name_that_none_answers_counts_against_none)
{
    field_of(rig, CRUMB_SELECT_FIRST);
    for (unsigned i = 1; i <= 10; i++) {
        rig_send(rig, RIG_A, INTEREST("/absent", .nonce = i));
        rig_wait(rig, 5 * CRUMB_SECOND);
    }
    for (unsigned i = 0; i < REPLICAS; i++)
        cr_expect_eq(rig_pending(rig, RIG_OTHERS + i), 10);
    rig_discard(rig);
    EXPECT_STAT(rig, STAT_UPSTREAMS_FAILED, 0);
}

RIG_TEST(replicas, a_nack_moves_on_at_once_and_the_asker_hears_only_the_mildest)
{
    field_of(rig, CRUMB_SELECT_FIRST);
    struct wire interest = INTEREST("/a", .nonce = 1);
    rig_send(rig, RIG_A, interest);
    for (unsigned i = 0; i < REPLICAS; i++) {
        EXPECT_SENT(rig, RIG_OTHERS + i, interest);
        EXPECT_SILENCE(rig);
        rig_send(rig, RIG_OTHERS + i, LP(interest, .nack = i == 1 ? 50 : 150));
    }
    EXPECT_SENT(rig, RIG_A, LP(interest, .nack = 50));
}

RIG_TEST(replicas, the_winner_is_the_first_with_a_window_of_hits)
{
    struct field field = field_of(rig, CRUMB_SELECT_WINNER);
    field.conduct[0] = field.conduct[1] = MISSES; /* although they answer sooner */
    field.conduct[2] = HITS;
    for (unsigned i = 0; i < 4; i++)
        cr_assert_eq(fetch_name(&field, "/same"), 7);
    fetch(&field, 20);
    cr_expect(field.asked[2] == 20 && field.asked[0] + field.asked[1] == 0);
}

RIG_TEST(replicas, a_trial_with_no_hits_ends_after_sixteen_windows)
{
    struct field field = field_of(rig, CRUMB_SELECT_WINNER);
    field.conduct[0] = field.conduct[1] = field.conduct[2] = MISSES;
    for (unsigned i = 0; i < 16 * 4; i++)
        cr_assert_eq(fetch_name(&field, "/same"), 7);
    cr_expect_eq(__builtin_popcount(fetch(&field, 1)), 1);
}

RIG_TEST(replicas, a_winner_that_only_nacks_is_replaced)
{
    struct field field = field_of(rig, CRUMB_SELECT_WINNER);
    cr_assert_eq(fetch(&field, 30), 1);
    field.conduct[0] = NACKS;
    cr_expect_eq(fetch(&field, 40), 2);
    cr_expect_eq(field.asked[0], 8);
}

RIG_TEST(replicas, the_hit_mark_goes_only_to_those_who_ask)
{
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, LP(INTEREST("/a", .nonce = 1), .hit_mark = ASK));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_UP, LP(DATA("/a"), .hit_mark = HIT));
    EXPECT_SENT(rig, RIG_A, LP(DATA("/a"), .hit_mark = MISS));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
    rig_send(rig, RIG_A, LP(INTEREST("/a", .nonce = 3), .hit_mark = ASK));
    EXPECT_SENT(rig, RIG_A, LP(DATA("/a"), .hit_mark = HIT));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 4));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
}
