/* Routes by longest prefix. The control thread builds a table, and never changes it once workers
 * can see it: a change of routes is a new table. */
#pragma once

#include <crumb/base/config/select.h>
#include <crumb/base/error.h>
#include <crumb/base/limits.h>
#include <crumb/base/net/face.h>

struct crumb_replicas;

struct crumb_route {
    struct crumb_bytes prefix; /* name components */
    struct crumb_select select;
    unsigned via_count;
    struct crumb_replicas *replicas; /* what workers learn; NULL with fewer than two upstreams */
    /* A shorter route, or NULL. It serves when every upstream here is the asker or out of scope. */
    const struct crumb_route *fallback;
    /* Under `select: all`: a route of its own with the upstreams that `via` has no room for. */
    struct crumb_route *more;
    struct crumb_face via[CRUMB_MAX_VIA]; /* in order of preference */
};

/* The place of `face` among the route's upstreams, or -1. */
static inline int crumb_route_find(const struct crumb_route *route, const struct crumb_face *face)
{
    for (unsigned i = 0; i < route->via_count; i++) {
        if (crumb_face_equal(&route->via[i], face))
            return (int)i;
    }
    return -1;
}

enum crumb_upstream_state {
    CRUMB_UPSTREAM_UNWATCHED, /* a route's only one, whose silence proves nothing */
    CRUMB_UPSTREAM_UP,
    CRUMB_UPSTREAM_SUSPECT, /* its requests go to another too */
    CRUMB_UPSTREAM_DOWN,    /* it gets only probes, and what no other answers */
};

/* In the order of the enum. */
#define CRUMB_UPSTREAM_WORDS "unwatched", "up", "suspect", "down"

struct crumb_upstream_report {
    enum crumb_upstream_state state;
    uint64_t round_trip_ns; /* smoothed; 0 until measured */
    bool is_winner;
};

/* The control thread may call this on the table in force, while workers run. */
struct crumb_upstream_report crumb_route_report(const struct crumb_route *route, unsigned via);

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
