/* The planner takes turns: it sizes the stores to just reach the target, and then at that size
 * turns each parameter for as long as that helps. It searches by the quick estimate, and sizes last
 * by the whole model, or by replaying the trace. */
#include "design.h"
#include "tools/study/sim/sim.h"
#include "tools/study/trace/trace.h"

#define ROUNDS 3
#define MARGIN 0.005     /* of the target's misses or time, for the model's error */
#define WORTHWHILE 0.003 /* a gain, as a share of the cost */
#define NEGLIGIBLE_MISSES 1e-4
#define SIZE_STEP 0.005 /* in the logarithm of the memory */
#define OVERLOAD_SECONDS 1e9
#define SPARE_COUNTERS 1.25

struct planner {
    struct crumb_brief brief;
    void (*progress)(void *context);
    void *context;
    struct crumb_plan *plan; /* holds what was last tried */
    struct crumb_error *error;
    bool failed;
    bool exact;
};

/* Lower is better. */
static double cost_of(const struct planner *planner, const struct crumb_report *report)
{
    if (planner->brief.target->mean_time_ns == 0)
        return report->origin_share;
    return report->origin_overloaded ? OVERLOAD_SECONDS * (1 + report->origin_share)
                                     : report->mean_time;
}

/* 0 with only a budget. */
static double target_cost(const struct planner *planner)
{
    const struct crumb_target *target = planner->brief.target;
    if (target->hit_rate > 0)
        return 1 - target->hit_rate;
    if (target->origin_load > 0)
        return target->origin_load / crumb_scenario_rate(planner->brief.scenario);
    return (double)target->mean_time_ns / CRUMB_SECOND;
}

/* After a failure every design costs the same, so the search runs out by itself. */
static double try_design(struct planner *planner, const struct crumb_design *design)
{
    struct crumb_plan *plan = planner->plan;
    if (planner->failed)
        return INFINITY;
    planner->progress(planner->context);
    plan->scenario = crumb_design_scenario(design, &planner->brief);
    planner->failed = !(planner->exact ? crumb_predict : crumb_estimate)(
        &plan->scenario, &plan->prediction, planner->error);
    plan->expected = plan->prediction.report;
    if (!planner->failed && planner->exact && plan->scenario.workload.trace != NULL)
        planner->failed = !crumb_simulate(&plan->scenario, &plan->expected, planner->error);
    return planner->failed ? INFINITY : cost_of(planner, &plan->expected);
}

static bool suffices(struct planner *planner, struct crumb_design *design, double log_spare)
{
    design->spare = fmin(expm1(log_spare), planner->brief.most_spare);
    return try_design(planner, design) <= target_cost(planner) * (1 - MARGIN);
}

/* The least memory that reaches the target, or else the most that there is. */
static void size_stores(struct planner *planner, struct crumb_design *design)
{
    double most = log1p(planner->brief.most_spare), low = log1p(design->spare), high = low;
    double step = 16 * SIZE_STEP;
    if (target_cost(planner) == 0) {
        low = high = most;
    } else if (suffices(planner, design, high)) {
        do {
            high = low;
            low = fmax(low - (step *= 2), 0);
        } while (high > 0 && suffices(planner, design, low));
    } else {
        do {
            low = high;
            high = fmin(high + (step *= 2), most);
        } while (low < most && !suffices(planner, design, high));
    }
    while (high - low > SIZE_STEP) {
        double middle = (low + high) / 2;
        *(suffices(planner, design, middle) ? &high : &low) = middle;
    }
    design->spare = high < most ? expm1(high) : planner->brief.most_spare;
}

/* Keeps each turn that gains enough. A shorter walk and a lower threshold are worth a small loss:
 * the one sends fewer messages, and the other follows a change sooner. */
static bool climb(struct planner *planner, struct crumb_design *design, double *cost, unsigned tier,
                  enum crumb_parameter parameter, int steps)
{
    bool simpler =
        steps < 0 && (parameter == CRUMB_PARAMETER_HOPS || parameter == CRUMB_PARAMETER_UPPER);
    double worthwhile = *cost >= OVERLOAD_SECONDS ? 0 : WORTHWHILE * *cost;
    if (planner->brief.target->mean_time_ns == 0)
        worthwhile = fmax(worthwhile, NEGLIGIBLE_MISSES * WORTHWHILE);
    double best = *cost;
    bool moved = false;
    for (struct crumb_design next = *design;
         crumb_design_turn(&next, &planner->brief, tier, parameter, steps);) {
        double next_cost = try_design(planner, &next);
        if (!(next_cost < best + (simpler ? worthwhile / 2 : -worthwhile)))
            break;
        best = fmin(best, next_cost);
        *cost = next_cost;
        *design = next;
        moved = true;
    }
    return moved;
}

static void tune(struct planner *planner, struct crumb_design *design, int weight_steps)
{
    const unsigned tiers = planner->brief.scenario->tier_count;
    try_design(planner, design);
    for (unsigned tier = 0; tier < tiers; tier++)
        design->requests[tier] = planner->plan->prediction.tiers[tier].requests;
    double cost = try_design(planner, design);
    for (enum crumb_parameter parameter = 0; parameter < CRUMB_PARAMETERS; parameter++) {
        int steps = parameter == CRUMB_PARAMETER_WEIGHT ? weight_steps : 1;
        for (unsigned tier = 0; tier < tiers; tier++) {
            if (!climb(planner, design, &cost, tier, parameter, -steps))
                climb(planner, design, &cost, tier, parameter, steps);
        }
    }
}

static void list_stores(const struct planner *planner, struct crumb_plan *plan)
{
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        const struct crumb_tier *tier = &plan->scenario.tiers[i];
        if (tier->placement.no_store)
            continue;
        uint64_t objects = tier->store.objects;
        double counters =
            SPARE_COUNTERS * fmax(plan->prediction.tiers[i].counters, (double)objects);
        plan->stores[i] = (struct crumb_store_config){
            .size_bytes = crumb_brief_store_bytes(&planner->brief, objects),
            .objects = objects,
        };
        if (counters > (double)CRUMB_MAX(2 * objects, CRUMB_LEAST_DEFAULT_COUNTERS))
            plan->stores[i].counters = (uint64_t)fmin(counters, 2.0 * CRUMB_MAX_STORE_OBJECTS);
        plan->objects += objects * crumb_tier_routers(tier);
        plan->memory_bytes += plan->stores[i].size_bytes * crumb_tier_routers(tier);
    }
}

static struct crumb_string find_reason(const struct planner *planner)
{
    const struct crumb_scenario *scenario = planner->brief.scenario;
    const struct crumb_plan *plan = planner->plan;
    const struct crumb_trace *trace = scenario->workload.trace;
    if (planner->brief.target->mean_time_ns == 0 && trace != NULL && scenario->warm_up_ns == 0 &&
        target_cost(planner) < (double)trace->names / (double)trace->summary.requests)
        return crumb_sprintf("%.2f%% of the trace's requests are the first for their name, which "
                             "no store can answer",
                             100.0 * trace->names / (double)trace->summary.requests);
    if (planner->brief.budget_binds)
        return crumb_sprintf(
            "the budget is too small: it holds %.0f objects in all%s", (double)plan->objects,
            plan->expected.origin_overloaded ? ", and the origin is overloaded" : "");
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (plan->prediction.tiers[i].full && plan->stores[i].objects < scenario->workload.names)
            return crumb_sprintf("a store of tier %u is as large as one can be; add routers",
                                 i + 1);
    }
    if (planner->brief.target->mean_time_ns != 0)
        return crumb_sprintf("every store has room for all names, and the requests that still "
                             "leave their router spend that long on links and at the origin");
    return crumb_sprintf(trace != NULL ? "every store has room for all names, but starts empty"
                                       : "every store has room for all names, but counters decay, "
                                         "so the rarest lapse between requests");
}

bool crumb_plan_make(const struct crumb_scenario *scenario, const struct crumb_target *target,
                     void (*progress)(void *context), void *context, struct crumb_plan *plan,
                     struct crumb_error *error)
{
    *plan = (struct crumb_plan){0};
    struct planner planner = {
        .progress = progress, .context = context, .plan = plan, .error = error};
    if (!crumb_brief_init(&planner.brief, scenario, target, error))
        return false;
    struct crumb_design design = crumb_design_start(&planner.brief);
    for (int round = 0; round < ROUNDS; round++) {
        size_stores(&planner, &design);
        tune(&planner, &design, round + 1 < ROUNDS ? 2 : 1);
    }
    size_stores(&planner, &design);
    planner.exact = true;
    size_stores(&planner, &design);
    double cost = try_design(&planner, &design);
    if (planner.failed)
        return false;
    list_stores(&planner, plan);
    plan->reached = !crumb_target_has_figure(target) || cost <= target_cost(&planner);
    if (!plan->reached)
        plan->reason = find_reason(&planner);
    return true;
}
