/* Times as traces spell them. */
#pragma once

#include "tools/study/trace/description.h"

/* A number such as 807256800, 12.5, 12,5, 1.2e9 or 807,256,800. Only `1,234` can be read in two
 * ways, and `comma_groups` says which. */
bool crumb_parse_number(struct crumb_bytes text, bool comma_groups, long double *number);

#define CRUMB_DAY_NS (86400 * CRUMB_SECOND)

/* Times since 1970 show their unit by their size. Smaller numbers are seconds. */
static inline uint64_t crumb_unit_of_time(long double time)
{
    return time >= 1e17L ? 1 : time >= 1e14L ? CRUMB_US : time >= 1e11L ? CRUMB_MS : CRUMB_SECOND;
}

struct crumb_date {
    int64_t time_ns; /* since 1970; since midnight if there is only a time of day */
    /* In a date such as 01/02/2024, its first two numbers. Otherwise 0. */
    unsigned first, second;
};

/* A date, a time of day, or both. With CRUMB_DATES_AUTO, the day is first if it can be. */
bool crumb_parse_date(struct crumb_bytes text, enum crumb_date_order order,
                      struct crumb_date *date);
