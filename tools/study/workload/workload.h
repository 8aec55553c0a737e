/* A scenario's user requests, in order of time. They depend on nothing but the scenario. */
#pragma once

#include "tools/study/scenario/scenario.h"
#include "tools/study/trace/trace.h"

#include <crumb/study/workload/zipf.h>

struct crumb_request {
    uint64_t time_ns;
    uint32_t name;   /* by rank: 0 is the most popular */
    uint32_t router; /* among those that have users */
};

struct crumb_workload {
    struct crumb_zipf zipf;
    struct crumb_random random;
    uint32_t routers;
    double mean_gap_ns;
    uint64_t time_ns;
    double fraction_ns;

    struct crumb_replay *replay; /* NULL without a trace */
    bool timed;
    uint64_t left;
    struct crumb_error failure; /* its exit code is 0 until the trace fails to read */
};

/* After success, the caller frees `workload`. */
bool crumb_workload_init(struct crumb_workload *workload, const struct crumb_scenario *scenario,
                         struct crumb_error *error);
void crumb_workload_free(struct crumb_workload *workload);

/* Past the end of a trace, or once it has failed to read, the time is CRUMB_NEVER. */
struct crumb_request crumb_workload_next(struct crumb_workload *workload);

/* Fails if the trace has failed to read. */
static inline bool crumb_workload_check(const struct crumb_workload *workload,
                                        struct crumb_error *error)
{
    if (workload->failure.exit_code == CRUMB_EXIT_DONE)
        return true;
    *error = workload->failure;
    return false;
}
