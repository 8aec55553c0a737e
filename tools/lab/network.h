/* A scenario's routers, joined by links with delay, on a virtual clock. */
#pragma once

#include "ends.h"
#include "events.h"
#include "topology.h"
#include "wire.h"

#include <crumb/router.h>

struct crumb_lab_node {
    struct crumb_router *router;
    struct crumb_links links;
    struct crumb_place place;
    uint64_t wake_ns; /* of its earliest timer in the queue */
};

struct crumb_network {
    const struct crumb_scenario *scenario;
    struct crumb_wire wire;
    struct crumb_lab_node *nodes;
    uint32_t node_count;
    struct crumb_users users;
    struct crumb_origin origin;
    struct crumb_events events;
    struct crumb_random random;
    uint64_t now_ns;
};

/* Starts the EAL, so once in a process. The caller closes `network`, also after a failure. The
 * origin starts with no delay. */
bool crumb_network_open(struct crumb_network *network, const struct crumb_scenario *scenario,
                        struct crumb_error *error);
void crumb_network_close(struct crumb_network *network);

/* Lets all that is due by `time_ns` happen. With CRUMB_NEVER, runs until nothing is left. */
bool crumb_network_run(struct crumb_network *network, uint64_t time_ns, struct crumb_error *error);

/* Runs until the request's time, and hands it to its router. */
bool crumb_network_request(struct crumb_network *network, const struct crumb_request *request,
                           bool measured, struct crumb_error *error);

/* The sum of the statistics of a tier's routers, with lapsed content swept out first. */
void crumb_network_tier_stats(struct crumb_network *network, unsigned tier,
                              struct crumb_stats *sum);
