/* Zipf popularity: the name of rank r, from 0, is asked for in proportion to (r + 1)^-exponent.
 * Draws take constant time (Walker's alias method), and 8 bytes a name. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>
#include <crumb/base/random.h>

struct crumb_zipf_column {
    uint32_t keep; /* of 2^32: how often the column's own rank is drawn */
    uint32_t alias;
};

struct crumb_zipf {
    uint32_t names;
    struct crumb_zipf_column *columns;
};

/* The sum of (r + 1)^-exponent over `count` ranks from `first`, in constant time. */
double crumb_zipf_weight(double exponent, uint64_t first, uint64_t count);

/* `names` is at least 1, and `exponent` at least 0. After success, the caller frees `zipf`. */
bool crumb_zipf_init(struct crumb_zipf *zipf, uint32_t names, double exponent,
                     struct crumb_error *error);
void crumb_zipf_free(struct crumb_zipf *zipf);

/* A rank below `names`. Threads may share `zipf`, each with its own `random`. */
static inline uint32_t crumb_zipf_draw(const struct crumb_zipf *zipf, struct crumb_random *random)
{
    /* The whole part of the product picks the column, and its fraction tosses the coin. */
    unsigned __int128 product = (unsigned __int128)crumb_random_next(random) * zipf->names;
    uint32_t rank = (uint32_t)(product >> 64);
    struct crumb_zipf_column column = zipf->columns[rank];
    /* No branch: it would be mispredicted, and keep the next draw's read from starting. */
    uint32_t keeps = -(uint32_t)((uint32_t)(product >> 32) < column.keep);
    return (rank & keeps) | (column.alias & ~keeps);
}

/* Starts to fetch the memory that a draw from `random` will read. */
static inline void crumb_zipf_expect(const struct crumb_zipf *zipf, struct crumb_random random)
{
    __builtin_prefetch(&zipf->columns[crumb_random_below(&random, zipf->names)]);
}
