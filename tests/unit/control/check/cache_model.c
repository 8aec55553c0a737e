/* The model of one store against the store's own code under Poisson requests. */
#include <crumb/check/model/cache.h>
#include <crumb/store/ghost.h>
#include <crumb/study/workload/zipf.h>

#include <criterion/criterion.h>

enum { NAMES = 4000, OBJECTS = 200, WARM_UP = 200000, REQUESTS = 300000 };
#define REQUESTS_A_SECOND 1000.0
#define ZIPF 0.8

static double measure(const struct crumb_policy_config *policy)
{
    struct crumb_zipf zipf;
    struct crumb_error error;
    struct crumb_random random = {1};
    struct crumb_ghost_store *store = crumb_ghost_store_create(
        policy, &(struct crumb_store_config){.objects = OBJECTS}, NAMES, 1);
    cr_assert(store != NULL && crumb_zipf_init(&zipf, NAMES, ZIPF, &error));
    uint64_t now_ns = 0, hits = 0;
    for (unsigned i = 0; i < WARM_UP + REQUESTS; i++) {
        now_ns += (uint64_t)crumb_random_exponential(&random, CRUMB_SECOND / REQUESTS_A_SECOND);
        uint32_t name = crumb_zipf_draw(&zipf, &random);
        if (crumb_ghost_store_request(store, name, now_ns) == CRUMB_GHOST_HIT)
            hits += i >= WARM_UP;
        else
            crumb_ghost_store_offer(store, name, now_ns);
    }
    crumb_ghost_store_free(store);
    crumb_zipf_free(&zipf);
    return (double)hits / REQUESTS;
}

static void expect_agreement(struct crumb_policy_config policy, double tolerance)
{
    struct crumb_error error;
    struct crumb_cache_model *model = crumb_cache_model_create(&policy, &error);
    cr_assert(model != NULL);
    double total = crumb_zipf_weight(ZIPF, 0, NAMES), per_tick = REQUESTS_A_SECOND / policy.rate;
    for (unsigned rank = 1; rank <= NAMES; rank++)
        crumb_cache_model_add(model, per_tick * pow(rank, -ZIPF) / total, 1);
    crumb_cache_model_fit(model, OBJECTS, 0);
    double hit_rate = 0, stored = 0;
    for (unsigned rank = 1; rank <= NAMES; rank++) {
        double share = pow(rank, -ZIPF) / total;
        double cached = crumb_cache_model_at(model, per_tick * share);
        hit_rate += share * cached;
        stored += cached;
    }
    cr_expect(model->full);
    cr_expect_float_eq(stored, OBJECTS, 0.02 * OBJECTS, "%.1f stored at rate %g", stored,
                       policy.rate);
    double measured = measure(&policy);
    cr_expect_float_eq(hit_rate, measured, tolerance, "%.4f, but %.4f measured at rate %g",
                       hit_rate, measured, policy.rate);
    crumb_cache_model_free(model);
}

static struct crumb_policy_config counter(enum crumb_decay decay, uint32_t upper, uint32_t lower,
                                          double rate)
{
    return (struct crumb_policy_config){
        .upper = upper, .lower = lower, .cap = 16, .decay = decay, .rate = rate};
}

Test(cache_model, a_full_store_of_counters_hits_as_predicted)
{
    expect_agreement(counter(CRUMB_DECAY_PERIODIC, 1, 0, 0.3), 0.01);
    expect_agreement(counter(CRUMB_DECAY_PERIODIC, 1, 0, 1.5), 0.01);
    expect_agreement(counter(CRUMB_DECAY_PERIODIC, 4, 1, 0.2), 0.01);
    expect_agreement(counter(CRUMB_DECAY_EXPONENTIAL, 1, 0, 0.5), 0.01);
    expect_agreement(counter(CRUMB_DECAY_EXPONENTIAL, 3, 0, 0.3), 0.01);
}

Test(cache_model, a_store_too_small_for_the_names_at_cap_hits_as_predicted)
{
    expect_agreement(counter(CRUMB_DECAY_PERIODIC, 1, 0, 0.05), 0.02);
}

Test(cache_model, lru_and_full_stores_of_timers_hit_as_predicted)
{
    struct crumb_policy_config policy = {.kind = CRUMB_POLICY_LRU, .rate = 1};
    expect_agreement(policy, 0.01);
    policy.kind = CRUMB_POLICY_TTL;
    expect_agreement(policy, 0.01);
    policy.timer = CRUMB_TIMER_EXPONENTIAL;
    expect_agreement(policy, 0.015);
}

Test(cache_model, a_request_leaves_the_name_admitted_as_often_as_it_is_cached_or_at_the_threshold)
{
    /* With exponential decay, the flow up to `upper` is the flow down through `lower`. */
    for (int power = -6; power <= 6; power++) {
        struct crumb_policy_config policy = counter(CRUMB_DECAY_EXPONENTIAL, 5, 1, 1);
        double rho = exp2(power / 2.0), levels[17], admitted = 0;
        crumb_counter_after_request(&policy, rho, 0, levels);
        for (unsigned level = 0; level <= policy.cap; level++)
            admitted += levels[level];
        double lapses = levels[policy.lower + 2] / rho;
        cr_assert_float_eq(admitted, crumb_counter_cached(&policy, rho) + lapses, 1e-12);
    }
}
