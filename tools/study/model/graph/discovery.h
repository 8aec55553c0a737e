/* Which routers a request asks, and in what order, on its way from a user to the origin. */
#pragma once

#include "tools/study/topology/topology.h"

/* The caller frees it, also after a failure to open it. */
struct crumb_discovery {
    const struct crumb_topology *graph;
    uint64_t request, search; /* the numbers of those under way */
    uint64_t *asked;          /* by node: the last request that asked it */
    uint64_t *reached;        /* by node: the last search whose rings reached it */
    uint32_t *queue;          /* the search's rings, one after another */
    uint32_t ring_start, ring_end;
    uint64_t links_followed;
};

bool crumb_discovery_open(struct crumb_discovery *discovery, const struct crumb_topology *graph);
void crumb_discovery_free(struct crumb_discovery *discovery);

/* Starts a request that has asked nobody. */
void crumb_discovery_start(struct crumb_discovery *discovery);

/* Both count the routers with users that the request had not asked before, by tier, in `fresh`. */

/* The request comes to a router on its path, which is the middle of the rings that follow. */
void crumb_discovery_enter(struct crumb_discovery *discovery, uint32_t router, uint32_t *fresh);
/* Asks the next ring. False if there is no router that far out. */
bool crumb_discovery_widen(struct crumb_discovery *discovery, uint32_t *fresh);
