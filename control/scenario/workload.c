#include <crumb/workload.h>

#define DRAWS_AHEAD 48 /* 16 requests, each of a gap, a name and a router */

bool crumb_workload_init(struct crumb_workload *workload, const struct crumb_scenario *scenario,
                         struct crumb_error *error)
{
    *workload = (struct crumb_workload){
        .random = {crumb_mix(scenario->seed)},
        .routers = crumb_scenario_users(scenario),
        .mean_gap_ns = CRUMB_SECOND / crumb_scenario_rate(scenario),
    };
    return crumb_zipf_init(&workload->zipf, scenario->workload.names, scenario->workload.zipf,
                           error);
}

void crumb_workload_free(struct crumb_workload *workload)
{
    crumb_zipf_free(&workload->zipf);
}

/* One Poisson stream, split at random, gives each router an independent Poisson stream. */
struct crumb_request crumb_workload_next(struct crumb_workload *workload)
{
    double gap_ns =
        workload->fraction_ns + crumb_random_exponential(&workload->random, workload->mean_gap_ns);
    workload->time_ns += (uint64_t)gap_ns;
    workload->fraction_ns = gap_ns - floor(gap_ns);
    struct crumb_request request = {.time_ns = workload->time_ns};
    crumb_zipf_expect(&workload->zipf, crumb_random_after(workload->random, DRAWS_AHEAD));
    request.name = crumb_zipf_draw(&workload->zipf, &workload->random);
    request.router = crumb_random_below(&workload->random, workload->routers);
    return request;
}
