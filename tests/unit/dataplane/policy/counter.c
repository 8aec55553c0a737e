/* Reinforced counters, against their stationary chances and against a plain counter. */
#include "tests/unit/support/plain_counter.h"

#include <crumb/policy/kinds/counter.h>

#include <criterion/criterion.h>

#define NAMES 256

/* Poisson requests hit as often as their name is cached. */
static double simulated_hit_rate(const struct crumb_policy_config *config, double rho)
{
    const unsigned warm_up = 200000, requests = 1500000;
    struct crumb_policy policy;
    crumb_policy_init(&policy, config, 1);
    struct crumb_pace pace = {.rate = 1};
    struct crumb_random random = {2};
    uint64_t words[NAMES] = {0};
    double now = 0;
    unsigned hits = 0;
    for (unsigned i = 0; i < warm_up + requests; i++) {
        now += crumb_random_exponential(&random, 1 / (rho * NAMES));
        crumb_policy_advance(&policy, &pace, (uint64_t)(now * CRUMB_SECOND));
        uint32_t name = crumb_random_below(&random, NAMES), tag = name * 257;
        uint64_t word = policy.ops->request(&policy, words[name], tag);
        hits += i >= warm_up && (word & CRUMB_WORD_STORED) != 0;
        words[name] = policy.ops->offer(&policy, word, tag);
    }
    return (double)hits / requests;
}

Test(counter, poisson_requests_hit_as_often_as_the_exact_chains_say)
{
    static const double rhos[] = {0.1, 0.5, 0.9, 1, 1.5};
    static const struct {
        enum crumb_decay decay;
        uint32_t upper, lower, cap;
        double cached[CRUMB_LENGTH(rhos)];
    } rows[] = {
        {CRUMB_DECAY_EXPONENTIAL, 1, 0, 1, {0.090909, 0.333333, 0.473684, 0.500000, 0.600000}},
        {CRUMB_DECAY_EXPONENTIAL, 1, 0, 16, {0.100000, 0.499996, 0.879985, 0.941176, 0.999492}},
        {CRUMB_DECAY_EXPONENTIAL, 3, 0, 16, {0.002703, 0.214280, 0.768384, 0.882353, 0.998850}},
        {CRUMB_DECAY_EXPONENTIAL, 3, 2, 60, {0.001000, 0.125000, 0.728561, 0.950820, 1.000000}},
        {CRUMB_DECAY_EXPONENTIAL, 4, 1, 8, {0.000270, 0.105396, 0.553217, 0.666667, 0.941315}},
        {CRUMB_DECAY_PERIODIC, 1, 0, 1, {0.048374, 0.213061, 0.340633, 0.367879, 0.482087}},
        {CRUMB_DECAY_PERIODIC, 1, 0, 16, {0.053462, 0.351279, 0.832125, 0.947400, 0.999999}},
        {CRUMB_DECAY_PERIODIC, 3, 0, 16, {0.000445, 0.092061, 0.689674, 0.897025, 0.999998}},
        {CRUMB_DECAY_PERIODIC, 3, 2, 60, {0.000063, 0.030503, 0.557053, 0.953040, 1.000000}},
        {CRUMB_DECAY_PERIODIC, 4, 1, 8, {0.000014, 0.026428, 0.476355, 0.678460, 0.994444}},
    };
    for (size_t i = 0; i < CRUMB_LENGTH(rows); i++) {
        struct crumb_policy_config config = {.upper = rows[i].upper,
                                             .lower = rows[i].lower,
                                             .cap = rows[i].cap,
                                             .decay = rows[i].decay};
        for (size_t j = 0; j < CRUMB_LENGTH(rhos); j++) {
            double rate = simulated_hit_rate(&config, rhos[j]);
            cr_expect_float_eq(rate, rows[i].cached[j], 0.01, "row %zu, rho %g: %f", i, rhos[j],
                               rate);
        }
    }
}

static void compare_with_plain(const struct crumb_policy_config *config,
                               struct crumb_random *random)
{
    struct crumb_policy policy;
    crumb_policy_init(&policy, config, crumb_random_next(random));
    uint32_t tag = (uint32_t)crumb_random_next(random);
    double rho = 0.3 + 2 * crumb_random_unit(random);
    struct plain_counter plain = {0};
    uint64_t word = 0, ticks = crumb_counter_ticks(&policy, tag);
    for (unsigned step = 0; step < 2000; step++) {
        policy.phase += (uint64_t)crumb_random_exponential(random, (1 << CRUMB_PHASE_BITS) / rho);
        for (; ticks < crumb_counter_ticks(&policy, tag); ticks++)
            plain_tick(&plain, config);
        unsigned action = crumb_random_below(random, 4);
        if (action == 0) {
            word = policy.ops->offer(&policy, word, tag);
            plain.stored = plain.admitted;
        } else if (action == 1) {
            word = policy.ops->settle(&policy, word, tag);
        } else {
            word = policy.ops->request(&policy, word, tag);
            plain_request(&plain, config);
        }
        if (crumb_counter_value(word, ticks) != plain.value || (word == 0) != (plain.value == 0) ||
            ((word & CRUMB_WORD_ADMITTED) != 0) != plain.admitted ||
            ((word & CRUMB_WORD_STORED) != 0) != plain.stored)
            cr_assert_fail("step %u of %u/%u/%u", step, config->lower, config->upper, config->cap);
    }
}

Test(counter, any_history_leaves_it_as_it_leaves_a_plain_counter)
{
    struct crumb_random random = {3};
    for (unsigned i = 0; i < 400; i++) {
        struct crumb_policy_config config = {.decay = i % 2};
        config.lower = crumb_random_below(&random, 4);
        config.upper = config.lower + 1 + crumb_random_below(&random, 4);
        config.cap = config.upper + crumb_random_below(&random, 4);
        compare_with_plain(&config, &random);
    }
}

Test(counter, threads_with_one_seed_see_the_same_ticks_however_often_they_look)
{
    struct crumb_policy_config config = {.upper = 1, .cap = 1, .decay = CRUMB_DECAY_EXPONENTIAL};
    struct crumb_policy often, once;
    crumb_policy_init(&often, &config, 5);
    crumb_policy_init(&once, &config, 5);
    for (unsigned i = 0; i < 10000; i++, often.phase += 1 << CRUMB_PHASE_BITS)
        crumb_counter_ticks(&often, i);
    once.phase = often.phase;
    cr_assert_eq(crumb_counter_ticks(&often, 7), crumb_counter_ticks(&once, 7));
    cr_assert_float_eq((double)crumb_counter_ticks(&once, 7), 10000, 400);
}

Test(counter, a_change_of_rate_carries_the_phase_on)
{
    struct crumb_pace slow = {.rate = 2};
    struct crumb_pace fast = crumb_pace_change(&slow, 3 * CRUMB_SECOND, 10);
    cr_assert_float_eq((double)crumb_pace_phase(&fast, 4 * CRUMB_SECOND), 16 << CRUMB_PHASE_BITS,
                       2);
}

Test(counter, the_short_cuts_for_periodic_decay_agree_with_the_general_rules)
{
    struct crumb_random random = {7};
    unsigned short_cuts = 0;
    for (unsigned i = 0; i < 20000; i++) {
        struct crumb_policy_config config = {.lower = crumb_random_below(&random, 3), .rate = 1};
        config.upper = config.lower + 1 + crumb_random_below(&random, 3);
        config.cap = config.upper + crumb_random_below(&random, 3);
        struct crumb_policy policy = {.ops = crumb_policy_ops_of(CRUMB_POLICY_COUNTER),
                                      .config = config,
                                      .phase = crumb_random_below(&random, 8 << CRUMB_PHASE_BITS)};
        if (i % 2 == 1)
            policy.recency = (struct crumb_recency){crumb_random_below(&random, 4096), 1024};
        const uint64_t word = crumb_random_below(&random, 16 << CRUMB_ZERO_TICK_SHIFT);
        const uint32_t tag = (uint32_t)crumb_random_next(&random);
        cr_assert_eq(crumb_periodic_rank(&policy, word, tag), policy.ops->rank(&policy, word, tag));
        uint64_t next;
        if (crumb_counter_hit(&policy, word, tag, &next)) {
            cr_assert_eq(next, policy.ops->request(&policy, word, tag));
            short_cuts++;
        }
    }
    cr_assert_gt(short_cuts, 1000);
}

static struct crumb_policy recent_policy(uint16_t window)
{
    return (struct crumb_policy){.ops = crumb_policy_ops_of(CRUMB_POLICY_COUNTER),
                                 .config = {.upper = 1, .cap = 16, .rate = 1},
                                 .recency = {.window = window, .burst = 4}};
}

static uint64_t request_at(struct crumb_policy *policy, uint64_t word, uint64_t stamp)
{
    policy->phase = (stamp << CRUMB_PHASE_BITS) / CRUMB_STAMPS_PER_TICK;
    return policy->ops->request(policy, word, 0);
}

Test(counter, under_a_recency_a_burst_counts_once_and_a_new_name_outlasts_a_tick)
{
    struct crumb_policy policy = recent_policy(50);
    uint64_t word = request_at(&policy, 0, 10);
    cr_expect_eq(crumb_counter_value(word, 0), 2);
    word = request_at(&policy, word, 13);
    cr_expect_eq(crumb_counter_value(word, 0), 2);
    cr_expect_eq(crumb_counter_value(request_at(&policy, word, 17), 0), 3);
}

Test(counter, a_recent_name_outranks_a_frequent_one_also_where_stamps_wrap_round)
{
    for (uint64_t start = 100; start < 20000; start += CRUMB_STAMP_MASK - 190) {
        struct crumb_policy policy = recent_policy(50);
        uint64_t frequent = 0;
        for (uint64_t i = 0; i < 8; i++)
            frequent = request_at(&policy, frequent, start + 5 * i);
        uint64_t recent = request_at(&policy, 0, start + 80);
        uint64_t ahead = request_at(&policy, 0, start + 110); /* by another thread's clock */
        request_at(&policy, 0, start + 100);
        cr_expect_gt(policy.ops->rank(&policy, recent, 0), policy.ops->rank(&policy, frequent, 0));
        cr_expect_gt(policy.ops->rank(&policy, ahead, 0), policy.ops->rank(&policy, recent, 0));
        request_at(&policy, 0, start + 140);
        cr_expect_lt(policy.ops->rank(&policy, recent, 0), policy.ops->rank(&policy, frequent, 0));
    }
}
