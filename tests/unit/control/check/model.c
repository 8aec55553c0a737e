#include <crumb/check/model/counter.h>
#include <crumb/study/workload/zipf.h>

#include <criterion/criterion.h>

static const struct crumb_policy_config thresholds[] = {
    {.upper = 1, .lower = 0, .cap = 1},       {.upper = 3, .lower = 0, .cap = 16},
    {.upper = 16, .lower = 15, .cap = 16},    {.upper = 500, .lower = 200, .cap = 1024},
    {.upper = 1024, .lower = 0, .cap = 1024},
};

static struct crumb_policy_config setting(size_t index)
{
    struct crumb_policy_config policy = thresholds[index / 2];
    policy.decay = index % 2 == 0 ? CRUMB_DECAY_PERIODIC : CRUMB_DECAY_EXPONENTIAL;
    return policy;
}

Test(model, the_chance_to_be_cached_rises_from_0_to_1_at_any_rate)
{
    for (size_t i = 0; i < 2 * CRUMB_LENGTH(thresholds); i++) {
        struct crumb_policy_config policy = setting(i);
        double last = crumb_counter_cached(&policy, 0);
        cr_assert(last == 0);
        for (int power = -1060; power <= 1024; power += abs(power) <= 8 ? 1 : 4) {
            double cached = crumb_counter_cached(&policy, ldexp(1, power));
            cr_assert(cached >= last - 1e-12 && cached <= 1, "setting %zu at 2^%d", i, power);
            last = cached;
        }
        cr_assert_float_eq(last, 1, 1e-12);
    }
}

Test(model, a_periodic_counter_of_one_is_cached_from_the_first_request_to_the_tick)
{
    struct crumb_policy_config policy = setting(0);
    for (int i = 1; i < 100; i++) {
        double rho = 0.7 * i;
        cr_assert_float_eq(crumb_counter_cached(&policy, rho), 1 - (1 - exp(-rho)) / rho, 1e-12);
    }
}

Test(model, the_curve_keeps_to_the_exact_value)
{
    for (size_t i = 0; i < 2 * CRUMB_LENGTH(thresholds); i++) {
        struct crumb_policy_config policy = setting(i);
        struct crumb_counter_curve curve;
        crumb_counter_curve_init(&curve, &policy);
        for (int step = -100; step <= 100; step++) {
            double rho = exp(sinh(step * 0.113) / 1024);
            cr_assert_float_eq(crumb_counter_curve_at(&curve, rho),
                               crumb_counter_cached(&policy, rho), 1e-5);
        }
    }
}

Test(zipf, draws_and_weights_follow_the_power_law)
{
    enum { NAMES = 1000, DRAWS = 500000 };
    const double exponents[] = {0, 0.8, 1, 2};
    for (size_t i = 0; i < CRUMB_LENGTH(exponents); i++) {
        struct crumb_zipf zipf;
        struct crumb_error error;
        struct crumb_random random = {i};
        unsigned drawn[NAMES] = {0};
        cr_assert(crumb_zipf_init(&zipf, NAMES, exponents[i], &error));
        for (unsigned draw = 0; draw < DRAWS; draw++)
            drawn[crumb_zipf_draw(&zipf, &random)]++;
        crumb_zipf_free(&zipf);

        double total = 0;
        for (unsigned rank = 1; rank <= NAMES; rank++)
            total += pow(rank, -exponents[i]);
        cr_assert_float_eq(crumb_zipf_weight(exponents[i], 0, NAMES), total, 1e-9 * total);
        for (unsigned rank = 1; rank <= NAMES; rank++) {
            double expected = DRAWS * pow(rank, -exponents[i]) / total;
            cr_assert_float_eq(drawn[rank - 1], expected, 5 * sqrt(expected) + 2);
        }
    }
}
