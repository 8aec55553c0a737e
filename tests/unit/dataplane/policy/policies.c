/* A whole router under Poisson load on the virtual clock: its tuner, and its live check. */
#include "tests/unit/support/rig.h"

#include <crumb/study/workload/zipf.h>

#include <stdio.h>

#define NAMES 2000
#define OBJECTS 50

struct load {
    unsigned requests;
    double rate;
    uint32_t first_name;
    unsigned repeats; /* further requests at each arrival, for the same name */
};

struct outcome {
    double hit_rate;
    double least_rate, most_rate, mean_rate; /* of decay */
    double objects;                          /* mean */
    struct crumb_verdict verdict;
};

static const struct crumb_policy_config tuned = {
    .upper = 1, .cap = 16, .rate = 0.01, .auto_rate = true};

static struct rig *open_rig(struct crumb_policy_config policy, uint64_t objects)
{
    struct rig *rig = rig_create(1);
    rig->config.policy = policy;
    rig->config.store.objects = objects;
    rig_route(rig, "/", RIG_UP);
    rig_router(rig);
    return rig;
}

static void ask(struct rig *rig, uint32_t number, size_t content_bytes)
{
    char name[16];
    snprintf(name, sizeof(name), "/%u", number);
    rig_send(rig, RIG_A, INTEREST(name, .nonce = 1 + (uint32_t)rig_stat(rig, CRUMB_STAT_REQUESTS)));
    if (rig_pending(rig, RIG_UP) > 0)
        rig_send(rig, RIG_UP, DATA(name, .content_bytes = content_bytes));
    cr_assert_eq(rig_pending(rig, RIG_A), 1);
    rig_discard(rig);
}

static struct outcome play(struct rig *rig, struct load load)
{
    struct crumb_zipf zipf;
    struct crumb_error error;
    struct crumb_snapshot snapshot = {0};
    struct crumb_random random = {crumb_mix(rig->now_ns)};
    struct outcome outcome = {.least_rate = INFINITY};
    cr_assert(crumb_zipf_init(&zipf, NAMES, 0.9, &error));
    uint64_t hits = rig_stat(rig, CRUMB_STAT_HITS);
    for (unsigned part = 0; part < 20; part++) {
        for (unsigned i = 0; i < load.requests / 20; i++) {
            rig->now_ns += (uint64_t)crumb_random_exponential(&random, CRUMB_SECOND / load.rate);
            uint32_t name = load.first_name + crumb_zipf_draw(&zipf, &random);
            for (unsigned repeat = 0; repeat <= load.repeats; repeat++)
                ask(rig, name, 1);
        }
        crumb_router_snapshot(rig->router, &snapshot);
        outcome.least_rate = fmin(outcome.least_rate, snapshot.decay_rate);
        outcome.most_rate = fmax(outcome.most_rate, snapshot.decay_rate);
        outcome.mean_rate += snapshot.decay_rate / 20;
        outcome.objects += (double)snapshot.stats.values[CRUMB_GAUGE_STORE_OBJECTS] / 20;
    }
    crumb_zipf_free(&zipf);
    outcome.hit_rate = (double)(rig_stat(rig, CRUMB_STAT_HITS) - hits) / load.requests;
    outcome.verdict = snapshot.model;
    return outcome;
}

static void expect_steady(struct outcome outcome, uint64_t objects)
{
    cr_expect(outcome.least_rate > 0.8 * outcome.mean_rate &&
                  outcome.most_rate < 1.2 * outcome.mean_rate,
              "%g to %g", outcome.least_rate, outcome.most_rate);
    cr_expect_gt(outcome.objects, 0.95 * (double)objects);
}

Test(tuner, it_holds_steady_and_follows_a_tenfold_change_in_load_either_way)
{
    struct rig *rig = open_rig(tuned, OBJECTS);
    const double rates[] = {100, 1000, 100};
    struct outcome outcomes[CRUMB_LENGTH(rates)];
    for (size_t i = 0; i < CRUMB_LENGTH(rates); i++) {
        play(rig, (struct load){.requests = i == 0 ? 10000 : 3000, .rate = rates[i]});
        outcomes[i] = play(rig, (struct load){.requests = 8000, .rate = rates[i]});
        expect_steady(outcomes[i], OBJECTS);
        cr_expect_float_eq(outcomes[i].mean_rate / outcomes[0].mean_rate * rates[0] / rates[i], 1,
                           0.1);
        cr_expect_float_eq(outcomes[i].hit_rate, outcomes[0].hit_rate, 0.02);
    }
    rig_free(rig);
}

Test(tuner, a_store_that_hits_most_requests_stays_full_and_steady)
{
    struct rig *rig = open_rig(tuned, NAMES / 2);
    play(rig, (struct load){.requests = 60000, .rate = 1000});
    struct outcome outcome = play(rig, (struct load){.requests = 20000, .rate = 1000});
    cr_expect_gt(outcome.hit_rate, 0.8);
    expect_steady(outcome, NAMES / 2);
    rig_free(rig);
}

Test(tuner, it_follows_a_change_in_what_is_popular)
{
    struct rig *rig = open_rig(tuned, OBJECTS);
    play(rig, (struct load){.requests = 8000, .rate = 100});
    struct outcome before = play(rig, (struct load){.requests = 6000, .rate = 100});
    /* The old favourites are at the cap, which is 16 ticks or at most 256 store-sizes from zero. */
    play(rig, (struct load){.requests = 256 * OBJECTS, .rate = 100, .first_name = NAMES});
    struct outcome after =
        play(rig, (struct load){.requests = 6000, .rate = 100, .first_name = NAMES});
    cr_expect_gt(before.hit_rate, 0.3);
    cr_expect_float_eq(after.hit_rate, before.hit_rate, 0.02);
    rig_free(rig);
}

Test(tuner, an_idle_router_keeps_its_store)
{
    struct rig *rig = open_rig(tuned, 10000);
    play(rig, (struct load){.requests = 500, .rate = 1000});
    uint64_t objects = rig_stat(rig, CRUMB_GAUGE_STORE_OBJECTS);
    rig_wait(rig, 86400 * CRUMB_SECOND);
    crumb_router_sweep(rig->router, rig->now_ns);
    cr_expect(objects > 200 && rig_stat(rig, CRUMB_GAUGE_STORE_OBJECTS) >= objects - 3);
    rig_free(rig);
}

Test(tuner, a_store_that_is_bounded_in_bytes_goes_by_the_objects_that_fit)
{
    struct rig *rig = rig_create(1);
    rig->config.policy = tuned;
    rig->config.store.size_bytes = 128 << 10;
    rig_route(rig, "/", RIG_UP);
    for (uint32_t name = 0; name < 3000; name++) {
        rig->now_ns += CRUMB_MS;
        ask(rig, name, 1000);
    }
    struct crumb_snapshot snapshot = {0};
    crumb_router_snapshot(rig->router, &snapshot);
    double objects = (double)snapshot.stats.values[CRUMB_GAUGE_STORE_OBJECTS];
    cr_expect(objects > 80 && objects < 128);
    cr_expect_float_eq(snapshot.decay_rate * 16 * objects, 1000, 50);
    rig_free(rig);
}

static void expect_close(struct crumb_verdict verdict, enum crumb_model_state state)
{
    cr_expect_eq(verdict.state, state);
    cr_expect_float_eq(verdict.predicted_hit_rate, verdict.measured_hit_rate, 0.02,
                       "predicted %f, measured %f", verdict.predicted_hit_rate,
                       verdict.measured_hit_rate);
    cr_expect(verdict.measured_hit_rate > 0.15 && verdict.measured_hit_rate < 0.95);
}

/* With room enough, each of these policies would hit far more. */
static void expect_a_full_store_to_agree(struct crumb_policy_config policy, unsigned requests)
{
    struct rig *rig = open_rig(policy, OBJECTS);
    struct outcome outcome = play(rig, (struct load){.requests = requests, .rate = 1000});
    expect_close(outcome.verdict, CRUMB_MODEL_AGREES);
    cr_expect_gt(rig_stat(rig, CRUMB_STAT_EVICTED), requests / 3);
    rig_free(rig);
}

Test(check, a_full_store_agrees_under_the_default_policy)
{
    expect_a_full_store_to_agree(tuned, 45000);
}

Test(check, a_full_store_agrees_at_a_fixed_rate)
{
    expect_a_full_store_to_agree(
        (struct crumb_policy_config){
            .upper = 1, .cap = 8, .decay = CRUMB_DECAY_EXPONENTIAL, .rate = 3},
        20000);
}

Test(check, a_full_store_agrees_under_either_timer)
{
    for (unsigned timer = 0; timer < 2; timer++)
        expect_a_full_store_to_agree(
            (struct crumb_policy_config){.kind = CRUMB_POLICY_TTL, .timer = timer, .rate = 4},
            15000);
}

/* Each kind has a clock of its own for the check, and a window of its own. */
Test(check, it_starts_again_at_a_change_of_policy)
{
    const struct crumb_policy_config lru = {.kind = CRUMB_POLICY_LRU, .rate = 1};
    struct rig *rig =
        open_rig((struct crumb_policy_config){.kind = CRUMB_POLICY_TTL, .rate = 1000}, OBJECTS);
    play(rig, (struct load){.requests = 1000, .rate = 50});
    for (unsigned turn = 0; turn < 2; turn++) {
        struct crumb_error error;
        rig->config.policy =
            turn == 0 ? lru : (struct crumb_policy_config){.upper = 1, .cap = 8, .rate = 5};
        cr_assert(crumb_router_reload(rig->router, &rig->config, rig->now_ns, &error));
        cr_expect_eq(play(rig, (struct load){.requests = 200, .rate = 1000}).verdict.state,
                     CRUMB_MODEL_WARMING);
        expect_close(play(rig, (struct load){.requests = 12000, .rate = 1000}).verdict,
                     CRUMB_MODEL_AGREES);
    }
    rig_free(rig);
}

Test(check, lru_agrees_and_then_diverges_on_bursts)
{
    struct rig *rig =
        open_rig((struct crumb_policy_config){.kind = CRUMB_POLICY_LRU, .rate = 1}, OBJECTS);
    struct outcome outcome = play(rig, (struct load){.requests = 12000, .rate = 1000});
    expect_close(outcome.verdict, CRUMB_MODEL_AGREES);
    cr_expect_eq(outcome.most_rate, 0);
    outcome = play(rig, (struct load){.requests = 5000, .rate = 300, .repeats = 2});
    cr_expect_eq(outcome.verdict.state, CRUMB_MODEL_DIVERGES);
    rig_free(rig);
}

Test(check, the_static_policy_is_predicted_from_its_names)
{
    struct wire first = wire_name("/0"), third = wire_name("/2");
    struct crumb_pin pins[] = {{.name = wire_bytes(&first)}, {.name = wire_bytes(&third)}};
    struct rig *rig = open_rig(
        (struct crumb_policy_config){
            .kind = CRUMB_POLICY_STATIC, .rate = 1, .pins = pins, .pin_count = 2},
        OBJECTS);
    struct crumb_verdict verdict = play(rig, (struct load){.requests = 6000, .rate = 500}).verdict;
    cr_expect_eq(verdict.state, CRUMB_MODEL_AGREES);
    cr_expect_float_eq(verdict.predicted_hit_rate,
                       (1 + pow(3, -0.9)) / crumb_zipf_weight(0.9, 0, NAMES), 0.02);
    rig_free(rig);
}

Test(check, a_large_store_has_figures_long_before_its_first_tick)
{
    struct rig *rig = open_rig(tuned, 20000);
    expect_close(play(rig, (struct load){.requests = 5000, .rate = 200}).verdict,
                 CRUMB_MODEL_WARMING);
    rig_free(rig);
}
