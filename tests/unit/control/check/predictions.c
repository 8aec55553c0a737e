/* Both predictions of a whole router with the default policy, at 1,000 requests a second. */
#include "tests/unit/support/rig.h"

#include <crumb/router/snapshot.h>
#include <crumb/store/ghost.h>
#include <crumb/study/workload/zipf.h>

#include <stdio.h>

#define NAMES 10000

struct scene {
    struct rig *rig;
    struct crumb_zipf zipf;
    struct crumb_random random;
    uint32_t requests;
    bool must_be_fresh; /* Data is never fresh */
    uint32_t (*next_name)(struct scene *scene);
};

static const struct crumb_policy_config default_policy = {
    .upper = 1, .cap = 16, .rate = 0.01, .auto_rate = true};

static uint32_t independent(struct scene *scene)
{
    return crumb_zipf_draw(&scene->zipf, &scene->random);
}

/* Four viewers, seven segments apart. */
static uint32_t live_stream(struct scene *scene)
{
    return NAMES + 21 + scene->requests / 4 - scene->requests % 4 * 7;
}

static uint32_t stream_and_pages(struct scene *scene)
{
    return scene->requests / 4 % 2 == 0
               ? independent(scene)
               : NAMES + 300 + scene->requests / 8 - scene->requests % 4 * 100;
}

static struct scene open_scene(uint64_t objects, uint32_t (*next_name)(struct scene *scene))
{
    struct scene scene = {.rig = rig_create(1), .random = {1}, .next_name = next_name};
    struct crumb_error error;
    cr_assert(crumb_zipf_init(&scene.zipf, NAMES, 0.8, &error));
    scene.rig->config.policy = default_policy;
    scene.rig->config.store =
        (struct crumb_store_config){.size_bytes = 32 << 20, .objects = objects};
    rig_route(scene.rig, "/", RIG_UP);
    return scene;
}

static void close_scene(struct scene *scene)
{
    crumb_zipf_free(&scene->zipf);
    rig_free(scene->rig);
}

static struct crumb_snapshot play(struct scene *scene, unsigned seconds)
{
    struct rig *rig = scene->rig;
    rig_router(rig);
    for (unsigned i = 0; i < 1000 * seconds; i++, scene->requests++) {
        char name[16];
        snprintf(name, sizeof(name), "/%u", scene->next_name(scene));
        rig->now_ns += CRUMB_MS;
        rig_send(
            rig, RIG_A,
            INTEREST(name, .nonce = 1 + scene->requests, .must_be_fresh = scene->must_be_fresh));
        if (rig_pending(rig, RIG_UP) > 0)
            rig_send(rig, RIG_UP, DATA(name, .content_bytes = 1));
        rig_discard(rig);
    }
    struct crumb_snapshot snapshot = {0};
    crumb_router_snapshot(rig->router, &snapshot);
    return snapshot;
}

static void expect_both_to_hold(struct crumb_verdict verdict)
{
    cr_expect(verdict.state == CRUMB_MODEL_AGREES && verdict.replay_state == CRUMB_REPLAY_MET);
    cr_expect_float_eq(verdict.predicted_hit_rate, verdict.measured_hit_rate, 0.025,
                       "model %f, measured %f", verdict.predicted_hit_rate,
                       verdict.measured_hit_rate);
    cr_expect_float_eq(verdict.replay_hit_rate, verdict.measured_hit_rate, 0.025,
                       "replay %f, measured %f", verdict.replay_hit_rate,
                       verdict.measured_hit_rate);
    cr_expect_gt(verdict.measured_hit_rate, 0.3);
}

Test(predictions, there_is_a_verdict_in_a_minute_whether_the_store_is_full_or_filling)
{
    const uint64_t sizes[] = {1000, 100000};
    for (size_t i = 0; i < CRUMB_LENGTH(sizes); i++) {
        struct scene scene = open_scene(sizes[i], independent);
        struct crumb_snapshot early = play(&scene, 1);
        cr_expect_float_eq(early.model.measured_hit_rate,
                           (double)early.stats.values[CRUMB_STAT_HITS] / 1000, 0.005);
        expect_both_to_hold(play(&scene, 46).model);
        cr_expect_eq(rig_stat(scene.rig, CRUMB_STAT_EVICTED) > 0, sizes[i] < NAMES);
        close_scene(&scene);
    }
}

Test(predictions, there_is_a_verdict_in_a_minute_under_every_placement)
{
    const struct crumb_placement placements[] = {
        {.kind = CRUMB_PLACE_EDGE},
        {.kind = CRUMB_PLACE_DOWN},
        {.kind = CRUMB_PLACE_PROBABILISTIC, .probability = 0.2}};
    for (size_t i = 0; i < CRUMB_LENGTH(placements); i++) {
        struct scene scene = open_scene(i == 1 ? 500 : 100000, independent);
        scene.rig->config.placement = placements[i];
        expect_both_to_hold(play(&scene, 47).model);
        close_scene(&scene);
    }
}

Test(predictions, a_stream_is_beyond_the_model_even_in_a_filling_store_but_not_beyond_the_replay)
{
    const uint64_t sizes[] = {100, 100000};
    for (size_t i = 0; i < CRUMB_LENGTH(sizes); i++) {
        struct scene scene = open_scene(sizes[i], live_stream);
        struct crumb_snapshot snapshot = play(&scene, 47);
        cr_expect_eq(snapshot.model.state, CRUMB_MODEL_DIVERGES);
        cr_expect_eq(snapshot.model.replay_state, CRUMB_REPLAY_MET);
        cr_expect_float_eq(snapshot.model.measured_hit_rate, 0.75, 0.02);
        cr_expect_float_eq(snapshot.model.replay_hit_rate, 0.75, 0.02);
        cr_expect_eq(snapshot.recency_ticks > 0, sizes[i] == 100);
        close_scene(&scene);
    }
}

Test(predictions, a_router_whose_data_is_stale_falls_short_of_its_replay_until_that_is_mended)
{
    struct scene scene = open_scene(100, independent);
    scene.must_be_fresh = true;
    struct crumb_verdict verdict = play(&scene, 4).model;
    cr_expect_eq(verdict.replay_state, CRUMB_REPLAY_SHORT);
    cr_expect(verdict.measured_hit_rate == 0 && verdict.replay_hit_rate > 0.2);
    scene.must_be_fresh = false;
    cr_expect_eq(play(&scene, 33).model.replay_state, CRUMB_REPLAY_MET);
    close_scene(&scene);
}

/* Of a store of full size, which is given every name. */
static double simulate(struct scene scene, const struct crumb_policy_config *policy, double objects,
                       uint32_t requests)
{
    struct crumb_ghost_store *store = crumb_ghost_store_create(
        policy, &(struct crumb_store_config){.objects = (uint64_t)objects}, UINT32_MAX, 1);
    uint32_t hits = 0;
    for (; scene.requests < requests; scene.requests++) {
        uint32_t name = scene.next_name(&scene);
        if (crumb_ghost_store_request(store, name, scene.requests * CRUMB_MS) == CRUMB_GHOST_HIT)
            hits++;
        else
            crumb_ghost_store_offer(store, name, scene.requests * CRUMB_MS);
    }
    crumb_ghost_store_free(store);
    return (double)hits / requests;
}

Test(predictions, the_curve_is_what_stores_of_the_other_sizes_get)
{
    const struct crumb_policy_config policies[] = {default_policy,
                                                   {.kind = CRUMB_POLICY_LRU, .rate = 1}};
    for (size_t i = 0; i < CRUMB_LENGTH(policies); i++) {
        struct scene scene = open_scene(800, stream_and_pages);
        const struct scene start = scene;
        scene.rig->config.policy = policies[i];
        struct crumb_curve curve = play(&scene, 40).curve;
        for (unsigned scale = 0; scale < CRUMB_CURVE_SCALES; scale++) {
            double full = simulate(start, &policies[i], 800 * crumb_curve_scale(scale), 40000);
            cr_expect_float_eq(curve.hit_rates[scale], full, 0.02, "%f for %f at scale %g",
                               curve.hit_rates[scale], full, crumb_curve_scale(scale));
        }
        cr_expect_gt(curve.hit_rates[CRUMB_CURVE_SCALES - 1], curve.hit_rates[0] + 0.3);
        close_scene(&scene);
    }
}
