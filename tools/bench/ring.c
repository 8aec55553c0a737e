/* The cases that measure a rate over net_ring: hits, misses and walker steps. */
#include "stand.h"

#define REFERENCE_NAMES 1000000

/* One run of the responder and one of the router. */
static bool run_beside_responder(struct crumb_bench *bench, struct crumb_stand *stand, double *rate,
                                 struct crumb_error *error)
{
    double responder_rate;
    if (!crumb_stand_time_responder(stand, bench->time_ns, &responder_rate, error) ||
        !crumb_stand_time_router(stand, bench->time_ns, rate, error))
        return false;
    crumb_record_rates(&bench->figures, *rate, responder_rate);
    return true;
}

/* Which share of a run's requests had one outcome. */
struct share {
    const char *key, *label;
    enum crumb_stat part, whole;
};

static bool run_with_share(struct crumb_bench *bench, struct crumb_stand *stand,
                           const struct share *share, double *rate, struct crumb_error *error)
{
    uint64_t part = crumb_stand_stat(stand, share->part);
    uint64_t whole = crumb_stand_stat(stand, share->whole);
    if (!run_beside_responder(bench, stand, rate, error))
        return false;
    part = crumb_stand_stat(stand, share->part) - part;
    whole = crumb_stand_stat(stand, share->whole) - whole;
    crumb_record(&bench->figures, share->key, share->label, CRUMB_RATIO,
                 (double)part / (double)whole);
    return true;
}

/* With several workers the router is also set beside one worker, and otherwise, with more than a
 * million names, beside a million. */
static bool run_hits(struct crumb_bench *bench, struct crumb_stand *stand,
                     struct crumb_stand *smaller, struct crumb_error *error)
{
    static const struct share hits = {"hit_rate", "Hit rate", CRUMB_STAT_HITS, CRUMB_STAT_REQUESTS};
    double rate, smaller_rate;
    if (!run_with_share(bench, stand, &hits, &rate, error))
        return false;
    if (smaller == NULL)
        return true;
    if (!crumb_stand_time_router(smaller, bench->time_ns, &smaller_rate, error))
        return false;
    bool workers = bench->workers > 1;
    crumb_record(&bench->figures, workers ? "one_worker_rate" : "million_names_rate",
                 workers ? "Crumb, one worker" : "Crumb, a million names", CRUMB_PER_SECOND,
                 smaller_rate);
    crumb_record(&bench->figures, workers ? "one_worker_ratio" : "million_names_ratio",
                 workers ? "Crumb / one worker" : "Crumb / a million names", CRUMB_RATIO,
                 rate / smaller_rate);
    if (!workers)
        return true;
    double one_rate, all_rate = crumb_stand_time_all_responders(stand, bench->time_ns);
    if (!crumb_stand_time_responder(stand, bench->time_ns, &one_rate, error))
        return false;
    crumb_record(&bench->figures, "one_responder_ratio", "As many responders / one", CRUMB_RATIO,
                 all_rate / one_rate);
    return true;
}

bool crumb_bench_hit(struct crumb_bench *bench, struct crumb_error *error)
{
    struct crumb_stand_plan plan = {.names = bench->names, .workers = bench->workers};
    struct crumb_stand *stand = crumb_stand_open(bench, &plan, error);
    struct crumb_stand *smaller = NULL;
    bool good = stand != NULL;
    if (good && (plan.workers > 1 || plan.names > REFERENCE_NAMES)) {
        plan.names = plan.workers > 1 ? plan.names : REFERENCE_NAMES;
        plan.workers = 1;
        smaller = crumb_stand_open(bench, &plan, error);
        good = smaller != NULL;
    }
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_hits(bench, stand, smaller, error);
    crumb_stand_close(smaller);
    crumb_stand_close(stand);
    return good;
}

static bool run_all(struct crumb_bench *bench, const struct crumb_stand_plan *plan,
                    const struct share *share, struct crumb_error *error)
{
    struct crumb_stand *stand = crumb_stand_open(bench, plan, error);
    bool good = stand != NULL && (plan->walkers || crumb_stand_overfill(stand, error));
    double rate;
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_with_share(bench, stand, share, &rate, error);
    crumb_stand_close(stand);
    return good;
}

bool crumb_bench_miss(struct crumb_bench *bench, struct crumb_error *error)
{
    static const struct share evictions = {"eviction_share", "Evictions / requests",
                                           CRUMB_STAT_EVICTED, CRUMB_STAT_REQUESTS};
    struct crumb_stand_plan plan = {.workers = 1, .store_bytes = bench->store_bytes};
    return run_all(bench, &plan, &evictions, error);
}

bool crumb_bench_search(struct crumb_bench *bench, struct crumb_error *error)
{
    static const struct share steps = {"passed_on_share", "Walkers passed on / received",
                                       CRUMB_STAT_WALKERS_SENT, CRUMB_STAT_WALKERS_RECEIVED};
    struct crumb_stand_plan plan = {
        .workers = 1, .store_bytes = bench->store_bytes, .walkers = true};
    return run_all(bench, &plan, &steps, error);
}
