#include "experiment.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define BATCHES 20
#define STUDENT_T 2.093 /* for 95%, with BATCHES - 1 degrees of freedom */
#define PROGRESS_REQUESTS 262144
#define LONG_WARM_UP_REQUESTS 5e7

/* All totals at one moment. */
struct reading {
    uint64_t sent, origin_requests, origin_bytes, answered, data, search_messages;
    uint64_t by_origin[CRUMB_MAX_ORIGINS];
    double waited_seconds;
    struct crumb_tier_totals tiers[CRUMB_MAX_TIERS];
};

struct experiment {
    struct crumb_testbed *testbed;
    const struct crumb_testbed_ops *ops;
    struct crumb_workload workload;
    struct crumb_request
        ahead[CRUMB_BURST]; /* drawn together, so that their cache misses overlap */
    const struct crumb_request *next;
    bool shows_progress;
    uint64_t sent;
    uint64_t last_ns; /* when the latest was */
    double measured_bytes;
    double planned_requests;
    unsigned batches;
    struct reading readings[BATCHES + 1]; /* as each batch began, and at the end */
};

static void draw_requests(struct experiment *run)
{
    for (unsigned i = 0; i < CRUMB_BURST; i++)
        run->ahead[i] = crumb_workload_next(&run->workload);
    run->next = run->ahead;
    if (run->ops->expect != NULL)
        run->ops->expect(run->testbed, run->ahead, CRUMB_BURST);
}

static bool send_request(struct experiment *run, bool measured, struct crumb_error *error)
{
    if (run->shows_progress && run->sent % PROGRESS_REQUESTS == 0)
        fprintf(stderr, "\r%s: %.0f%% of %.0f requests\033[K",
                measured ? "Measuring" : "Warming up",
                fmin(100 * (double)run->sent / run->planned_requests, 100), run->planned_requests);
    run->sent++;
    run->last_ns = run->next->time_ns;
    if (measured)
        run->measured_bytes +=
            (double)crumb_object_bytes(&run->testbed->scenario->workload, run->next->name);
    if (!crumb_workload_check(&run->workload, error) ||
        !run->ops->request(run->testbed, run->next, measured, error))
        return false;
    if (++run->next == run->ahead + CRUMB_BURST)
        draw_requests(run);
    return true;
}

static bool warm_up_until(struct experiment *run, uint64_t end_ns, struct crumb_error *error)
{
    while (run->next->time_ns < end_ns) {
        if (!send_request(run, false, error))
            return false;
    }
    return run->ops->run(run->testbed, end_ns, error);
}

static bool warm_up(struct experiment *run, uint64_t end_ns, struct crumb_error *error)
{
    run->testbed->start_ns = end_ns;
    /* Empty stores would swamp origins and links that are ample for full ones, so their queues
     * start late. */
    if (!warm_up_until(run, end_ns - end_ns / 8, error))
        return false;
    run->testbed->service_rate = run->testbed->scenario->service_rate;
    run->testbed->traffic.queues = true;
    return warm_up_until(run, end_ns, error);
}

static void take_reading(struct experiment *run, struct reading *reading)
{
    struct crumb_testbed *testbed = run->testbed;
    *reading = (struct reading){
        .sent = run->sent,
        .answered = testbed->answered,
        .waited_seconds = testbed->waited_seconds,
        .data = testbed->traffic.data,
        .search_messages = testbed->traffic.search_messages,
    };
    for (unsigned i = 0; i < crumb_origin_count(&testbed->topology); i++) {
        reading->by_origin[i] = testbed->origins[i].requests;
        reading->origin_requests += testbed->origins[i].requests;
        reading->origin_bytes += testbed->origins[i].bytes;
    }
    run->ops->tally(testbed, reading->tiers);
}

static bool measure(struct experiment *run, struct crumb_report *report, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = run->testbed->scenario;
    run->batches = (unsigned)CRUMB_MIN(BATCHES, report->requests);
    crumb_traffic_restart(&run->testbed->traffic);
    take_reading(run, &run->readings[0]);
    uint64_t sent = 0;
    for (unsigned batch = 1; batch <= run->batches; batch++) {
        for (; sent < report->requests * batch / run->batches; sent++) {
            if (!send_request(run, true, error))
                return false;
        }
        take_reading(run, &run->readings[batch]);
        for (unsigned i = 0; i < report->tier_count; i++) {
            const struct crumb_tier_totals *totals = &run->readings[batch].tiers[i];
            double samples = (double)run->batches * crumb_tier_routers(&scenario->tiers[i]);
            report->tiers[i].stored += (double)totals->objects / samples;
            report->tiers[i].disk_stored += (double)totals->disk_objects / samples;
        }
    }
    if (!run->ops->run(run->testbed, CRUMB_NEVER, error))
        return false;
    take_reading(run, &run->readings[run->batches]);
    return true;
}

static bool may_answer_twice(const struct crumb_scenario *scenario)
{
    bool may = false;
    for (const struct crumb_tier *tier = scenario->tiers;
         tier < scenario->tiers + scenario->tier_count; tier++)
        may |= tier->search.kind != CRUMB_SEARCH_NONE && tier->search.also_upward;
    return may;
}

/* Every request ends in one of four ways, each counted once. Shares are of their sum, which takes
 * in the few requests that were under way at `from`. Where a request may end in two ways, they are
 * of the requests sent. Returns that number, or at least 1. */
static double fill_report(const struct experiment *run, const struct reading *from,
                          const struct reading *to, struct crumb_report *report)
{
    uint64_t count = to->origin_requests - from->origin_requests;
    for (unsigned i = 0; i < report->tier_count; i++) {
        const struct crumb_tier_totals *before = &from->tiers[i], *after = &to->tiers[i];
        count += after->hits - before->hits + after->search_hits - before->search_hits +
                 after->aggregated - before->aggregated;
    }
    if (may_answer_twice(run->testbed->scenario))
        count = to->sent - from->sent;
    double ended = fmax((double)count, 1);
    for (unsigned i = 0; i < report->origin_count; i++)
        report->origin_shares[i] = (double)(to->by_origin[i] - from->by_origin[i]) / ended;
    for (unsigned i = 0; i < report->tier_count; i++) {
        const struct crumb_tier_totals *before = &from->tiers[i], *after = &to->tiers[i];
        struct crumb_tier_report *tier = &report->tiers[i];
        tier->local_hit_rate = (double)(after->hits - before->hits) / ended;
        tier->disk_hit_rate = (double)(after->disk_hits - before->disk_hits) / ended;
        tier->search_hit_rate = (double)(after->search_hits - before->search_hits) / ended;
        tier->aggregated_rate = (double)(after->aggregated - before->aggregated) / ended;
    }
    report->origin_share = (double)(to->origin_requests - from->origin_requests) / ended;
    report->mean_hops = (double)(to->data - from->data) / ended;
    report->search_messages = (double)(to->search_messages - from->search_messages) / ended;
    report->mean_time = (to->waited_seconds - from->waited_seconds) /
                        fmax((double)(to->answered - from->answered), 1);
    return ended;
}

/* Adds one batch's part to the half-width of a confidence interval. */
static void widen(double *margin, double batch, double whole)
{
    *margin = hypot(*margin, STUDENT_T * (batch - whole) / sqrt(BATCHES * (BATCHES - 1)));
}

static void find_margins(const struct experiment *run, struct crumb_report *report)
{
    struct crumb_margins *margins = &report->margins;
    margins->known = run->batches == BATCHES;
    for (unsigned index = 0; margins->known && index < BATCHES; index++) {
        struct crumb_report batch = {.tier_count = report->tier_count};
        fill_report(run, &run->readings[index], &run->readings[index + 1], &batch);
        widen(&margins->hit_rate, batch.origin_share, report->origin_share);
        widen(&margins->mean_time, batch.mean_time, report->mean_time);
        widen(&margins->mean_hops, batch.mean_hops, report->mean_hops);
        for (unsigned i = 0; i < report->tier_count; i++) {
            const struct crumb_tier_report *tier = &report->tiers[i];
            widen(&margins->local_hit_rate[i], batch.tiers[i].local_hit_rate, tier->local_hit_rate);
            widen(&margins->search_hit_rate[i], batch.tiers[i].search_hit_rate,
                  tier->search_hit_rate);
        }
    }
}

static void report_links(const struct experiment *run, double ended, struct crumb_report *report)
{
    const struct crumb_topology *topology = &run->testbed->topology;
    const struct crumb_traffic *traffic = &run->testbed->traffic;
    if (traffic->busiest.data > 0)
        report->busiest_link = (struct crumb_link_report){
            .from = crumb_topology_label(topology, traffic->busiest.from),
            .to = crumb_topology_label(topology, traffic->busiest.to),
            .share = (double)traffic->busiest.data / ended,
        };
    double span_ns = fmax((double)(run->last_ns - run->testbed->start_ns), 1);
    double utilisation = traffic->fullest.busy_ns / span_ns;
    if (utilisation > 0)
        report->fullest_link = (struct crumb_fullest_link){
            .from = crumb_topology_label(topology, traffic->fullest.from),
            .to = crumb_topology_label(topology, traffic->fullest.to),
            .utilisation = utilisation,
            .overloaded = traffic->overloaded || utilisation >= 1,
        };
}

static void check_moves(const struct experiment *run, struct crumb_report *report)
{
    uint64_t span_ns = run->last_ns - run->testbed->start_ns;
    for (unsigned i = 0; i < report->origin_count; i++) {
        const struct crumb_origin_plan *plan = &run->testbed->topology.origins->at[i];
        if (plan->move_count > 0 && plan->moves[plan->move_count - 1].after_ns > span_ns)
            crumb_warn(&report->warnings, "move",
                       "the measured requests span only %.3g s, and origins[%u] has a move after "
                       "that; raise requests, or move it sooner",
                       (double)span_ns / CRUMB_SECOND, i);
    }
}

static bool sum_up(const struct experiment *run, struct crumb_report *report,
                   struct crumb_error *error)
{
    const struct crumb_testbed *testbed = run->testbed;
    const struct crumb_scenario *scenario = testbed->scenario;
    if (testbed->waits.out_of_memory)
        return crumb_fail(error, "not enough memory for the requests under way");
    if (testbed->answered != report->requests)
        return crumb_fail(error,
                          "%" PRIu64 " of %" PRIu64
                          " requests got no Data, as when over %d wait for one name at "
                          "one router; lower workload.rate or the delays",
                          report->requests - testbed->answered, report->requests, CRUMB_MAX_ASKERS);
    double ended = fill_report(run, &run->readings[0], &run->readings[run->batches], report);
    find_margins(run, report);
    uint64_t origin_bytes =
        run->readings[run->batches].origin_bytes - run->readings[0].origin_bytes;
    report->counts_bytes = scenario->workload.sizes != NULL && run->measured_bytes > 0;
    if (report->counts_bytes)
        report->byte_hit_rate = fmax(1 - (double)origin_bytes / run->measured_bytes, 0);
    report->origin_load = report->origin_share * crumb_scenario_rate(scenario);
    for (unsigned i = 0; i < crumb_origin_count(&testbed->topology); i++) {
        double load = crumb_report_origin_share(report, i) * crumb_scenario_rate(scenario);
        report->origin_overloaded |= testbed->origins[i].overloaded ||
                                     (scenario->service_rate > 0 && load >= scenario->service_rate);
    }
    report_links(run, ended, report);
    check_moves(run, report);
    crumb_topology_warn(scenario->graph, &report->warnings);
    report->capacity = crumb_capacity(scenario, report->mean_hops, report->busiest_link.share);
    return true;
}

bool crumb_experiment_run(struct crumb_testbed *testbed, const struct crumb_testbed_ops *ops,
                          double warm_up_seconds, struct crumb_report *report,
                          struct crumb_error *error)
{
    const struct crumb_scenario *scenario = testbed->scenario;
    double warm_up_requests = warm_up_seconds * crumb_scenario_rate(scenario);
    if (scenario->warm_up_ns == CRUMB_NEVER && warm_up_requests > LONG_WARM_UP_REQUESTS)
        fprintf(stderr,
                "crumb: the counters need %.3g requests to settle, which takes a while; `warm_up` "
                "in the scenario sets a shorter time\n",
                warm_up_requests);
    struct experiment run = {
        .testbed = testbed,
        .ops = ops,
        .shows_progress = isatty(STDERR_FILENO) == 1,
        .planned_requests = warm_up_requests + (double)scenario->requests,
    };
    if (!crumb_workload_init(&run.workload, scenario, error))
        return false;
    draw_requests(&run);
    *report =
        (struct crumb_report){.requests = scenario->requests, .tier_count = scenario->tier_count};
    if (testbed->topology.origins != NULL)
        report->origin_count = testbed->topology.origins->count;
    bool done = warm_up(&run, (uint64_t)(warm_up_seconds * CRUMB_SECOND), error) &&
                measure(&run, report, error) && sum_up(&run, report, error);
    if (run.shows_progress)
        fputs("\r\033[K", stderr);
    crumb_workload_free(&run.workload);
    return done;
}
