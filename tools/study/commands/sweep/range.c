#include "range.h"

#include <math.h>
#include <stdio.h>

#define DEFAULT_POINTS 11
#define EVERY_WHOLE_NUMBER 20 /* a range of no more is not thinned */
#define LARGEST 1e15

static_assert(2 * CRUMB_RANGE_SMOOTH <= CRUMB_MAX_SWEEP_POINTS, "smoothing must fit");

static enum crumb_range_kind read_value(const char *text, double *number)
{
    struct crumb_error ignored;
    uint64_t whole;
    if (crumb_value_parse(&(struct crumb_value)CRUMB_NUMBER(number, 0, LARGEST), "", text,
                          &ignored))
        return CRUMB_RANGE_NUMBERS;
    if (!crumb_value_parse(&(struct crumb_value)CRUMB_DURATION(&whole, 0, UINT64_MAX / 2), "", text,
                           &ignored))
        return CRUMB_RANGE_WORDS;
    *number = (double)whole / CRUMB_SECOND;
    return CRUMB_RANGE_SECONDS;
}

static bool add_text(struct crumb_range *range, const char *text, size_t size,
                     struct crumb_error *error)
{
    if (range->count == CRUMB_MAX_SWEEP_POINTS)
        return crumb_reject(error, "--sweep lists more than %d values; use fewer",
                            CRUMB_MAX_SWEEP_POINTS);
    struct crumb_range_value *value = &range->values[range->count];
    if (size == 0 || size >= sizeof(value->text))
        return crumb_reject(error, "--sweep has a value that is empty, or longer than %zu bytes",
                            sizeof(value->text) - 1);
    memcpy(value->text, text, size);
    enum crumb_range_kind kind = read_value(value->text, &value->number);
    range->kind = range->count++ == 0 || kind == range->kind ? kind : CRUMB_RANGE_WORDS;
    return true;
}

static bool read_values(struct crumb_range *range, const char *text, struct crumb_error *error)
{
    const char *dots = strstr(text, "..");
    range->listed = dots == NULL || strchr(text, ',') != NULL;
    if (!range->listed)
        return add_text(range, text, (size_t)(dots - text), error) &&
               add_text(range, dots + 2, strlen(dots + 2), error);
    for (;; text++) {
        size_t size = strcspn(text, ",");
        if (!add_text(range, text, size, error))
            return false;
        text += size;
        if (*text == '\0')
            return true;
    }
}

bool crumb_range_parse(struct crumb_range *range, const char *text, bool logarithmic,
                       struct crumb_error *error)
{
    size_t key_size = strcspn(text, "=");
    *range = (struct crumb_range){.key = crumb_sprintf("%.*s", (int)key_size, text),
                                  .logarithmic = logarithmic};
    if (key_size == 0 || text[key_size] == '\0')
        return crumb_reject(error, "--sweep takes KEY=A..B or KEY=A,B,C, such as "
                                   "store.objects=100..1000");
    if (!read_values(range, text + key_size + 1, error))
        return false;
    if (range->kind == CRUMB_RANGE_WORDS && (!range->listed || logarithmic))
        return crumb_reject(error,
                            "--sweep %s: A..B and --log need numbers from 0 up, or else times that "
                            "each have a unit; list other values as A,B,C",
                            text);
    range->from = INFINITY;
    for (unsigned i = 0; i < range->count; i++) {
        if (range->kind == CRUMB_RANGE_WORDS)
            range->values[i].number = i;
        range->from = fmin(range->from, range->values[i].number);
        range->to = fmax(range->to, range->values[i].number);
    }
    if (!range->listed && range->values[0].number > range->values[1].number)
        return crumb_reject(error, "--sweep %s runs backwards; put the lower end first", text);
    return !logarithmic || range->from > 0 ||
           crumb_reject(error, "--log needs values above 0; raise the lowest in --sweep %s", text);
}

static struct crumb_range_value value_of(const struct crumb_range *range, double number)
{
    struct crumb_range_value value = {0};
    /* Four digits of the step between values, and so more for a narrow range far from 0. */
    int digits = (int)fmin(4 + fmax(log10(number / (range->to - range->from)), 0), 15);
    if (range->kind == CRUMB_RANGE_WHOLE_NUMBERS) {
        snprintf(value.text, sizeof(value.text), "%.0f", number);
    } else if (range->kind != CRUMB_RANGE_SECONDS) {
        snprintf(value.text, sizeof(value.text), "%.*g",
                 number >= 1e4 ? CRUMB_MAX(digits, (int)log10(number) + 1) : digits, number);
    } else {
        bool micro = number > 0 && number < 1e-3, milli = number >= 1e-3 && number < 1;
        snprintf(value.text, sizeof(value.text), "%.*g%s", digits + 3 * (number >= 1e4),
                 number * (micro   ? 1e6
                           : milli ? 1e3
                                   : 1),
                 micro   ? "us"
                 : milli ? "ms"
                         : "s");
    }
    read_value(value.text, &value.number);
    return value;
}

void crumb_range_fill(struct crumb_range *range, unsigned points, bool smooth)
{
    if (range->listed)
        return;
    const struct crumb_range_value first = range->values[0], last = range->values[1];
    double span = range->to - range->from;
    if (points == 0)
        points = range->kind == CRUMB_RANGE_WHOLE_NUMBERS && span < EVERY_WHOLE_NUMBER &&
                         !range->logarithmic
                     ? (unsigned)span + 1
                     : DEFAULT_POINTS;
    unsigned parts = smooth ? CRUMB_MAX(CRUMB_RANGE_SMOOTH / points, 1) : 1;
    unsigned steps = (points - 1) * parts;
    range->count = 1;
    for (unsigned step = 1; step <= steps; step++) {
        double along = (double)step / steps;
        double number = range->logarithmic ? first.number * pow(last.number / first.number, along)
                                           : first.number + span * along;
        struct crumb_range_value value = step < steps ? value_of(range, number) : last;
        struct crumb_range_value *before = &range->values[range->count - 1];
        value.in_between = step % parts != 0;
        if (value.number > before->number)
            range->values[range->count++] = value;
        else
            before->in_between &= value.in_between;
    }
}
