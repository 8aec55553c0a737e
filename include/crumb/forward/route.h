/* One prefix and its upstreams. routes.h has the table of them, and replicas.h what is learnt. */
#pragma once

#include <crumb/base/config/select.h>
#include <crumb/base/limits.h>
#include <crumb/base/net/face.h>

struct crumb_replicas;

/* What workers learn of a route's only upstream. They write it with relaxed atomics. */
struct crumb_silence {
    uint32_t misses; /* requests that expired or were repeated since it last spoke, up to a few */
    bool down;
    uint64_t missed_ns; /* of the last of those */
};

struct crumb_route {
    struct crumb_bytes prefix; /* name components */
    struct crumb_select select;
    unsigned via_count;
    struct crumb_silence silence;
    struct crumb_replicas *replicas; /* what workers learn; NULL with fewer than two upstreams */
    /* A shorter route, or NULL. It serves when every upstream here is the asker or out of scope. */
    const struct crumb_route *fallback;
    /* Under `select: all`: a route of its own with the upstreams that `via` has no room for. */
    struct crumb_route *more;
    struct crumb_face via[CRUMB_MAX_VIA]; /* in order of preference */
};

/* Under multicast, and in a group, silence is the usual answer. */
static inline bool crumb_route_has_sole_upstream(const struct crumb_route *route)
{
    return route->via_count == 1 && route->select.kind != CRUMB_SELECT_ALL &&
           (route->via[0].flags & CRUMB_FACE_GROUP) == 0;
}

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
    CRUMB_UPSTREAM_UNWATCHED, /* a group, or the only one under `select: all` */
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
