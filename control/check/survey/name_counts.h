/* Requests per name and per slice of time, for a sample of the names: those whose hash is at most
 * `limit`. Each request counts in a short slice and in a long one. A full table lowers its limit,
 * so its memory is fixed. Zeroed memory is an empty one. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

/* Slice number n is in column n modulo this. */
#define CRUMB_NAME_COUNTS_COLUMNS 12

struct crumb_counted_name {
    uint64_t hash;
    uint32_t next; /* in its chain: an index plus one, or 0 */
    uint32_t short_slices[CRUMB_NAME_COUNTS_COLUMNS];
    uint32_t long_slices[CRUMB_NAME_COUNTS_COLUMNS];
};

struct crumb_name_counts {
    uint64_t limit;
    uint64_t short_slice, long_slice; /* the numbers of those that are being filled */
    uint32_t count;
    uint32_t chains[CRUMB_CHECK_NAMES];
    struct crumb_counted_name names[CRUMB_CHECK_NAMES];
};

/* May lower the limit, which removes names and moves others. */
void crumb_name_counts_add(struct crumb_name_counts *name_counts, uint64_t hash, uint32_t requests);

/* Removes the names above `limit`, and moves others. */
void crumb_name_counts_narrow(struct crumb_name_counts *name_counts, uint64_t limit);

/* The last name takes its place. */
void crumb_name_counts_remove(struct crumb_name_counts *name_counts, uint32_t index);
