/* What upward.c, select.c and failover.c share. A set of a route's upstreams is a bit for each. */
#pragma once

#include "dataplane/worker/worker.h"

#include <crumb/forward/replicas.h>

/* Where an Interest may go. */
struct crumb_next_hops {
    const struct crumb_route *route;
    unsigned allowed; /* never empty */
};

/* upward.c */

/* Returns CRUMB_OK, or why there is no way. `from` is NULL for the breadcrumb's own Interest. */
enum crumb_stat crumb_find_next_hops(const struct crumb_worker *worker,
                                     const struct crumb_breadcrumb *breadcrumb,
                                     const struct crumb_packet *interest,
                                     const struct crumb_face *from, struct crumb_next_hops *way);
/* The upstreams of the way that the breadcrumb has not been sent to. */
unsigned crumb_unasked(const struct crumb_next_hops *way,
                       const struct crumb_breadcrumb *breadcrumb);
/* Sends `interest` to one upstream. Takes `spare`, unless it returns false for lack of room. */
bool crumb_ask(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
               const struct crumb_packet *interest, const struct crumb_route *route, unsigned via,
               struct rte_mbuf *spare);

/* select.c */

struct crumb_choice {
    unsigned via;    /* the upstream that is relied on */
    unsigned copies; /* those that get the Interest too: candidates, suspects and probes */
};

/* For a breadcrumb's first trip up a route that has replicas. */
struct crumb_choice crumb_select_first(struct crumb_worker *worker,
                                       const struct crumb_next_hops *way,
                                       const struct crumb_packet *interest);
/* The upstream that the route prefers for `name`, of the healthiest in `among`. */
unsigned crumb_select_among(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned among, struct crumb_bytes name);
/* The upstreams in this state, or a worse one. */
unsigned crumb_upstreams_from(const struct crumb_route *route, enum crumb_upstream_state state);
/* Gives Data from an upstream to the route's trial, if one is on. */
void crumb_select_note_data(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned via, const struct crumb_packet *data);

/* failover.c */

/* Sets the breadcrumb's timer to when its upstreams are overdue, or else to its expiry. */
void crumb_await(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 const struct crumb_route *route);
