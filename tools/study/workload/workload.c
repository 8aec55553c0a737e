#include "workload.h"

#define DRAWS_AHEAD 48 /* 16 requests, each of a gap, a name and a router */

bool crumb_workload_init(struct crumb_workload *workload, const struct crumb_scenario *scenario,
                         struct crumb_error *error)
{
    const struct crumb_trace *trace = scenario->workload.trace;
    *workload = (struct crumb_workload){
        .random = {crumb_mix(scenario->seed)},
        .routers = crumb_scenario_users(scenario),
        .mean_gap_ns = CRUMB_SECOND / crumb_scenario_rate(scenario),
    };
    if (trace == NULL)
        return crumb_zipf_init(&workload->zipf, scenario->workload.names, scenario->workload.zipf,
                               error);
    workload->left = trace->summary.requests;
    workload->timed = trace->summary.span_ns > 0;
    workload->replay = crumb_replay_open(trace, error);
    return workload->replay != NULL;
}

void crumb_workload_free(struct crumb_workload *workload)
{
    crumb_zipf_free(&workload->zipf);
    crumb_replay_close(workload->replay);
    workload->replay = NULL;
}

static void replay(struct crumb_workload *workload, struct crumb_request *request)
{
    uint64_t time_ns = 0;
    if (workload->left > 0 &&
        crumb_replay_next(workload->replay, &time_ns, &request->name, &workload->failure)) {
        workload->left--;
        request->time_ns = workload->timed ? time_ns : request->time_ns;
    } else {
        workload->left = 0;
        request->time_ns = CRUMB_NEVER;
    }
}

/* One Poisson stream, split at random, gives each router an independent Poisson stream. */
struct crumb_request crumb_workload_next(struct crumb_workload *workload)
{
    double gap_ns =
        workload->fraction_ns + crumb_random_exponential(&workload->random, workload->mean_gap_ns);
    workload->time_ns += (uint64_t)gap_ns;
    workload->fraction_ns = gap_ns - floor(gap_ns);
    struct crumb_request request = {.time_ns = workload->time_ns};
    if (workload->replay != NULL) {
        replay(workload, &request);
    } else {
        crumb_zipf_expect(&workload->zipf, crumb_random_after(workload->random, DRAWS_AHEAD));
        request.name = crumb_zipf_draw(&workload->zipf, &workload->random);
    }
    request.router = crumb_random_below(&workload->random, workload->routers);
    return request;
}
