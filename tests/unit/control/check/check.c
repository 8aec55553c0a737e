/* The live check on a virtual clock, beside counters that really hit and miss. */
#include <crumb/check/check.h>
#include <crumb/study/workload/zipf.h>

#include <criterion/criterion.h>

#include <malloc.h>
#include <stdlib.h>

#define MOST_NAMES 1000000

struct scene {
    struct crumb_check *check;
    struct crumb_policy policy;
    struct crumb_pace pace;
    struct crumb_check_input input;
    struct crumb_random random;
    bool hides_hits;
    uint64_t words[MOST_NAMES];
};

struct load {
    double seconds;
    double rate; /* arrivals a second */
    uint32_t names;
    unsigned repeats; /* further requests at each arrival, for the same name */
};

static struct scene *open_scene(struct crumb_policy_config config)
{
    struct scene *scene = calloc(1, sizeof(*scene));
    assert(scene != NULL);
    struct crumb_error error;
    scene->pace = (struct crumb_pace){.since_ns = 77 * CRUMB_SECOND, .rate = config.rate};
    scene->input = (struct crumb_check_input){.now_ns = scene->pace.since_ns,
                                              .policy = &scene->policy.config,
                                              .pace = &scene->pace,
                                              .most_limit = UINT64_MAX};
    crumb_policy_init(&scene->policy, &config, 1);
    scene->check = crumb_check_create(&scene->input, &error);
    return scene;
}

static struct scene *open_usual_scene(double rate)
{
    return open_scene((struct crumb_policy_config){.upper = 3, .cap = 16, .rate = rate});
}

static void close_scene(struct scene *scene)
{
    crumb_check_free(scene->check);
    free(scene);
}

static void request(struct scene *scene, uint32_t name)
{
    struct crumb_policy *policy = &scene->policy;
    uint64_t hash = crumb_mix(name + 1);
    uint64_t word = policy->ops->request(policy, scene->words[name], (uint32_t)hash);
    scene->input.totals.requests++;
    scene->input.totals.hits += !scene->hides_hits && (word & CRUMB_WORD_STORED) != 0;
    scene->words[name] = policy->ops->offer(policy, word, (uint32_t)hash);
    if (hash <= crumb_check_sample_limit(scene->check))
        crumb_check_count(scene->check, hash, 1, policy->now_ns);
}

/* Poisson arrivals with Zipf 0.8, and a step of the check every 10 ms. */
static struct crumb_verdict play(struct scene *scene, struct load load)
{
    struct crumb_zipf zipf;
    struct crumb_error error;
    cr_assert(crumb_zipf_init(&zipf, load.names, 0.8, &error));
    uint64_t start_ns = scene->input.now_ns;
    double arrival = 0;
    for (unsigned step = 1; step <= lround(load.seconds * 100); step++) {
        while (load.rate > 0 && arrival < step / 100.0) {
            crumb_policy_advance(&scene->policy, &scene->pace,
                                 start_ns + (uint64_t)(arrival * 1e9));
            uint32_t name = crumb_zipf_draw(&zipf, &scene->random);
            for (unsigned i = 0; i <= load.repeats; i++)
                request(scene, name);
            arrival += crumb_random_exponential(&scene->random, 1 / load.rate);
        }
        scene->input.now_ns += 10 * CRUMB_MS;
        crumb_check_step(scene->check, &scene->input);
    }
    crumb_zipf_free(&zipf);
    return crumb_check_verdict(scene->check);
}

static void expect_agreement(struct crumb_verdict verdict, double within)
{
    cr_expect_eq(verdict.state, CRUMB_MODEL_AGREES);
    cr_expect_float_eq(verdict.predicted_hit_rate, verdict.measured_hit_rate, within,
                       "predicted %f, measured %f", verdict.predicted_hit_rate,
                       verdict.measured_hit_rate);
    cr_expect_eq(verdict.replay_state, CRUMB_REPLAY_MET);
    cr_expect(verdict.measured_hit_rate > 0.1 && verdict.measured_hit_rate < 0.95);
}

Test(check, poisson_requests_agree_in_the_first_window_and_later)
{
    const uint32_t thresholds[][3] = {{1, 0, 16}, {3, 0, 16}, {3, 2, 64}, {1, 0, 1}, {8, 2, 16}};
    for (size_t i = 0; i < 2 * CRUMB_LENGTH(thresholds); i++) {
        const uint32_t *set = thresholds[i / 2];
        struct scene *scene = open_scene((struct crumb_policy_config){
            .upper = set[0], .lower = set[1], .cap = set[2], .decay = i % 2, .rate = 5});
        expect_agreement(play(scene, (struct load){10.5, 10000, 2000, 0}), 0.015);
        expect_agreement(play(scene, (struct load){10, 10000, 2000, 0}), 0.015);
        close_scene(scene);
    }
}

Test(check, a_sample_of_a_million_names_is_enough_and_widens_again_for_fewer)
{
    for (unsigned decay = 0; decay < 2; decay++) {
        struct scene *scene = open_scene(
            (struct crumb_policy_config){.upper = 1, .cap = 16, .decay = decay, .rate = 1});
        expect_agreement(play(scene, (struct load){56, 60000, MOST_NAMES, 0}), 0.03);
        cr_assert_lt(crumb_check_sample_limit(scene->check), UINT64_MAX / 32);
        expect_agreement(play(scene, (struct load){150, 1000, 2000, 0}), 0.015);
        cr_assert_eq(crumb_check_sample_limit(scene->check), UINT64_MAX);
        close_scene(scene);
    }
}

Test(check, bursts_diverge_until_they_have_left_the_window)
{
    struct scene *scene = open_usual_scene(5);
    struct crumb_verdict verdict = play(scene, (struct load){12, 500, 2000, 9});
    cr_assert_eq(verdict.state, CRUMB_MODEL_DIVERGES);
    cr_assert_gt(verdict.measured_hit_rate, verdict.predicted_hit_rate + 0.1);
    cr_assert_float_eq(verdict.replay_hit_rate, verdict.measured_hit_rate, 0.01);
    expect_agreement(play(scene, (struct load){20, 5000, 2000, 0}), 0.015);
    close_scene(scene);
}

Test(check, neither_prediction_takes_notice_of_hits)
{
    struct crumb_verdict verdicts[2];
    for (unsigned hidden = 0; hidden < 2; hidden++) {
        struct scene *scene = open_usual_scene(5);
        scene->hides_hits = hidden;
        verdicts[hidden] = play(scene, (struct load){11, 5000, 2000, 0});
        close_scene(scene);
    }
    cr_assert_float_eq(verdicts[0].predicted_hit_rate, verdicts[1].predicted_hit_rate, 1e-12);
    cr_assert(verdicts[0].state == CRUMB_MODEL_AGREES && verdicts[1].state == CRUMB_MODEL_DIVERGES);
    cr_assert_float_eq(verdicts[0].replay_hit_rate, verdicts[1].replay_hit_rate, 1e-12);
    cr_assert(verdicts[0].replay_state == CRUMB_REPLAY_MET &&
              verdicts[1].replay_state == CRUMB_REPLAY_SHORT);
}

Test(check, it_warms_for_the_longer_of_10_seconds_and_50_ticks_but_at_most_45_seconds)
{
    const double cases[][3] = {{100, 10, 10}, {5, 10, 10}, {2, 25, 25}, {0.05, 45, 30}};
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        struct scene *scene = open_usual_scene(cases[i][0]);
        struct load load = {cases[i][1] - 0.01, 100 * fmax(cases[i][0], 1), 100, 0};
        cr_assert_eq(play(scene, load).state, CRUMB_MODEL_WARMING);
        load.seconds = 0.02;
        struct crumb_verdict verdict = play(scene, load);
        cr_assert_eq(verdict.state, CRUMB_MODEL_AGREES);
        cr_assert_float_eq(verdict.window_seconds, cases[i][2], 0.02);
        close_scene(scene);
    }
}

Test(check, too_few_requests_give_no_verdict_even_after_a_long_gap)
{
    struct scene *scene = open_usual_scene(5);
    cr_assert_eq(play(scene, (struct load){30, 5, 3, 0}).state, CRUMB_MODEL_WARMING);
    expect_agreement(play(scene, (struct load){12, 5000, 2000, 0}), 0.015);
    scene->input.now_ns += 3600 * CRUMB_SECOND;
    struct crumb_verdict verdict = play(scene, (struct load){12, 0, 1, 0});
    cr_assert_eq(verdict.state, CRUMB_MODEL_WARMING);
    cr_assert(verdict.predicted_hit_rate == 0 && verdict.measured_hit_rate == 0);
    expect_agreement(play(scene, (struct load){12, 5000, 2000, 0}), 0.015);
    close_scene(scene);
}

Test(check, new_thresholds_and_a_new_rate_are_followed)
{
    struct scene *scene = open_usual_scene(5);
    play(scene, (struct load){12, 5000, 2000, 0});
    scene->policy.config.upper = 1;
    scene->policy.config.rate = 20;
    scene->pace = crumb_pace_change(&scene->pace, scene->input.now_ns, 20);
    expect_agreement(play(scene, (struct load){12, 5000, 2000, 0}), 0.015);
    close_scene(scene);
}

Test(check, timers_have_a_prediction)
{
    for (unsigned timer = 0; timer < 2; timer++) {
        struct scene *scene = open_scene(
            (struct crumb_policy_config){.kind = CRUMB_POLICY_TTL, .timer = timer, .rate = 5});
        expect_agreement(play(scene, (struct load){10.5, 10000, 2000, 0}), 0.015);
        close_scene(scene);
    }
}

Test(check, the_replay_of_a_large_store_keeps_to_a_sample)
{
    struct scene *scene =
        open_scene((struct crumb_policy_config){.upper = 1, .cap = 16, .rate = 0.01});
    scene->input.capacity = MOST_NAMES;
    size_t before_bytes = mallinfo2().uordblks + mallinfo2().hblkhd;
    struct crumb_verdict verdict = play(scene, (struct load){10, 30000, MOST_NAMES, 0});
    cr_expect_lt(mallinfo2().uordblks + mallinfo2().hblkhd - before_bytes, 12 << 20);
    cr_expect_lt(crumb_check_sample_limit(scene->check), UINT64_MAX / 8);
    cr_expect_float_eq(verdict.replay_hit_rate, verdict.measured_hit_rate, 0.03);
    close_scene(scene);
}

Test(check, it_samples_no_more_than_it_is_allowed_and_widens_again)
{
    struct scene *scene = open_usual_scene(5);
    scene->input.most_limit = UINT64_MAX / 4;
    struct crumb_verdict verdict = play(scene, (struct load){11, 5000, 2000, 0});
    cr_expect_eq(crumb_check_sample_limit(scene->check), UINT64_MAX / 4);
    cr_expect(verdict.state == CRUMB_MODEL_AGREES && verdict.replay_state == CRUMB_REPLAY_MET);
    scene->input.most_limit = UINT64_MAX;
    expect_agreement(play(scene, (struct load){14, 5000, 2000, 0}), 0.015);
    cr_expect_eq(crumb_check_sample_limit(scene->check), UINT64_MAX);
    close_scene(scene);
}

/* No request hits, and each `total` gains as many as there are requests. */
static enum crumb_replay_state state_with(size_t first_total, size_t second_total)
{
    struct scene *scene = open_usual_scene(5);
    scene->hides_hits = true;
    struct crumb_verdict verdict = {0};
    for (unsigned i = 0; i < 30; i++) {
        verdict = play(scene, (struct load){0.1, 2000, 100, 0});
        char *totals = (char *)&scene->input.totals;
        memcpy(totals + first_total, &scene->input.totals.requests, sizeof(uint64_t));
        memcpy(totals + second_total, &scene->input.totals.requests, sizeof(uint64_t));
    }
    close_scene(scene);
    return verdict.replay_state;
}

#define TOTAL(name) offsetof(struct crumb_check_totals, name)

Test(check, a_shortfall_is_excused_by_answered_breadcrumbs_and_lost_samples_alone)
{
    cr_expect_eq(state_with(TOTAL(joined), TOTAL(answered)), CRUMB_REPLAY_MET);
    cr_expect_eq(state_with(TOTAL(joined), TOTAL(unanswered)), CRUMB_REPLAY_SHORT);
    cr_expect_eq(state_with(TOTAL(hits), TOTAL(disk_hits)), CRUMB_REPLAY_SHORT);
    cr_expect_eq(state_with(TOTAL(samples_lost), TOTAL(answered)), CRUMB_REPLAY_WARMING);
}
