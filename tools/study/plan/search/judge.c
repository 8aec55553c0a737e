#include "judge.h"
#include "tools/study/sim/sim.h"

#define MOST_SIMULATED_REQUESTS 300000 /* of a workload that is no trace */

/* The estimate knows neither sizes nor the searches of a graph. */
void crumb_judge_estimate(struct crumb_judge *judge, const struct crumb_design *design)
{
    struct crumb_plan *plan = judge->plan;
    plan->scenario = crumb_design_scenario(design, &judge->brief);
    struct crumb_scenario rough = plan->scenario;
    for (struct crumb_tier *tier = rough.tiers; tier < rough.tiers + rough.tier_count; tier++) {
        if (tier->store.size_bytes != 0)
            tier->store.objects = crumb_tier_capacity(&rough, tier);
        tier->store.size_bytes = 0;
        if (rough.graph != NULL)
            tier->search.kind = CRUMB_SEARCH_NONE;
    }
    judge->failed = judge->failed || !crumb_estimate(&rough, &plan->prediction, judge->error);
}

static void answer(struct crumb_judge *judge, const struct crumb_design *design)
{
    struct crumb_plan *plan = judge->plan;
    bool has_trace = judge->brief.scenario->workload.trace != NULL;
    plan->scenario = crumb_design_scenario(design, &judge->brief);
    if (!has_trace && !judge->exact) {
        crumb_judge_estimate(judge, design);
    } else if (!has_trace && !judge->beyond_model &&
               !crumb_predict(&plan->scenario, &plan->prediction, judge->error)) {
        judge->beyond_model = judge->error->exit_code == CRUMB_EXIT_BAD_INPUT;
        judge->failed = !judge->beyond_model;
    }
    plan->expected = plan->prediction.report;
    plan->is_simulated = has_trace || (judge->exact && judge->beyond_model);
    if (!plan->is_simulated)
        return;
    struct crumb_scenario simulated = plan->scenario;
    if (!has_trace)
        simulated.requests = CRUMB_MIN(simulated.requests, MOST_SIMULATED_REQUESTS);
    judge->failed = !crumb_simulate(&simulated, &plan->expected, judge->error);
}

double crumb_judge_try(struct crumb_judge *judge, const struct crumb_design *design)
{
    if (judge->failed)
        return INFINITY;
    judge->progress(judge->context);
    answer(judge, design);
    const struct crumb_report *report = &judge->plan->expected;
    if (judge->failed)
        return INFINITY;
    if (!crumb_target_is_time(judge->brief.target))
        return report->origin_share;
    return report->origin_overloaded ? CRUMB_OVERLOAD_SECONDS * (1 + report->origin_share)
                                     : report->mean_time;
}

double crumb_judge_target(const struct crumb_judge *judge)
{
    const struct crumb_target *target = judge->brief.target;
    if (target->hit_rate > 0)
        return 1 - target->hit_rate;
    if (target->origin_load > 0)
        return target->origin_load / crumb_scenario_rate(judge->brief.scenario);
    return (double)target->mean_time_ns / CRUMB_SECOND;
}
