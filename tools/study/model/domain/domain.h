/* One domain: from the requests that enter it to its routers' stores, and on to those that leave.
 */
#pragma once

#include "tools/study/model/names/classes.h"
#include "tools/study/model/time/transient.h"
#include "waiting.h"

#include <crumb/check/model/cache.h>

/* Where the last solution for a domain ended, which saves the next one most of its rounds. It
 * starts as zeros. */
struct crumb_domain_start {
    double rate, room;
};

/* A tier's settings, and the state of whichever of its domains was last solved. */
struct crumb_domain_model {
    const struct crumb_scenario *scenario;
    const struct crumb_classes *classes;
    unsigned tier;
    struct crumb_search_model search;
    struct crumb_cache_model *cache;
    struct crumb_counter_curve counted;  /* the chance that a counter is above 0 */
    struct crumb_transients *transients; /* NULL takes every stream for a Poisson one */
    const struct crumb_reply *replies;   /* by class; NULL if they make no difference */
    bool counts_waiting;                 /* or else replies take no time */
    struct crumb_domain_start *start;    /* may be NULL */

    uint32_t routers;
    struct crumb_policy_config policy; /* with the rate that `auto` comes to */
    double requests;                   /* a second, at each router */
    double counters;
    struct crumb_fate *fates; /* by class */
};

/* The caller frees `domain`, also after a failure. */
bool crumb_domain_model_init(struct crumb_domain_model *domain,
                             const struct crumb_scenario *scenario, unsigned tier,
                             const struct crumb_classes *classes, struct crumb_error *error);
void crumb_domain_model_free(struct crumb_domain_model *domain);

/* `arrivals` are by class. */
void crumb_domain_model_solve(struct crumb_domain_model *domain, uint32_t routers,
                              const struct crumb_stream *arrivals);
struct crumb_stream crumb_domain_model_misses(struct crumb_domain_model *domain, size_t class,
                                              const struct crumb_stream *arrivals);
