/* How long a run is, before it starts. */
#include "experiment.h"
#include "tools/study/model/model.h"
#include "tools/study/scenario_file/sections/strategies.h"

#define MAX_SECONDS 1e9
#define MAX_POISSON_TICKS 2e10 /* minutes of work */

static bool settling_seconds(const struct crumb_scenario *scenario, double *seconds,
                             struct crumb_error *error)
{
    struct crumb_prediction prediction;
    struct crumb_scenario plain = *scenario;
    double slowing = crumb_make_strategies_plain(&plain);
    if (!crumb_estimate(&plain, &prediction, error))
        return false;
    *seconds = prediction.settling_seconds * slowing;
    return true;
}

/* Twice what the slowest of its routers would need alone, for each settles after those below it. */
static bool graph_settling_seconds(const struct crumb_scenario *scenario, double *seconds,
                                   struct crumb_error *error)
{
    struct crumb_scenario alone = *scenario;
    alone.graph = NULL;
    alone.tier_count = 1;
    *seconds = 0;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        alone.tiers[0] = scenario->tiers[i];
        alone.tiers[0].routers = 1;
        alone.tiers[0].search.kind = CRUMB_SEARCH_NONE;
        double own_seconds;
        if (!settling_seconds(&alone, &own_seconds, error))
            return false;
        /* Under `down`, a copy comes down one link at a time. */
        double stages = alone.tiers[0].placement.kind == CRUMB_PLACE_DOWN
                            ? fmax(crumb_longest_path(scenario) / 2.0, 2)
                            : 2;
        *seconds = fmax(*seconds, stages * own_seconds);
    }
    /* Nor can a store fill before its first requests are back. */
    *seconds += 4.0 * crumb_longest_path(scenario) * (double)scenario->graph->links.mean.delay_ns /
                CRUMB_SECOND;
    return true;
}

bool crumb_experiment_plan(const struct crumb_scenario *scenario, double *warm_up_seconds,
                           struct crumb_error *error)
{
    if (scenario->warm_up_ns != CRUMB_NEVER)
        *warm_up_seconds = (double)scenario->warm_up_ns / CRUMB_SECOND;
    else if (!(scenario->graph != NULL ? graph_settling_seconds
                                       : settling_seconds)(scenario, warm_up_seconds, error))
        return false;
    double seconds = *warm_up_seconds + (double)scenario->requests / crumb_scenario_rate(scenario);
    if (seconds > MAX_SECONDS)
        return crumb_reject(
            error,
            "the run would span %.3g s, and the virtual clock ends at %.3g s; raise "
            "workload.rate, or lower requests or warm_up",
            seconds, MAX_SECONDS);
    double ticks = 0;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        const struct crumb_tier *tier = &scenario->tiers[i];
        if (tier->policy.kind == CRUMB_POLICY_COUNTER && !tier->policy.auto_rate &&
            tier->policy.decay == CRUMB_DECAY_EXPONENTIAL)
            ticks += seconds * tier->policy.rate * CRUMB_POISSON_CLOCKS * crumb_tier_routers(tier);
    }
    if (ticks > MAX_POISSON_TICKS)
        return crumb_reject(error,
                            "exponential decay would tick %.3g times in this run; lower "
                            "policy.rate or requests, or use periodic decay",
                            ticks);
    return true;
}
