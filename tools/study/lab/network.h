/* A scenario's routers, joined by links with delay, on a virtual clock. */
#pragma once

#include "tools/study/experiment/events.h"
#include "tools/study/lab/edges/ends.h"
#include "tools/study/lab/edges/wire.h"

#include <crumb/router/router.h>

struct crumb_lab_node {
    struct crumb_router *router;
    struct crumb_links links;
    uint64_t wake_ns; /* of its earliest timer in the queue */
};

struct crumb_network {
    struct crumb_testbed testbed;
    struct crumb_wire wire;
    struct crumb_lab_node *nodes; /* by node; the origin's is not used */
    struct crumb_users users;
    struct crumb_events events;
    uint64_t now_ns;
    bool monitored; /* see crumb_router_parts */
    /* The sums over each tier's routers, at the first tally and at the latest. */
    bool tallied;
    struct crumb_stats first_stats[CRUMB_MAX_TIERS], last_stats[CRUMB_MAX_TIERS];
};

extern const struct crumb_testbed_ops crumb_network_ops;

/* Starts the EAL, so once in a process. The caller closes `network`, also after a failure. */
bool crumb_network_open(struct crumb_network *network, const struct crumb_scenario *scenario,
                        bool monitored, struct crumb_error *error);
void crumb_network_close(struct crumb_network *network);
