#include <crumb/config/value.h>

#include <criterion/criterion.h>

struct spelling {
    const char *text;
    uint64_t expected;
};

static void expect_spellings(const struct crumb_value *value, const struct spelling *good,
                             const char *const *bad)
{
    struct crumb_error error;
    for (; good->text != NULL; good++) {
        cr_assert(crumb_value_parse(value, "key", good->text, &error), "%s", error.text);
        cr_expect_eq(*(uint64_t *)value->to, good->expected, "%s", good->text);
    }
    for (; *bad != NULL; bad++) {
        cr_assert_not(crumb_value_parse(value, "key", *bad, &error), "%s", *bad);
        cr_expect_eq(error.exit_code, CRUMB_EXIT_BAD_INPUT);
    }
}

Test(value, integers_are_exact_to_64_bits)
{
    uint64_t to;
    const struct crumb_value value = CRUMB_INTEGER(&to, 0, UINT64_MAX);
    const struct spelling good[] = {
        {"0", 0}, {"1_000", 1000}, {"1e6", 1000000}, {"18446744073709551615", UINT64_MAX}, {0},
    };
    const char *const bad[] = {"",   "-1",  "1.5",  "1,000", "18446744073709551616",
                               "_1", "nan", "0x10", "3 4",   NULL};
    expect_spellings(&value, good, bad);
}

Test(value, sizes_take_binary_and_decimal_units)
{
    uint64_t to;
    const struct crumb_value value = CRUMB_SIZE(&to, 1, 2e9);
    const struct spelling good[] = {
        {"256MiB", 268435456},
        {"1.5 KiB", 1536},
        {"2GB", 2000000000},
        {"77", 77},
        {"1g", 1073741824},
        {"256M", 268435456},
        {"64k", 65536},
        {"512Mi", 536870912},
        {"1gb", 1000000000},
        {"3 mib", 3145728},
        {0},
    };
    const char *const bad[] = {"MiB", "1x", "1gg", "2g", "2GiB", "0", "-1KiB", "1e999B", NULL};
    expect_spellings(&value, good, bad);
}

Test(value, a_time_other_than_zero_needs_its_unit)
{
    uint64_t to;
    const struct crumb_value value = CRUMB_DURATION(&to, 0, 3600e9);
    const struct spelling good[] = {
        {"5ms", 5000000},     {"0.25s", 250000000},        {"2min", 120000000000},    {"0", 0},
        {"5m", 300000000000}, {"10 seconds", 10000000000}, {"0.025d", 2160000000000}, {0},
    };
    const char *const bad[] = {"5", "5M", "2h", "1,5s", NULL};
    expect_spellings(&value, good, bad);
}

Test(value, a_suggestion_is_the_nearest_word_or_else_all)
{
    struct crumb_suggestion near = {.wrong = "uppre"};
    struct crumb_suggestion far = {.wrong = "colour"};
    const char *const words[] = {"lower", "upper", "cap"};
    for (size_t i = 0; i < CRUMB_LENGTH(words); i++) {
        crumb_suggestion_add(&near, words[i]);
        crumb_suggestion_add(&far, words[i]);
    }
    struct crumb_string said = crumb_suggestion_format(&near);
    cr_expect_str_eq(said.text, "did you mean upper?");
    said = crumb_suggestion_format(&far);
    cr_expect_str_eq(said.text, "use one of lower, upper, cap");
}
