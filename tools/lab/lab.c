/* One experiment: a warm-up, then the measured requests. */
#include "lab.h"

#include "network.h"
#include "sizing.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define STORE_SAMPLES 32
#define PROGRESS_REQUESTS 65536
#define LONG_WARM_UP_REQUESTS 5e7

struct lab {
    const struct crumb_scenario *scenario;
    struct crumb_network network;
    struct crumb_workload workload;
    struct crumb_request next;
    bool shows_progress;
    uint64_t sent;
    double planned_requests;

    /* As the measured requests began. */
    uint64_t origin_requests;
    struct crumb_stats stats[CRUMB_MAX_TIERS];
};

static bool send_request(struct lab *lab, bool measured, struct crumb_error *error)
{
    if (lab->shows_progress && lab->sent % PROGRESS_REQUESTS == 0)
        fprintf(stderr, "\r%s: %.0f%% of %.0f requests\033[K",
                measured ? "Measuring" : "Warming up",
                fmin(100 * (double)lab->sent / lab->planned_requests, 100), lab->planned_requests);
    lab->sent++;
    struct crumb_request request = lab->next;
    lab->next = crumb_workload_next(&lab->workload);
    return crumb_network_request(&lab->network, &request, measured, error);
}

static bool warm_up_until(struct lab *lab, uint64_t end_ns, struct crumb_error *error)
{
    while (lab->next.time_ns < end_ns) {
        if (!send_request(lab, false, error))
            return false;
    }
    return crumb_network_run(&lab->network, end_ns, error);
}

static bool warm_up(struct lab *lab, uint64_t end_ns, struct crumb_error *error)
{
    /* Empty stores would swamp an origin that is ample for full ones, so its queue starts late. */
    if (!warm_up_until(lab, end_ns - end_ns / 8, error))
        return false;
    lab->network.origin.service_rate = lab->scenario->service_rate;
    if (!warm_up_until(lab, end_ns, error))
        return false;
    lab->origin_requests = lab->network.origin.requests;
    for (unsigned tier = 0; tier < lab->scenario->tier_count; tier++)
        crumb_network_tier_stats(&lab->network, tier, &lab->stats[tier]);
    return true;
}

static void sample_stores(struct lab *lab, uint64_t samples, struct crumb_report *report)
{
    for (unsigned tier = 0; tier < report->tier_count; tier++) {
        struct crumb_stats sum;
        crumb_network_tier_stats(&lab->network, tier, &sum);
        report->tiers[tier].stored += (double)sum.values[CRUMB_GAUGE_STORE_OBJECTS] /
                                      (double)samples /
                                      crumb_tier_routers(&lab->scenario->tiers[tier]);
    }
}

static bool measure(struct lab *lab, struct crumb_report *report, struct crumb_error *error)
{
    uint64_t samples = CRUMB_MIN(STORE_SAMPLES, report->requests), sent = 0;
    for (uint64_t sample = 1; sample <= samples; sample++) {
        for (; sent < report->requests * sample / samples; sent++) {
            if (!send_request(lab, true, error))
                return false;
        }
        sample_stores(lab, samples, report);
    }
    return crumb_network_run(&lab->network, CRUMB_NEVER, error);
}

/* What would make the result that of another scenario than the one asked for. */
static bool check_undisturbed(const struct crumb_tier *tier, const struct crumb_stats *change,
                              struct crumb_error *error)
{
    const uint64_t *count = change->values;
    if (count[CRUMB_DROP_CONTROL_BUSY] + count[CRUMB_STAT_SEARCHES_SKIPPED] >
        count[CRUMB_STAT_REQUESTS] / 1000)
        return crumb_fail(error,
                          "a router had more than %d walkers waiting to jump; lower workload.rate "
                          "or search.time, or raise search.jump_rate",
                          CRUMB_HELD_WALKERS);
    if (tier->store.objects == 0 && count[CRUMB_STAT_EVICTED] + count[CRUMB_STAT_NOT_STORED] > 0)
        return crumb_fail(error,
                          "a store that should have had room enough was full; set store.objects");
    return true;
}

/* Every request ends in one of four ways, each counted once. Shares are of their sum, which takes
 * in the few requests that were under way as the warm-up ended. */
static bool sum_up(struct lab *lab, struct crumb_report *report, struct crumb_error *error)
{
    const struct crumb_network *network = &lab->network;
    if (network->users.answered != report->requests)
        return crumb_fail(
            error,
            "%" PRIu64 " of %" PRIu64 " requests got no Data, as when over %d wait for one name at "
            "one router; lower workload.rate or the delays",
            report->requests - network->users.answered, report->requests, CRUMB_MAX_ASKERS);
    double origin_requests = (double)(network->origin.requests - lab->origin_requests);
    double ended = origin_requests;
    for (unsigned i = 0; i < report->tier_count; i++) {
        struct crumb_stats change;
        crumb_network_tier_stats(&lab->network, i, &change);
        for (size_t stat = 0; stat < CRUMB_STATS; stat++)
            change.values[stat] -= lab->stats[i].values[stat];
        if (!check_undisturbed(&lab->scenario->tiers[i], &change, error))
            return false;
        report->tiers[i].local_hit_rate = (double)change.values[CRUMB_STAT_HITS];
        report->tiers[i].search_hit_rate = (double)change.values[CRUMB_STAT_SEARCH_HITS];
        report->tiers[i].aggregated_rate = (double)change.values[CRUMB_STAT_AGGREGATED];
        ended += crumb_tier_share(&report->tiers[i]);
    }
    for (unsigned i = 0; i < report->tier_count; i++) {
        report->tiers[i].local_hit_rate /= ended;
        report->tiers[i].search_hit_rate /= ended;
        report->tiers[i].aggregated_rate /= ended;
    }
    report->origin_share = origin_requests / ended;
    report->origin_load = report->origin_share * crumb_scenario_rate(lab->scenario);
    report->origin_overloaded =
        network->origin.overloaded ||
        (lab->scenario->service_rate > 0 && report->origin_load >= lab->scenario->service_rate);
    report->mean_time = network->users.waited_seconds / (double)report->requests;
    return true;
}

static bool experiment(struct lab *lab, uint64_t warm_up_ns, struct crumb_report *report,
                       struct crumb_error *error)
{
    if (!crumb_network_open(&lab->network, lab->scenario, error) ||
        !crumb_workload_init(&lab->workload, lab->scenario, error))
        return false;
    lab->next = crumb_workload_next(&lab->workload);
    return warm_up(lab, warm_up_ns, error) && measure(lab, report, error) &&
           sum_up(lab, report, error);
}

bool crumb_lab_run(const struct crumb_scenario *scenario, const struct crumb_prediction *prediction,
                   struct crumb_report *report, struct crumb_error *error)
{
    double rate = crumb_scenario_rate(scenario);
    double warm_up_seconds = scenario->warm_up_ns != CRUMB_NEVER
                                 ? (double)scenario->warm_up_ns / CRUMB_SECOND
                                 : prediction->settling_seconds;
    if (!crumb_lab_can_run(scenario, warm_up_seconds + (double)scenario->requests / rate, error))
        return false;
    if (scenario->warm_up_ns == CRUMB_NEVER && warm_up_seconds * rate > LONG_WARM_UP_REQUESTS)
        fprintf(stderr,
                "crumb: the counters need %.3g requests to settle, which takes a while; `warm_up` "
                "in the scenario sets a shorter time\n",
                warm_up_seconds * rate);

    struct lab lab = {
        .scenario = scenario,
        .shows_progress = isatty(STDERR_FILENO) == 1,
        .planned_requests = warm_up_seconds * rate + (double)scenario->requests,
    };
    *report =
        (struct crumb_report){.requests = scenario->requests, .tier_count = scenario->tier_count};
    bool done = experiment(&lab, (uint64_t)(warm_up_seconds * CRUMB_SECOND), report, error);
    if (lab.shows_progress)
        fputs("\r\033[K", stderr);
    crumb_workload_free(&lab.workload);
    crumb_network_close(&lab.network);
    return done;
}
