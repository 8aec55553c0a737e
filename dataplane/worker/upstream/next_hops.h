/* Where an Interest may go: its route, and which of that route's upstreams. A set of a route's
 * upstreams is a bit for each. */
#pragma once

#include "dataplane/worker/worker.h"

struct crumb_next_hops {
    const struct crumb_route *route;
    unsigned allowed;  /* never empty */
    bool without_hint; /* the Interest has reached the network that its hint names */
};

/* For an Interest from `from`. `by_name` passes over its hint. Returns CRUMB_OK, or why it can go
 * nowhere; `route` is then the one that it matched, or NULL. */
enum crumb_stat crumb_find_next_hops(const struct crumb_routes *routes,
                                     const struct crumb_packet *interest,
                                     const struct crumb_face *from, bool by_name,
                                     struct crumb_next_hops *hops);

/* Whether an Interest from `from` may go to `to`, by its scope and its HopLimit. */
bool crumb_may_go(const struct crumb_packet *interest, const struct crumb_face *from,
                  const struct crumb_face *to);

/* Those of the next hops that the breadcrumb has not been sent to. */
unsigned crumb_unasked(const struct crumb_next_hops *hops, struct crumb_breadcrumb *breadcrumb);

/* Whether the route sends each Interest to all of its upstreams. It may be NULL. */
static inline bool crumb_is_multicast(const struct crumb_route *route)
{
    return route != NULL && route->select.kind == CRUMB_SELECT_ALL;
}
