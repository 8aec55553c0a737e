/* One run of a scenario: a warm-up, then the measured requests, in batches. `sim` and `lab` differ
 * only in the network that they put under it, so their reports mean the same. */
#pragma once

#include "tools/study/experiment/testbed/testbed.h"
#include "tools/study/scenario/report.h"
#include "tools/study/workload/workload.h"

/* A tier's totals since the start. */
struct crumb_tier_totals {
    uint64_t hits;
    uint64_t search_hits;
    uint64_t aggregated;
    uint64_t objects;   /* stored now, with lapsed content swept out */
    uint64_t disk_hits; /* a part of `hits` */
    uint64_t disk_objects;
};

/* `testbed` is the first member of the network that these work on. */
struct crumb_testbed_ops {
    /* Lets all that is due by `time_ns` happen. With CRUMB_NEVER, runs until nothing is left. */
    bool (*run)(struct crumb_testbed *testbed, uint64_t time_ns, struct crumb_error *error);
    /* Runs until the request's time, and hands it to its router. */
    bool (*request)(struct crumb_testbed *testbed, const struct crumb_request *request,
                    bool measured, struct crumb_error *error);
    /* Adds each router's totals to those of its tier. The first call ends the warm-up. */
    void (*tally)(struct crumb_testbed *testbed, struct crumb_tier_totals *tiers);
    /* Tells of requests that are soon to come, to save time. May be NULL. */
    void (*expect)(struct crumb_testbed *testbed, const struct crumb_request *requests,
                   unsigned count);
};

/* Gives the time before the measured requests. Rejects a run that would outlast the virtual clock,
 * or whose decay would take too long. */
bool crumb_experiment_plan(const struct crumb_scenario *scenario, double *warm_up_seconds,
                           struct crumb_error *error);

/* Shows progress on standard error if that is a terminal. */
bool crumb_experiment_run(struct crumb_testbed *testbed, const struct crumb_testbed_ops *ops,
                          double warm_up_seconds, struct crumb_report *report,
                          struct crumb_error *error);
