/* The planner takes turns: it sizes the stores to just reach the target, and then at that size
 * turns each parameter for as long as that helps. It searches by the quick estimate, and sizes last
 * by the whole model or the simulator. With a trace it simulates throughout.
 *
 * That finds a good plan, not a proven best. For a hit rate, memory tends to go to the top, where
 * one copy serves everybody, and a mean time pulls it towards the users. */
#include "plan.h"
#include "tools/study/assumptions/assumptions.h"
#include "tools/study/plan/search/judge.h"
#include "tools/study/trace/trace.h"

#define ROUNDS 3
#define MARGIN 0.005     /* of the target's misses or time, for the model's error */
#define WORTHWHILE 0.003 /* a gain, as a share of the cost */
#define NEGLIGIBLE_MISSES 1e-4
#define ROUNDING 1e-9
#define SIZE_STEP 0.005 /* in the logarithm of the memory */
#define SPARE_COUNTERS 1.25
#define SPARE_OBJECTS 1.5 /* over the mean, for a store that has no bound */

static bool suffices(struct crumb_judge *judge, struct crumb_design *design, double log_spare,
                     double aim)
{
    design->spare = fmin(expm1(log_spare), judge->brief.most_spare);
    return crumb_judge_try(judge, design) <= aim;
}

/* The least memory that costs no more than `aim`. If there is none, the most, and false. */
static bool size_for(struct crumb_judge *judge, struct crumb_design *design, double aim)
{
    double most = log1p(judge->brief.most_spare), low = log1p(design->spare), high = low;
    double step = 16 * SIZE_STEP;
    bool found = suffices(judge, design, high, aim);
    if (found) {
        do {
            high = low;
            low = fmax(low - (step *= 2), 0);
        } while (high > 0 && suffices(judge, design, low, aim));
    }
    while (!found && high < most) {
        low = high;
        high = fmin(high + (step *= 2), most);
        found = suffices(judge, design, high, aim);
    }
    while (found && high - low > SIZE_STEP) {
        double middle = (low + high) / 2;
        *(suffices(judge, design, middle, aim) ? &high : &low) = middle;
    }
    design->spare = high < most ? expm1(high) : judge->brief.most_spare;
    return found;
}

/* A replay is exact, so a trace needs no margin. Where the aim is out of reach, the last sizing
 * gives up the memory that gains nothing. */
static void size_stores(struct crumb_judge *judge, struct crumb_design *design)
{
    double target = crumb_judge_target(judge);
    double aim =
        target * (judge->brief.scenario->workload.trace != NULL ? 1 + ROUNDING : 1 - MARGIN);
    if (judge->brief.keeps_stores || (target > 0 && size_for(judge, design, aim)))
        return;
    design->spare = judge->brief.most_spare;
    if (judge->exact) {
        double best = crumb_judge_try(judge, design);
        size_for(judge, design, fmax(best * (1 + ROUNDING), (best + target) / 2));
    }
}

/* Keeps each turn that gains enough. A shorter walk, a lower threshold and a shorter ttl are worth
 * a small loss: the first sends fewer messages, and the others follow a change sooner. */
static bool climb(struct crumb_judge *judge, struct crumb_design *design, double *cost,
                  unsigned tier, enum crumb_parameter parameter, int steps)
{
    bool simpler =
        steps < 0 && (parameter == CRUMB_PARAMETER_WALK || parameter == CRUMB_PARAMETER_UPPER ||
                      (parameter == CRUMB_PARAMETER_PACE &&
                       judge->brief.scenario->tiers[tier].policy.kind == CRUMB_POLICY_TTL));
    double worthwhile = *cost >= CRUMB_OVERLOAD_SECONDS ? 0 : WORTHWHILE * *cost;
    if (!crumb_target_is_time(judge->brief.target))
        worthwhile = fmax(worthwhile, NEGLIGIBLE_MISSES * WORTHWHILE);
    double best = *cost;
    bool moved = false;
    for (struct crumb_design next = *design;
         crumb_design_turn(&next, &judge->brief, tier, parameter, steps);) {
        double next_cost = crumb_judge_try(judge, &next);
        if (!(next_cost < best + (simpler ? worthwhile / 2 : -worthwhile)))
            break;
        best = fmin(best, next_cost);
        *cost = next_cost;
        *design = next;
        moved = true;
    }
    return moved;
}

/* The mean time is flat where a walk is far too short or too long, so this tries each doubling. */
static void scan_times(struct crumb_judge *judge, struct crumb_design *design, double *cost,
                       unsigned tier)
{
    struct crumb_design next = *design;
    next.parameters[tier][CRUMB_PARAMETER_WALK] = 0;
    do {
        double next_cost = crumb_judge_try(judge, &next);
        if (next_cost < *cost) {
            *cost = next_cost;
            *design = next;
        }
    } while (crumb_design_turn(&next, &judge->brief, tier, CRUMB_PARAMETER_WALK, CRUMB_TIME_STEPS));
}

static bool can_turn(const struct crumb_judge *judge, struct crumb_design design, unsigned tier,
                     enum crumb_parameter parameter)
{
    return crumb_design_turn(&design, &judge->brief, tier, parameter, 1) ||
           crumb_design_turn(&design, &judge->brief, tier, parameter, -1);
}

/* Turns the parameters from `first` to before `end`. False if none is free. */
static bool tune(struct crumb_judge *judge, struct crumb_design *design, enum crumb_parameter first,
                 enum crumb_parameter end, bool coarse)
{
    const struct crumb_scenario *scenario = judge->brief.scenario;
    double cost = NAN;
    for (enum crumb_parameter parameter = first; parameter < end; parameter++) {
        int steps = parameter == CRUMB_PARAMETER_WEIGHT && coarse ? 2 : 1;
        for (unsigned tier = 0; tier < scenario->tier_count; tier++) {
            if (!can_turn(judge, *design, tier, parameter))
                continue;
            if (isnan(cost))
                cost = crumb_judge_try(judge, design);
            if (parameter == CRUMB_PARAMETER_WALK && coarse &&
                crumb_is_timed_walk(&scenario->tiers[tier].search))
                scan_times(judge, design, &cost, tier);
            if (!climb(judge, design, &cost, tier, parameter, -steps))
                climb(judge, design, &cost, tier, parameter, steps);
        }
    }
    return !isnan(cost);
}

static void search(struct crumb_judge *judge, struct crumb_design *design)
{
    const struct crumb_scenario *scenario = judge->brief.scenario;
    /* The estimate does not see a graph's walks, so they wait for the simulator. */
    bool walks_last = scenario->graph != NULL && scenario->workload.trace == NULL;
    bool turned = true;
    for (int round = 0; round < ROUNDS && turned; round++) {
        size_stores(judge, design);
        crumb_judge_estimate(judge, design);
        for (unsigned tier = 0; tier < scenario->tier_count; tier++)
            design->requests[tier] = judge->plan->prediction.tiers[tier].requests;
        turned = tune(judge, design, walks_last ? CRUMB_PARAMETER_WEIGHT : CRUMB_PARAMETER_WALK,
                      CRUMB_PARAMETERS, round + 1 < ROUNDS);
    }
    if (turned && scenario->workload.trace == NULL)
        size_stores(judge, design);
    judge->exact = true;
    if (walks_last || judge->brief.keeps_stores)
        tune(judge, design, CRUMB_PARAMETER_WALK, CRUMB_PARAMETER_WALK + 1, walks_last);
    size_stores(judge, design);
}

static void list_stores(const struct crumb_judge *judge, struct crumb_plan *plan)
{
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        const struct crumb_tier *tier = &plan->scenario.tiers[i];
        if (tier->placement.no_store)
            continue;
        uint64_t objects = tier->store.objects;
        if (tier->store.size_bytes != 0)
            objects = CRUMB_MAX(tier->store.size_bytes / judge->brief.target->object_bytes, 1);
        else if (objects == 0)
            objects = (uint64_t)fmin(SPARE_OBJECTS * plan->prediction.tiers[i].stored + 16,
                                     plan->scenario.workload.names);
        double counters =
            SPARE_COUNTERS * fmax(plan->prediction.tiers[i].counters, (double)objects);
        plan->stores[i] = (struct crumb_store_config){
            .size_bytes = crumb_brief_store_bytes(&judge->brief, objects),
            .objects = objects,
        };
        if (counters > (double)CRUMB_MAX(2 * objects, CRUMB_LEAST_DEFAULT_COUNTERS))
            plan->stores[i].counters = (uint64_t)fmin(counters, 2.0 * CRUMB_MAX_STORE_OBJECTS);
        plan->objects += objects * crumb_tier_routers(tier);
        plan->memory_bytes += plan->stores[i].size_bytes * crumb_tier_routers(tier);
    }
}

static struct crumb_string find_reason(const struct crumb_judge *judge,
                                       const struct crumb_design *design)
{
    const struct crumb_scenario *scenario = judge->brief.scenario;
    const struct crumb_plan *plan = judge->plan;
    const struct crumb_trace *trace = scenario->workload.trace;
    if (judge->brief.target->mean_time_ns == 0 && trace != NULL && scenario->warm_up_ns == 0 &&
        crumb_judge_target(judge) < (double)trace->names / (double)trace->summary.requests)
        return crumb_sprintf("%.2f%% of the trace's requests are the first for their name, which "
                             "no store can answer",
                             100.0 * trace->names / (double)trace->summary.requests);
    if (judge->brief.budget_binds && design->spare > judge->brief.most_spare / 2 - 1)
        return crumb_sprintf(
            "the budget is too small: it holds %.0f objects in all%s", (double)plan->objects,
            plan->expected.origin_overloaded ? ", and the origin is overloaded" : "");
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (plan->stores[i].objects == crumb_brief_most_objects(&judge->brief) &&
            plan->stores[i].objects < scenario->workload.names)
            return crumb_sprintf("a store of tier %u is as large as one can be; add routers",
                                 i + 1);
    }
    if (judge->brief.target->mean_time_ns != 0)
        return crumb_sprintf("more memory gains nothing, and the requests that still "
                             "leave their router spend that long on links and at the origin");
    return crumb_sprintf(
        trace != NULL ? "more memory gains nothing, as every store starts empty"
                      : "more memory gains nothing, as the rarest names lapse between requests");
}

bool crumb_plan_make(const struct crumb_scenario *scenario, const struct crumb_target *target,
                     void (*progress)(void *context), void *context, struct crumb_plan *plan,
                     struct crumb_error *error)
{
    *plan = (struct crumb_plan){0};
    struct crumb_judge judge = {
        .progress = progress, .context = context, .plan = plan, .error = error};
    if (!crumb_brief_init(&judge.brief, scenario, target, error))
        return false;
    struct crumb_design design = crumb_design_start(&judge.brief);
    search(&judge, &design);
    double cost = crumb_judge_try(&judge, &design);
    if (plan->is_simulated) {
        crumb_judge_estimate(&judge, &design); /* for the counters that a router needs */
    } else if (!judge.failed) {
        crumb_check_assumptions(&plan->scenario, &plan->prediction);
        plan->expected.warnings = plan->prediction.report.warnings;
    }
    if (judge.failed)
        return false;
    list_stores(&judge, plan);
    plan->reached =
        !crumb_target_has_figure(target) || cost <= crumb_judge_target(&judge) * (1 + ROUNDING);
    if (!plan->reached)
        plan->reason = find_reason(&judge, &design);
    return true;
}
