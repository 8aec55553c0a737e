#include "curve.h"
#include "distances.h"
#include "tools/study/workload/workload.h"

#include <crumb/policy/tuner.h>
#include <crumb/store/ghost.h>

#define MOST_BYTES 0x1p62

struct totals {
    double requests, bytes;
};

struct pass {
    const struct crumb_scenario *scenario;
    struct crumb_curve *curve;
    struct crumb_distances distances;
    struct totals all;
    struct totals lru[CRUMB_CURVE_SIZES]; /* what hits at this size, and at no smaller one */
    struct simulation {
        struct crumb_ghost_store *store;
        struct crumb_curve_point *point;
        struct totals hits;
    } simulations[CRUMB_MAX_CURVE_POINTS];
    unsigned simulation_count;
};

static bool check_scenario(const struct crumb_scenario *scenario, bool in_bytes,
                           struct crumb_error *error)
{
    const struct crumb_tier *tier = &scenario->tiers[0];
    if (scenario->workload.trace == NULL)
        return crumb_reject(error,
                            "a curve is of a trace, and the scenario has none; add workload.trace, "
                            "or use `crumb model --sweep store.objects=A..B`");
    if (crumb_scenario_routers(scenario) > 1 || tier->placement.no_store ||
        tier->placement.kind == CRUMB_PLACE_PROBABILISTIC || crumb_has_disk(&tier->store.disk))
        return crumb_reject(error,
                            "a curve is of one store in memory that is offered every object; for "
                            "this scenario use `crumb sim --sweep store.objects=A..B`");
    if (in_bytes && scenario->workload.sizes == NULL)
        return crumb_reject(error, "--bytes needs a trace with sizes; name their column in "
                                   "workload.columns.size, or remove --bytes");
    return !in_bytes || scenario->workload.trace->bytes < MOST_BYTES ||
           crumb_reject(error, "the trace's objects take over 4 EiB; mend workload.columns.size");
}

/* From one object to all of them: as evenly spaced in the logarithm as whole numbers of three
 * digits allow. */
static void lay_sizes(const struct crumb_workload_config *workload, struct crumb_curve *curve)
{
    double most = curve->in_bytes ? workload->trace->bytes : workload->names;
    double size = curve->in_bytes ? fmin((double)workload->object_bytes, most) : 1;
    for (;;) {
        curve->points[curve->count++] =
            (struct crumb_curve_point){.size = (uint64_t)size, .policy = {NAN, NAN}};
        if (size >= most)
            return;
        unsigned left = CRUMB_CURVE_SIZES - curve->count;
        double unit = fmax(pow(10, floor(log10(size)) - 2), 1);
        double next =
            fmax(round(size * pow(most / size, 1.0 / left) / unit), floor(size / unit) + 1) * unit;
        size = left == 1 ? most : fmin(next, most);
    }
}

/* The first point that has at least this size, or `count`. */
static unsigned point_for(const struct crumb_curve *curve, uint64_t size)
{
    unsigned low = 0, high = curve->count;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (curve->points[middle].size < size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool add_simulation(struct pass *pass, struct crumb_curve_point *point)
{
    const struct crumb_scenario *scenario = pass->scenario;
    struct crumb_tier tier = scenario->tiers[0];
    tier.store.objects = pass->curve->in_bytes ? 0 : point->size;
    tier.store.size_bytes = pass->curve->in_bytes ? point->size : 0;
    uint64_t capacity = crumb_tier_capacity(scenario, &tier);
    if (tier.policy.auto_rate)
        tier.policy.rate = crumb_tuner_steady_rate(scenario->workload.rate, scenario->workload.rate,
                                                   (double)capacity);
    struct crumb_ghost_store *store = crumb_ghost_store_create(
        &tier.policy, &tier.store, scenario->workload.names, scenario->seed);
    pass->simulations[pass->simulation_count++] =
        (struct simulation){.store = store, .point = point};
    point->is_simulated = true;
    return store != NULL;
}

/* Spaced as the sizes are, down from the largest. */
static bool add_simulations(struct pass *pass, unsigned count)
{
    struct crumb_curve *curve = pass->curve;
    double least = (double)curve->points[0].size,
           most = (double)curve->points[curve->count - 1].size;
    for (unsigned i = 0; i < count; i++) {
        unsigned index = point_for(curve, (uint64_t)(most * pow(least / most, (double)i / count)));
        struct crumb_curve_point *point = &curve->points[CRUMB_MIN(index, curve->count - 1)];
        if (!point->is_simulated && !add_simulation(pass, point))
            return false;
    }
    return true;
}

static void count(struct totals *totals, struct totals more)
{
    totals->requests += more.requests;
    totals->bytes += more.bytes;
}

static bool take_request(struct pass *pass, const struct crumb_request *request)
{
    uint64_t size_bytes = crumb_object_bytes(&pass->scenario->workload, request->name);
    struct totals weight = {0};
    if (request->time_ns >= pass->scenario->warm_up_ns)
        weight = (struct totals){1, (double)size_bytes};
    count(&pass->all, weight);
    unsigned index = point_for(pass->curve, crumb_distances_next(&pass->distances, request->name));
    if (index < pass->curve->count)
        count(&pass->lru[index], weight);
    uint32_t offered_bytes =
        pass->curve->in_bytes ? (uint32_t)CRUMB_MIN(size_bytes, UINT32_MAX) : 0;
    for (struct simulation *at = pass->simulations; at < pass->simulations + pass->simulation_count;
         at++) {
        enum crumb_ghost_verdict verdict =
            crumb_ghost_store_request(at->store, request->name, request->time_ns);
        if (verdict == CRUMB_GHOST_NO_MEMORY)
            return false;
        if (verdict == CRUMB_GHOST_HIT)
            count(&at->hits, weight);
        else
            crumb_ghost_store_offer_sized(at->store, request->name, offered_bytes,
                                          request->time_ns);
    }
    return true;
}

static bool lacks_memory(struct crumb_error *error)
{
    return crumb_fail(error, "not enough memory for the curve; lower --points");
}

static bool replay(struct pass *pass, struct crumb_error *error)
{
    struct crumb_workload workload;
    if (!crumb_workload_init(&workload, pass->scenario, error))
        return false;
    bool good = true;
    while (good && pass->all.requests < (double)pass->scenario->requests) {
        struct crumb_request request = crumb_workload_next(&workload);
        good = crumb_workload_check(&workload, error) &&
               (take_request(pass, &request) || lacks_memory(error));
    }
    crumb_workload_free(&workload);
    return good;
}

static struct crumb_hit_rates rates_of(const struct pass *pass, struct totals hits)
{
    return (struct crumb_hit_rates){
        hits.requests / pass->all.requests,
        pass->scenario->workload.sizes != NULL ? hits.bytes / pass->all.bytes : NAN};
}

bool crumb_curve_measure(const struct crumb_scenario *scenario, bool in_bytes, unsigned simulated,
                         struct crumb_curve *curve, struct crumb_error *error)
{
    const struct crumb_workload_config *workload = &scenario->workload;
    if (!check_scenario(scenario, in_bytes, error))
        return false;
    *curve = (struct crumb_curve){.in_bytes = in_bytes};
    lay_sizes(workload, curve);
    struct pass pass = {.scenario = scenario, .curve = curve};
    bool done = ((crumb_distances_init(&pass.distances, workload->names,
                                       in_bytes ? workload->sizes : NULL) &&
                  add_simulations(&pass, simulated)) ||
                 lacks_memory(error)) &&
                replay(&pass, error);
    struct totals hits = {0};
    for (unsigned i = 0; done && i < curve->count; i++) {
        count(&hits, pass.lru[i]);
        curve->points[i].lru = rates_of(&pass, hits);
    }
    for (struct simulation *at = pass.simulations; at < pass.simulations + pass.simulation_count;
         at++) {
        if (done)
            at->point->policy = rates_of(&pass, at->hits);
        crumb_ghost_store_free(at->store);
    }
    crumb_distances_free(&pass.distances);
    return done;
}
