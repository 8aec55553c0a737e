/* Requests per name and per slice of time, for a sample of the names: those whose hash is at most
 * `limit`. A full table lowers its limit, so its memory is fixed. Zeroed memory is an empty one.
 */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

#define CRUMB_NAME_COUNTS_COLUMNS 12

struct crumb_counted_name {
    uint64_t hash;
    uint32_t next; /* in its chain: an index plus one, or 0 */
    uint32_t requests[CRUMB_NAME_COUNTS_COLUMNS];
};

struct crumb_name_counts {
    uint64_t limit;
    uint32_t count;
    uint32_t chains[CRUMB_CHECK_NAMES];
    struct crumb_counted_name names[CRUMB_CHECK_NAMES];
};

/* May lower the limit, which removes names and moves others. */
void crumb_name_counts_add(struct crumb_name_counts *name_counts, uint64_t hash, unsigned column,
                           uint32_t requests);

/* The last name takes its place. */
void crumb_name_counts_remove(struct crumb_name_counts *name_counts, uint32_t index);
