/* Routes by longest prefix. The control thread builds a table, and never changes its routes once
 * workers can see it: a change of routes is a new table. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/forward/route.h>

struct crumb_routes;

/* An empty table with room for `prefixes` routes. */
struct crumb_routes *crumb_routes_create(unsigned prefixes, struct crumb_error *error);
void crumb_routes_free(struct crumb_routes *routes);

/* Adds an upstream for a copy of `prefix`. One that it has already is left as it is, and those
 * after the first CRUMB_MAX_VIA are left out. */
bool crumb_routes_add(struct crumb_routes *routes, struct crumb_bytes prefix,
                      const struct crumb_face *via, struct crumb_error *error);

/* The route of a copy of `prefix`, for its builder to fill in. A new one has no upstream. */
struct crumb_route *crumb_routes_open(struct crumb_routes *routes, struct crumb_bytes prefix,
                                      struct crumb_error *error);

/* Gives `route` an empty `more`, and returns that. */
struct crumb_route *crumb_route_extend(struct crumb_route *route, struct crumb_error *error);

/* The last step before workers see a table: its routes take over what has been learnt about the
 * upstreams of `before`, the table in force or NULL. */
bool crumb_routes_inherit(struct crumb_routes *routes, const struct crumb_routes *before,
                          unsigned workers, struct crumb_error *error);

/* Routes are numbered in the order that they were added. */
unsigned crumb_routes_count(const struct crumb_routes *routes);
const struct crumb_route *crumb_routes_at(const struct crumb_routes *routes, unsigned index);

/* The route with the longest prefix of `name` that is shorter than `below_size` bytes, or NULL. */
const struct crumb_route *crumb_routes_match(const struct crumb_routes *routes,
                                             struct crumb_bytes name, size_t below_size);
