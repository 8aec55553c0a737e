#include "assumptions.h"
#include "tools/study/sim/sim.h"
#include "tools/study/topology/parts/origins.h"
#include "tools/study/trace/trace.h"

/* Of the hit rate. Below the 0.02 that the model is held to, as the checks are rough too. */
#define TOLERANCE 0.015
#define LEAST_OBJECTS 16
#define MOST_REPLAYED_REQUESTS 20000000

static void check_warm_up(const struct crumb_scenario *scenario,
                          struct crumb_prediction *prediction)
{
    if (scenario->warm_up_ns == CRUMB_NEVER || scenario->workload.trace != NULL)
        return;
    double cold_seconds =
        prediction->settling_seconds - (double)scenario->warm_up_ns / CRUMB_SECOND;
    double measured_seconds = (double)scenario->requests / crumb_scenario_rate(scenario);
    if (cold_seconds > measured_seconds / 10)
        crumb_warn(&prediction->report.warnings, "warm_up",
                   "the formulas describe stores that have settled, which takes about %.3g s, and "
                   "warm_up is %s; a run will measure something else unless you raise or remove "
                   "warm_up",
                   prediction->settling_seconds, crumb_duration_format(scenario->warm_up_ns).text);
}

static void check_tier(const struct crumb_scenario *scenario, unsigned index,
                       struct crumb_prediction *prediction)
{
    const struct crumb_tier *tier = &scenario->tiers[index];
    const struct crumb_tier_prediction *predicted = &prediction->tiers[index];
    struct crumb_warnings *warnings = &prediction->report.warnings;
    if (tier->placement.no_store || tier->policy.kind == CRUMB_POLICY_STATIC)
        return;
    if (predicted->full && tier->store.objects != 0 && tier->store.objects < LEAST_OBJECTS)
        crumb_warn(warnings, "small_store",
                   "the formulas for a full store need many objects, and those of tier %u hold %u, "
                   "so the hit rate may be off by over 0.02; use `crumb sim`",
                   index + 1, (unsigned)tier->store.objects);
}

static void check_origin(const struct crumb_scenario *scenario, struct crumb_report *report)
{
    if (scenario->service_rate > 0 &&
        report->origin_load > 0.9 * scenario->service_rate * crumb_origin_count(scenario->graph))
        crumb_warn(&report->warnings, "busy_origin",
                   "the origin is over 90%% busy, so a small error in its load changes the mean "
                   "time a lot, and requests wait for each other; use `crumb sim`");
}

void crumb_check_assumptions(const struct crumb_scenario *scenario,
                             struct crumb_prediction *prediction)
{
    check_warm_up(scenario, prediction);
    for (unsigned i = 0; i < scenario->tier_count; i++)
        check_tier(scenario, i, prediction);
    check_origin(scenario, &prediction->report);
}

bool crumb_check_against_replay(const struct crumb_scenario *scenario, struct crumb_report *report,
                                struct crumb_error *error)
{
    const struct crumb_trace *trace = scenario->workload.trace;
    if (trace == NULL)
        return true;
    const char *assumed = "the formulas take requests as independent and stores as warm";
    if (trace->summary.requests > MOST_REPLAYED_REQUESTS) {
        crumb_warn(&report->warnings, "trace",
                   "%s, which real traffic seldom is, and the trace is too long for a quick check; "
                   "use `crumb sim`",
                   assumed);
        return true;
    }
    struct crumb_report replayed;
    struct crumb_error failure;
    if (!crumb_simulate(scenario, &replayed, &failure)) {
        if (failure.exit_code != CRUMB_EXIT_BAD_INPUT) {
            *error = failure;
            return false;
        }
        crumb_warn(&report->warnings, "trace", "%s, and this could not be checked: %.250s", assumed,
                   failure.text);
    } else if (fabs(replayed.origin_share - report->origin_share) > TOLERANCE) {
        crumb_warn(&report->warnings, "trace",
                   "%s, and this trace does not fit that: replayed, it has a hit rate of %.2f%%, "
                   "not %.2f%%; use `crumb sim`",
                   assumed, 100 * crumb_report_hit_rate(&replayed),
                   100 * crumb_report_hit_rate(report));
    }
    return true;
}
