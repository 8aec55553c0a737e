#include "quantities.h"
#include "tools/study/input/row.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define MOST_DELAY_NS (60.0 * CRUMB_SECOND)
#define MOST_BITS_PER_SECOND 1e18

struct amount {
    double number; /* NAN if there is none */
    struct crumb_string unit;
};

static struct amount amount_of(struct crumb_bytes text, const char *unit)
{
    text = crumb_trim(text);
    struct crumb_string copy = crumb_sprintf("%.*s", (int)CRUMB_MIN(text.size, 64), text.at);
    char *comma = strchr(copy.text, ','), *end;
    if (comma != NULL && (strspn(comma + 1, "0123456789") != 3 || copy.text[0] == '0'))
        *comma = '.'; /* 1,500 could be either, and so is not read */
    double number = strtod(copy.text, &end);
    bool is_number =
        isdigit((unsigned char)copy.text[0]) || (copy.text[0] == '.' && end > copy.text);
    end += strspn(end, " ");
    return (struct amount){is_number ? number : NAN,
                           crumb_sprintf("%s", *end != '\0' ? end : unit)};
}

/* NAN if it is no unit of time. */
static double nanoseconds_in(const char *unit)
{
    static const struct {
        const char *name;
        double ns;
    } units[] = {{"ns", 1},   {"us", 1e3},   {"\u00b5s", 1e3}, {"usec", 1e3},
                 {"ms", 1e6}, {"msec", 1e6}, {"s", 1e9},       {"sec", 1e9}};
    for (size_t i = 0; i < CRUMB_LENGTH(units); i++) {
        if (strcasecmp(unit, units[i].name) == 0)
            return units[i].ns;
    }
    return NAN;
}

/* NAN if it is no unit of bandwidth. As in ns-3, a capital B is a byte. */
static double bits_per_second_in(const char *unit)
{
    static const char prefixes[] = "kmgt";
    const char *prefix = *unit != '\0' ? strchr(prefixes, tolower((unsigned char)*unit)) : NULL;
    double scale = 1;
    if (prefix != NULL) {
        bool binary = unit[1] == 'i';
        scale = pow(binary ? 1024 : 1000, (double)(prefix - prefixes + 1));
        unit += 1 + binary;
    }
    if (strcmp(unit, "Bps") == 0 || strcmp(unit, "B/s") == 0)
        return 8 * scale;
    static const char *const endings[] = {"bps", "b/s", "bit/s", "bit", "bits/s"};
    for (size_t i = 0; i < CRUMB_LENGTH(endings); i++) {
        if (strcasecmp(unit, endings[i]) == 0)
            return scale;
    }
    return prefix != NULL && *unit == '\0' ? scale : NAN;
}

bool crumb_read_link_delay(struct crumb_bytes text, const char *unit, struct crumb_link_spec *spec,
                           struct crumb_error *error)
{
    struct amount amount = amount_of(text, unit);
    double ns = amount.number * nanoseconds_in(amount.unit.text);
    if (!(ns <= MOST_DELAY_NS))
        return crumb_reject(error, "\"%.40s\" is not a delay of up to 60 s; write one such as 10ms",
                            crumb_escape_terminal(text).text);
    spec->has_delay = true;
    spec->delay_ns = (uint64_t)llround(ns);
    return true;
}

bool crumb_read_link_bandwidth(struct crumb_bytes text, const char *unit,
                               struct crumb_link_spec *spec, struct crumb_error *error)
{
    struct amount amount = amount_of(text, unit);
    double bits_per_second = amount.number * bits_per_second_in(amount.unit.text);
    if (!(bits_per_second >= 1 && bits_per_second <= MOST_BITS_PER_SECOND))
        return crumb_reject(error, "\"%.40s\" is not a bandwidth; write one such as 10Mbps",
                            crumb_escape_terminal(text).text);
    spec->bits_per_second = bits_per_second;
    return true;
}

struct crumb_quantity crumb_quantity_named(struct crumb_bytes name)
{
    static const struct {
        const char *name;
        struct crumb_quantity quantity;
    } known[] = {
        {"delay", {CRUMB_QUANTITY_DELAY, ""}},
        {"latency", {CRUMB_QUANTITY_DELAY, ""}},
        {"bandwidth", {CRUMB_QUANTITY_BANDWIDTH, ""}},
        {"capacity", {CRUMB_QUANTITY_BANDWIDTH, ""}},
        {"bw", {CRUMB_QUANTITY_BANDWIDTH, ""}},
        {"LinkSpeedRaw", {CRUMB_QUANTITY_BANDWIDTH, "bps"}}, /* the Topology Zoo's */
    };
    struct crumb_string text = crumb_sprintf("%.*s", (int)CRUMB_MIN(name.size, 64), name.at);
    for (size_t i = 0; i < CRUMB_LENGTH(known); i++) {
        struct crumb_quantity quantity = known[i].quantity;
        if (strncasecmp(text.text, known[i].name, strlen(known[i].name)) != 0)
            continue;
        char *unit = text.text + strlen(known[i].name);
        unit += strspn(unit, " _-([");
        unit[strcspn(unit, ")]")] = '\0';
        if (*unit == '\0')
            return quantity;
        if (!isnan((quantity.kind == CRUMB_QUANTITY_DELAY ? nanoseconds_in
                                                          : bits_per_second_in)(unit))) {
            memcpy(quantity.unit, unit, strlen(unit) + 1); /* no known unit is longer */
            return quantity;
        }
    }
    return (struct crumb_quantity){0};
}

void crumb_quantity_read(const struct crumb_quantity *quantity, struct crumb_bytes text,
                         struct crumb_link_spec *spec)
{
    struct crumb_error not_one;
    const char *unit = quantity->unit;
    if (quantity->kind == CRUMB_QUANTITY_DELAY)
        crumb_read_link_delay(text, *unit != '\0' ? unit : "ms", spec, &not_one);
    if (quantity->kind == CRUMB_QUANTITY_BANDWIDTH) {
        const char *usual = amount_of(text, "").number >= 1e6 ? "bps" : "Mbps";
        crumb_read_link_bandwidth(text, *unit != '\0' ? unit : usual, spec, &not_one);
    }
}
