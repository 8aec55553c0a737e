#include <crumb/config/value.h>

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

struct unit {
    const char *name;
    double scale;
    bool printed;
};

/* The printed units of each table ascend. */
static const struct unit size_units[] = {
    {"B", 1, true},
    {"KiB", 0x1p10, true},
    {"MiB", 0x1p20, true},
    {"GiB", 0x1p30, true},
    {"TiB", 0x1p40, true},
    {"kB", 1e3, false},
    {"MB", 1e6, false},
    {"GB", 1e9, false},
    {"TB", 1e12, false},
    /* As nginx, Docker and systemd read them, and then Kubernetes. */
    {"k", 0x1p10, false},
    {"M", 0x1p20, false},
    {"G", 0x1p30, false},
    {"T", 0x1p40, false},
    {"Ki", 0x1p10, false},
    {"Mi", 0x1p20, false},
    {"Gi", 0x1p30, false},
    {"Ti", 0x1p40, false},
    {"bytes", 1, false},
    {"", 1, false},
    {0},
};
static const struct unit time_units[] = {
    {"ns", 1, true},         {"us", 1e3, true},        {"ms", 1e6, true},
    {"s", 1e9, true},        {"min", 60e9, true},      {"h", 3600e9, true},
    {"\u00b5s", 1e3, false}, {"\u03bcs", 1e3, false},  {"msec", 1e6, false},
    {"sec", 1e9, false},     {"second", 1e9, false},   {"seconds", 1e9, false},
    {"m", 60e9, false},      {"minute", 60e9, false},  {"minutes", 60e9, false},
    {"hour", 3600e9, false}, {"hours", 3600e9, false}, {"d", 86400e9, false},
    {"day", 86400e9, false}, {"days", 86400e9, false}, {0},
};
static const struct unit no_units[] = {{"", 1, true}, {0}};

/* Copies the number that `text` starts with, less the underscores between its digits. Returns what
 * follows it. */
static const char *take_numeral(const char *text, char *numeral, size_t capacity)
{
    size_t size = 0;
    for (; *text != '\0' && strchr("0123456789.eE+-_", *text) && size + 1 < capacity; text++) {
        if (*text != '_' || size == 0 || !isdigit((unsigned char)text[1]))
            numeral[size++] = *text;
    }
    numeral[size] = '\0';
    return text + strspn(text, " ");
}

static bool parse_amount(const char *text, const struct unit *units, double *amount)
{
    char numeral[64];
    const char *suffix = take_numeral(text, numeral, sizeof(numeral));
    char *end;
    double number = strtod(numeral, &end);
    if (end == numeral || *end != '\0')
        return false;
    /* In a time the case matters: to some programs 1M is a month. */
    int (*compare)(const char *, const char *) = units == size_units ? strcasecmp : strcmp;
    for (const struct unit *unit = units; unit->name != NULL; unit++) {
        if (compare(suffix, unit->name) == 0 || (number == 0 && *suffix == '\0')) {
            *amount = number * unit->scale;
            return isfinite(*amount);
        }
    }
    return false;
}

/* A double is exact only up to 2^53, and a seed may be larger. */
static bool parse_digits(const char *text, uint64_t *integer)
{
    char numeral[64];
    if (*take_numeral(text, numeral, sizeof(numeral)) != '\0' || !isdigit((unsigned char)*numeral))
        return false;
    char *end;
    errno = 0;
    *integer = strtoull(numeral, &end, 10);
    return *end == '\0' && errno == 0;
}

static bool in_range(const struct crumb_value *value, double amount)
{
    return amount >= value->least && amount <= value->most;
}

static bool parse_integer(const struct crumb_value *value, const char *text)
{
    uint64_t integer;
    if (!parse_digits(text, &integer)) {
        double amount;
        if (!parse_amount(text, no_units, &amount) || amount != floor(amount) || amount < 0 ||
            amount > 0x1p53)
            return false;
        integer = (uint64_t)amount;
    }
    if (!in_range(value, (double)integer))
        return false;
    if (value->kind == CRUMB_VALUE_UINT64)
        *(uint64_t *)value->to = integer;
    else if (integer <= UINT32_MAX)
        *(uint32_t *)value->to = (uint32_t)integer;
    else
        return false;
    return true;
}

static bool parse_number(const struct crumb_value *value, const char *text)
{
    double amount;
    if (!parse_amount(text, no_units, &amount) || !in_range(value, amount))
        return false;
    *(double *)value->to = amount;
    return true;
}

static bool parse_quantity(const struct crumb_value *value, const char *text,
                           const struct unit *units)
{
    double amount;
    if (!parse_amount(text, units, &amount) || !in_range(value, amount) || amount >= 0x1p63)
        return false;
    *(uint64_t *)value->to = (uint64_t)llround(amount);
    return true;
}

static bool parse_bool(const struct crumb_value *value, const char *text)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    for (size_t i = 0; i < CRUMB_LENGTH(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *(bool *)value->to = i % 2 == 1;
            return true;
        }
    }
    return false;
}

static bool parse_choice(const struct crumb_value *value, const char *text)
{
    for (unsigned i = 0; value->choices[i] != NULL; i++) {
        if (strcasecmp(text, value->choices[i]) == 0) {
            *(unsigned *)value->to = i;
            return true;
        }
    }
    return false;
}

static bool add_text(struct crumb_texts *texts, const char *text)
{
    if (texts->count == CRUMB_MAX_TEXTS)
        return false;
    texts->at[texts->count++] = text;
    return true;
}

static bool parse(const struct crumb_value *value, const char *text)
{
    switch (value->kind) {
    case CRUMB_VALUE_BOOL:
        return parse_bool(value, text);
    case CRUMB_VALUE_UINT32:
    case CRUMB_VALUE_UINT64:
        return parse_integer(value, text);
    case CRUMB_VALUE_NUMBER:
        return parse_number(value, text);
    case CRUMB_VALUE_SIZE:
        return parse_quantity(value, text, size_units);
    case CRUMB_VALUE_DURATION:
        return parse_quantity(value, text, time_units);
    case CRUMB_VALUE_CHOICE:
        return parse_choice(value, text);
    case CRUMB_VALUE_TEXT:
        *(const char **)value->to = text;
        return true;
    case CRUMB_VALUE_TEXTS:
        return add_text(value->to, text);
    case CRUMB_VALUE_OTHER:
        break;
    }
    return true;
}

bool crumb_value_parse(const struct crumb_value *value, const char *name, const char *text,
                       struct crumb_error *error)
{
    return parse(value, text) || crumb_reject(error, "%s is \"%.80s\", but must be %s", name, text,
                                              crumb_value_describe(value).text);
}

static struct crumb_string format_amount(double amount, const struct unit *units)
{
    const struct unit *unit = units;
    while (unit[1].printed && amount >= unit[1].scale)
        unit++;
    return crumb_sprintf("%.4g%s", amount / unit->scale, unit->name);
}

struct crumb_string crumb_size_format(uint64_t bytes)
{
    return format_amount((double)bytes, size_units);
}

struct crumb_string crumb_duration_format(uint64_t nanoseconds)
{
    return format_amount((double)nanoseconds, time_units);
}

struct crumb_string crumb_value_format(const struct crumb_value *value)
{
    switch (value->kind) {
    case CRUMB_VALUE_BOOL:
        return crumb_sprintf("%s", *(bool *)value->to ? "true" : "false");
    case CRUMB_VALUE_UINT32:
        return crumb_sprintf("%" PRIu32, *(uint32_t *)value->to);
    case CRUMB_VALUE_UINT64:
        return crumb_sprintf("%" PRIu64, *(uint64_t *)value->to);
    case CRUMB_VALUE_NUMBER:
        return crumb_sprintf("%.15g", *(double *)value->to);
    case CRUMB_VALUE_SIZE:
        return crumb_size_format(*(uint64_t *)value->to);
    case CRUMB_VALUE_DURATION:
        return crumb_duration_format(*(uint64_t *)value->to);
    case CRUMB_VALUE_CHOICE:
        return crumb_sprintf("%s", value->choices[*(unsigned *)value->to]);
    case CRUMB_VALUE_TEXT:
        if (*(const char **)value->to != NULL)
            return crumb_sprintf("%s", *(const char **)value->to);
        break;
    case CRUMB_VALUE_TEXTS:
    case CRUMB_VALUE_OTHER:
        break;
    }
    return (struct crumb_string){""};
}

static struct crumb_string describe_choices(const char *const *choices)
{
    struct crumb_string all = crumb_sprintf("%s", choices[0]);
    for (size_t i = 1; choices[i] != NULL; i++)
        all = crumb_sprintf("%s%s%s", all.text, choices[i + 1] ? ", " : " or ", choices[i]);
    return all;
}

struct crumb_string crumb_value_describe(const struct crumb_value *value)
{
    switch (value->kind) {
    case CRUMB_VALUE_BOOL:
        return crumb_sprintf("true or false");
    case CRUMB_VALUE_UINT32:
    case CRUMB_VALUE_UINT64:
        if (value->most >= 0x1p63)
            return crumb_sprintf("a whole number, %.0f or more, of 64 bits", value->least);
        return crumb_sprintf("a whole number from %.0f to %.0f", value->least, value->most);
    case CRUMB_VALUE_NUMBER:
        return crumb_sprintf("a number from %g to %g", value->least, value->most);
    case CRUMB_VALUE_SIZE:
        return crumb_sprintf("a size from %s to %s, in B, KiB, MiB, GiB, kB, MB or GB",
                             format_amount(value->least, size_units).text,
                             format_amount(value->most, size_units).text);
    case CRUMB_VALUE_DURATION:
        return crumb_sprintf("a time from %s to %s, with its unit: ns, us, ms, s, min, h or d",
                             format_amount(value->least, time_units).text,
                             format_amount(value->most, time_units).text);
    case CRUMB_VALUE_CHOICE:
        return describe_choices(value->choices);
    case CRUMB_VALUE_TEXTS:
        return crumb_sprintf("given at most %d times", CRUMB_MAX_TEXTS);
    case CRUMB_VALUE_TEXT:
    case CRUMB_VALUE_OTHER:
        break;
    }
    return crumb_sprintf("one piece of text");
}
