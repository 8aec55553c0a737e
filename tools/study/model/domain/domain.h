/* One domain: from the requests that enter it to its routers' stores, and on to those that leave.
 */
#pragma once

#include "search.h"
#include "tools/study/model/names/classes.h"
#include "tools/study/model/time/transient.h"

#include <crumb/check/model/cache.h>

/* The requests for one name that enter or leave a domain. */
struct crumb_stream {
    double rate;
    /* The rate of pairs of requests at each lag, less that of a Poisson stream. Independent streams
     * merge by adding these, and a share s of a stream has s^2 of them. */
    double pairs[CRUMB_LAGS];
};

/* What becomes of one name. Chances are of the requests that enter. */
struct crumb_fate {
    double rho;
    double stored; /* the share of the time that a router holds it */
    double local_hit;
    struct crumb_search_outcome search; /* after a local miss */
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
