/* One run of a scenario: a warm-up, then the measured requests, in batches. `sim` and `lab` differ
 * only in the network that they put under it, so their reports mean the same. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/topology/topology.h"
#include "tools/study/workload/workload.h"

/* The origin: one server with exponential service times, first come first served. */
struct crumb_origin {
    double service_rate; /* 0 answers at once */
    struct crumb_random random;
    uint64_t busy_until_ns;
    uint64_t requests, bytes;
    /* The queue outgrew its bound. The origin then answers at once, so that the run can still
     * measure hit rates. */
    bool overloaded;
};

/* Takes one request, and says when its Data is ready. */
uint64_t crumb_origin_serve(struct crumb_origin *origin, uint64_t size_bytes, uint64_t now_ns);

struct crumb_link_load {
    uint32_t from, to;
    uint64_t data; /* 0 in a free entry */
};

/* What crosses the links between nodes. Starts as zeros. */
struct crumb_traffic {
    uint64_t data;
    uint64_t search_messages;
    struct crumb_link_load busiest;
    struct crumb_link_load *links; /* a hash table; its size is 0 or a power of two */
    size_t size, count;
};

/* Past CRUMB_COUNTED_LINKS, or with no memory, a link not seen before counts only in the total. */
void crumb_traffic_count_data(struct crumb_traffic *traffic, uint32_t from, uint32_t to);
/* Frees it, and leaves it as at the start. */
void crumb_traffic_clear(struct crumb_traffic *traffic);

/* A tier's totals since the start. */
struct crumb_tier_totals {
    uint64_t hits;
    uint64_t search_hits;
    uint64_t aggregated;
    uint64_t objects;   /* stored now, with lapsed content swept out */
    uint64_t disk_hits; /* a part of `hits` */
    uint64_t disk_objects;
};

/* What the network notes as it runs. */
struct crumb_testbed {
    const struct crumb_scenario *scenario;
    struct crumb_topology topology;
    struct crumb_random random;
    struct crumb_origin origin;
    struct crumb_traffic traffic;
    uint64_t answered; /* of the measured requests */
    double waited_seconds;
};

/* The origin starts with no delay. The caller closes `testbed`, also after a failure. */
bool crumb_testbed_open(struct crumb_testbed *testbed, const struct crumb_scenario *scenario,
                        struct crumb_error *error);
void crumb_testbed_close(struct crumb_testbed *testbed);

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
