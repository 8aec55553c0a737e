/* Requests per name and per slice of time, for a sample of the names: those whose hash is at most
 * `limit`. A full census lowers its limit, so its memory is fixed. Zeroed memory is an empty one.
 */
#pragma once

#include <crumb/base.h>
#include <crumb/limits.h>

#define CRUMB_CENSUS_COLUMNS 12

struct crumb_census_name {
    uint64_t hash;
    uint32_t next; /* in its chain: an index plus one, or 0 */
    uint32_t requests[CRUMB_CENSUS_COLUMNS];
};

struct crumb_census {
    uint64_t limit;
    uint32_t count;
    uint32_t chains[CRUMB_CHECK_NAMES];
    struct crumb_census_name names[CRUMB_CHECK_NAMES];
};

/* May lower the limit, which removes names and moves others. */
void crumb_census_count(struct crumb_census *census, uint64_t hash, unsigned column,
                        uint32_t requests);

/* The last name takes its place. */
void crumb_census_remove(struct crumb_census *census, uint32_t index);
