/* The cases that measure a rate over net_ring: the mix, hits, misses and walker steps. */
#include "dut.h"

#define REFERENCE_NAMES 1000000

/* A machine's speed drifts within a second, so the sides of a run take turns of about this long. */
#define SLICE_NS (100 * CRUMB_MS)

struct rates {
    double router, responder;
    double smaller;        /* if there is a second dut */
    double all_responders; /* with several workers */
};

static bool time_slice(const struct crumb_bench *bench, struct crumb_dut *dut,
                       struct crumb_dut *smaller, uint64_t time_ns, struct rates *rates,
                       struct crumb_error *error)
{
    if (bench->workers > 1)
        rates->all_responders = crumb_dut_time_all_responders(dut, time_ns);
    return crumb_dut_time_responder(dut, time_ns, &rates->responder, error) &&
           crumb_dut_time_router(dut, time_ns, &rates->router, error) &&
           (smaller == NULL || crumb_dut_time_router(smaller, time_ns, &rates->smaller, error));
}

static bool time_run(const struct crumb_bench *bench, struct crumb_dut *dut,
                     struct crumb_dut *smaller, struct rates *mean, struct crumb_error *error)
{
    const uint64_t slices = CRUMB_MAX(bench->time_ns / SLICE_NS, 1);
    *mean = (struct rates){0};
    for (uint64_t i = 0; i < slices; i++) {
        struct rates slice = {0};
        if (!time_slice(bench, dut, smaller, bench->time_ns / slices, &slice, error))
            return false;
        mean->router += slice.router / (double)slices;
        mean->responder += slice.responder / (double)slices;
        mean->smaller += slice.smaller / (double)slices;
        mean->all_responders += slice.all_responders / (double)slices;
    }
    return crumb_dut_verify(dut, error) && (smaller == NULL || crumb_dut_verify(smaller, error));
}

/* Which share of a run's requests had one outcome. */
struct share {
    const char *key, *label;
    enum crumb_stat part, whole;
};

static bool run_with_share(struct crumb_bench *bench, struct crumb_dut *dut,
                           struct crumb_dut *smaller, const struct share *share,
                           struct rates *rates, struct crumb_error *error)
{
    uint64_t part = crumb_dut_stat(dut, share->part);
    uint64_t whole = crumb_dut_stat(dut, share->whole);
    if (!time_run(bench, dut, smaller, rates, error))
        return false;
    crumb_record_rates(&bench->figures, rates->router, rates->responder);
    part = crumb_dut_stat(dut, share->part) - part;
    whole = crumb_dut_stat(dut, share->whole) - whole;
    crumb_record(&bench->figures, share->key, share->label, CRUMB_RATIO,
                 (double)part / (double)whole);
    return true;
}

static double skipped_share(struct crumb_dut *dut, uint64_t totals[2])
{
    const uint64_t skipped = crumb_dut_stat(dut, CRUMB_STAT_SEARCHES_SKIPPED) - totals[0];
    const uint64_t started = crumb_dut_stat(dut, CRUMB_STAT_SEARCHES) - totals[1];
    totals[0] += skipped;
    totals[1] += started;
    return skipped > 0 ? (double)skipped / (double)(skipped + started) : 0;
}

/* After a run at the peak: the searches that it skipped, and those skipped at half of its rate. */
static bool run_at_half(struct crumb_bench *bench, struct crumb_dut *dut, double peak,
                        uint64_t totals[2], struct crumb_error *error)
{
    crumb_record(&bench->figures, "skipped_share", "Searches skipped", CRUMB_RATIO,
                 skipped_share(dut, totals));
    double rate;
    crumb_dut_pace(dut, peak / 2);
    bool good =
        crumb_dut_time_router(dut, bench->time_ns, &rate, error) && crumb_dut_verify(dut, error);
    crumb_dut_pace(dut, 0);
    crumb_record(&bench->figures, "half_rate", "Crumb, offered half of that", CRUMB_PER_SECOND,
                 rate);
    crumb_record(&bench->figures, "half_skipped_share", "Searches skipped at half", CRUMB_RATIO,
                 skipped_share(dut, totals));
    return good;
}

/* With several workers the router is also set beside one worker, and otherwise, with more than a
 * million names, beside a million. */
static bool run_hits(struct crumb_bench *bench, struct crumb_dut *dut, struct crumb_dut *smaller,
                     struct crumb_error *error)
{
    static const struct share hits = {"hit_rate", "Hit rate", CRUMB_STAT_HITS, CRUMB_STAT_REQUESTS};
    struct rates rates;
    uint64_t searches[2] = {0};
    skipped_share(dut, searches);
    if (!run_with_share(bench, dut, smaller, &hits, &rates, error) ||
        (bench->domain && !run_at_half(bench, dut, rates.router, searches, error)))
        return false;
    if (smaller == NULL)
        return true;
    bool workers = bench->workers > 1;
    crumb_record(&bench->figures, workers ? "one_worker_rate" : "million_names_rate",
                 workers ? "Crumb, one worker" : "Crumb, a million names", CRUMB_PER_SECOND,
                 rates.smaller);
    crumb_record(&bench->figures, workers ? "one_worker_ratio" : "million_names_ratio",
                 workers ? "Crumb / one worker" : "Crumb / a million names", CRUMB_RATIO,
                 rates.router / rates.smaller);
    if (workers)
        crumb_record(&bench->figures, "one_responder_ratio", "As many responders / one",
                     CRUMB_RATIO, rates.all_responders / rates.responder);
    return true;
}

static struct crumb_dut *open_warm(struct crumb_bench *bench, const struct crumb_dut_plan *plan,
                                   struct crumb_error *error)
{
    struct crumb_dut *dut = crumb_dut_open(bench, plan, error);
    if (dut == NULL || plan->objects == 0 || crumb_dut_warm_up(dut, error))
        return dut;
    crumb_dut_close(dut);
    return NULL;
}

/* The mix differs from the hits only in its settings. */
bool crumb_bench_requests(struct crumb_bench *bench, struct crumb_error *error)
{
    struct crumb_dut_plan plan = {
        .names = bench->names, .workers = bench->workers, .objects = bench->objects};
    struct crumb_dut *dut = open_warm(bench, &plan, error);
    struct crumb_dut *smaller = NULL;
    bool good = dut != NULL;
    if (good && (plan.workers > 1 || (plan.objects == 0 && plan.names > REFERENCE_NAMES))) {
        plan.names = plan.workers > 1 ? plan.names : REFERENCE_NAMES;
        plan.workers = 1;
        smaller = open_warm(bench, &plan, error);
        good = smaller != NULL;
    }
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_hits(bench, dut, smaller, error);
    crumb_dut_close(smaller);
    crumb_dut_close(dut);
    return good;
}

static bool run_all(struct crumb_bench *bench, const struct crumb_dut_plan *plan,
                    const struct share *share, struct crumb_error *error)
{
    struct crumb_dut *dut = crumb_dut_open(bench, plan, error);
    bool good = dut != NULL && (plan->walkers || crumb_dut_overfill(dut, error));
    struct rates rates;
    for (unsigned run = 0; good && run < bench->runs; run++)
        good = run_with_share(bench, dut, NULL, share, &rates, error);
    crumb_dut_close(dut);
    return good;
}

bool crumb_bench_miss(struct crumb_bench *bench, struct crumb_error *error)
{
    static const struct share evictions = {"eviction_share", "Evictions / requests",
                                           CRUMB_STAT_EVICTED, CRUMB_STAT_REQUESTS};
    struct crumb_dut_plan plan = {.workers = 1, .store_bytes = bench->store_bytes};
    return run_all(bench, &plan, &evictions, error);
}

bool crumb_bench_search(struct crumb_bench *bench, struct crumb_error *error)
{
    static const struct share steps = {"passed_on_share", "Walkers passed on / received",
                                       CRUMB_STAT_WALKERS_SENT, CRUMB_STAT_WALKERS_RECEIVED};
    struct crumb_dut_plan plan = {.workers = 1, .store_bytes = bench->store_bytes, .walkers = true};
    return run_all(bench, &plan, &steps, error);
}
