/* How a store under Poisson requests forgets what happened to a name. The model uses this for what
 * a Poisson rate cannot say of a stream of misses: whether they come in clumps or keep apart. */
#pragma once

#include "recovery.h"

#include <crumb/check/model/cache.h>

/* The transients of one store at a time. The caller frees it with `free`. */
struct crumb_transients;

/* Widens a range of times to take in all on which this store forgets, at `rate` ticks a second. */
void crumb_transients_widen(const struct crumb_cache_model *cache, double rate,
                            double *shortest_seconds, double *longest_seconds);
struct crumb_transients *crumb_transients_create(double shortest_seconds, double longest_seconds,
                                                 struct crumb_error *error);
const struct crumb_lags *crumb_transients_lags(const struct crumb_transients *transients);

/* Turns to a store, as it was last fitted. */
void crumb_transients_follow(struct crumb_transients *transients, struct crumb_cache_model *cache,
                             double rate);

/* Fills in `after_miss` and `after_walker`. */
void crumb_transients_at(struct crumb_transients *transients, double rho,
                         struct crumb_transient *transient);
/* Gives what a crumb_transient has as `memory`. */
void crumb_transients_memory(struct crumb_transients *transients, double rho, double *memory);
