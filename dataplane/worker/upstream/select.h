/* Picking among the replicas of a route: first, random, hash or winner. */
#pragma once

#include "next_hops.h"

struct crumb_choice {
    unsigned via;    /* the upstream that is relied on */
    unsigned copies; /* those that get the Interest too: candidates, suspects and probes */
};

/* For a breadcrumb's first trip up a route that has replicas. */
struct crumb_choice crumb_select_first(struct crumb_worker *worker,
                                       const struct crumb_next_hops *hops,
                                       const struct crumb_packet *interest);
/* The upstream that the route prefers for `name`, of the healthiest in `among`. */
unsigned crumb_select_among(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned among, struct crumb_bytes name);
/* The upstreams in this state, or a worse one. */
unsigned crumb_upstreams_from(const struct crumb_route *route, enum crumb_upstream_state state);
/* Gives Data from an upstream to the route's trial, if one is on. */
void crumb_select_note_data(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned via, const struct crumb_packet *data);
