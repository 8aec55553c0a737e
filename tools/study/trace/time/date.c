/* Dates come in too many spellings to list, so this collects their parts in any order. */
#include "times.h"

#include <ctype.h>
#include <strings.h>
#include <time.h>

#define FIRST_YEAR 1900
#define LAST_YEAR 2200

struct parts {
    const uint8_t *at, *end;
    unsigned numbers[3], digits[3], count; /* of the date */
    bool dotted;
    unsigned month; /* from its name, or 0 */
    bool has_clock;
    unsigned hour, minute, second, nanoseconds;
    int zone_minutes;
};

static bool next_is(const struct parts *parts, const char *bytes)
{
    return parts->at + 1 < parts->end && *parts->at != 0 && strchr(bytes, *parts->at) != NULL &&
           isdigit(parts->at[1]);
}

static unsigned digits_ahead(const struct parts *parts)
{
    const uint8_t *at = parts->at;
    while (at < parts->end && isdigit(*at))
        at++;
    return (unsigned)(at - parts->at);
}

static unsigned take_digits(struct parts *parts, unsigned most)
{
    unsigned value = 0;
    for (; most > 0 && parts->at < parts->end && isdigit(*parts->at); most--)
        value = 10 * value + (unsigned)(*parts->at++ - '0');
    return value;
}

/* 9:30, 09:30:15.25, or 093015 */
static void take_clock(struct parts *parts)
{
    parts->has_clock = true;
    parts->hour = take_digits(parts, 2);
    parts->at += next_is(parts, ":");
    parts->minute = take_digits(parts, 2);
    parts->at += next_is(parts, ":");
    parts->second = take_digits(parts, 2);
    if (!next_is(parts, ".,"))
        return;
    parts->at++;
    for (unsigned scale = CRUMB_SECOND / 10; digits_ahead(parts) > 0; scale /= 10)
        parts->nanoseconds += scale * take_digits(parts, 1);
}

/* +02, +0200 or +02:00 */
static void take_zone(struct parts *parts)
{
    int sign = *parts->at++ == '-' ? -1 : 1;
    unsigned minutes = 60 * take_digits(parts, 2);
    parts->at += next_is(parts, ":");
    parts->zone_minutes = sign * (int)(minutes + take_digits(parts, 2));
}

static void add_number(struct parts *parts, unsigned digits)
{
    parts->digits[parts->count] = digits;
    parts->numbers[parts->count++] = take_digits(parts, digits);
}

static bool take_number(struct parts *parts)
{
    unsigned digits = digits_ahead(parts);
    bool colon = parts->at + digits < parts->end && parts->at[digits] == ':';
    if (!parts->has_clock && ((digits <= 2 && colon) || (digits == 6 && parts->count == 3))) {
        take_clock(parts);
    } else if (parts->count == 0 && (digits == 8 || digits == 14)) {
        add_number(parts, 4);
        add_number(parts, 2);
        add_number(parts, 2);
    } else if (parts->count < 3 && digits <= 4) {
        add_number(parts, digits);
        parts->dotted |= next_is(parts, ".");
    } else {
        return false;
    }
    return true;
}

/* The place in `words` of the one that `word` is, or is at least `least` letters of; or -1. */
static int find_word(struct crumb_bytes word, const char *words, size_t least)
{
    for (int place = 0; *words != '\0'; place++) {
        size_t size = strcspn(words, " ");
        if (word.size <= size && word.size >= CRUMB_MIN(least, size) &&
            strncasecmp(words, (const char *)word.at, word.size) == 0)
            return place;
        words += size + (words[size] == ' ');
    }
    return -1;
}

static bool take_word(struct parts *parts)
{
    static const int zone_hours[] = {-5, -4, -6, -5, -7, -6, -8, -7, 1, 2, 1, 9};
    struct crumb_bytes word = {parts->at, 0};
    for (; parts->at < parts->end && isalpha(*parts->at); parts->at++)
        word.size++;
    int month = find_word(word,
                          "january february march april may june july august september october "
                          "november december",
                          3);
    if (month >= 0 && parts->month == 0) {
        parts->month = (unsigned)month + 1;
        return true;
    }
    int half = find_word(word, "am pm", 2);
    if (half >= 0 && parts->has_clock && parts->hour <= 12) {
        parts->hour = parts->hour % 12 + 12 * (unsigned)half;
        return true;
    }
    int zone = find_word(word, "est edt cst cdt mst mdt pst pdt cet cest bst jst", 4);
    if (zone >= 0)
        parts->zone_minutes = 60 * zone_hours[zone];
    return zone >= 0 || find_word(word,
                                  "t z utc gmt st nd rd th at of monday tuesday wednesday thursday "
                                  "friday saturday sunday",
                                  3) >= 0;
}

static bool take_parts(struct parts *parts)
{
    bool good = true;
    while (good && parts->at < parts->end) {
        if (parts->has_clock && parts->count >= 1 && next_is(parts, "+-") &&
            (parts->count + (parts->month != 0) == 3 || parts->at[-1] == ' '))
            take_zone(parts);
        else if (isdigit(*parts->at))
            good = take_number(parts);
        else if (isalpha(*parts->at))
            good = take_word(parts);
        else if (parts->end - parts->at >= 3 && memcmp(parts->at, "\u202f", 3) == 0)
            parts->at += 3; /* the narrow space that newer systems put before AM and PM */
        else if (*parts->at != 0 && strchr(" /\\-.,:[]_", *parts->at) != NULL)
            parts->at++;
        else
            good = false;
    }
    return good;
}

static bool find_day(const struct parts *parts, enum crumb_date_order order, struct tm *day,
                     struct crumb_date *date)
{
    const unsigned *numbers = parts->numbers;
    if (parts->count + (parts->month != 0) != 3)
        return false;
    bool year_first = parts->digits[0] == 4;
    unsigned last = parts->count - 1, year_at = year_first ? 0 : last;
    unsigned month = parts->month != 0 ? parts->month : numbers[1];
    unsigned day_of_month = numbers[year_first ? last : 0], year = numbers[year_at];
    if (parts->month == 0 && !year_first) {
        if (!parts->dotted) { /* those who write dots put the day first */
            date->first = numbers[0];
            date->second = numbers[1];
        }
        if (order == CRUMB_DATES_MONTH_FIRST || (order == CRUMB_DATES_AUTO && month > 12)) {
            month = numbers[0];
            day_of_month = numbers[1];
        }
    }
    if (parts->digits[year_at] == 2)
        year += year < 69 ? 2000 : 1900; /* as POSIX has it */
    *day = (struct tm){
        .tm_year = (int)year - 1900, .tm_mon = (int)month - 1, .tm_mday = (int)day_of_month};
    return year >= FIRST_YEAR && year <= LAST_YEAR && month >= 1 && month <= 12;
}

bool crumb_parse_date(struct crumb_bytes text, enum crumb_date_order order, struct crumb_date *date)
{
    struct parts parts = {.at = text.at, .end = text.at + text.size};
    *date = (struct crumb_date){0};
    /* A path such as /2024/01/02 is a name. */
    if (text.size == 0 || *text.at == '/' || !take_parts(&parts) || parts.hour > 24 ||
        parts.minute > 59 || parts.second > 60)
        return false;
    int64_t seconds = 3600 * parts.hour + 60 * parts.minute + parts.second;
    if (!parts.has_clock || parts.count > 0 || parts.month != 0) {
        struct tm day;
        if (!find_day(&parts, order, &day, date))
            return false;
        int day_of_month = day.tm_mday;
        seconds += timegm(&day);
        if (day.tm_mday != day_of_month)
            return false;
    }
    date->time_ns =
        (seconds - INT64_C(60) * parts.zone_minutes) * (int64_t)CRUMB_SECOND + parts.nanoseconds;
    return true;
}
