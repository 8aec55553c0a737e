/* All that a monitored router shows of itself: its snapshot, and the lists that go with it. */
#pragma once

#include <crumb/face/port/status.h>
#include <crumb/forward/routes.h>
#include <crumb/router/snapshot.h>
#include <crumb/wire/name.h>

struct crumb_top_name {
    struct crumb_short_name name;
    double rate;  /* requests a second, of late */
    double share; /* of all requests, of late */
    uint64_t hash;
};

/* All the segments of a file, or a name that has no segment. */
struct crumb_top_file {
    struct crumb_top_name top;
    bool has_segments;
    uint32_t packet_bytes; /* of one of them that is stored, or else 0 */
};

enum crumb_peer_state { CRUMB_PEER_AWAITED, CRUMB_PEER_UP, CRUMB_PEER_DOWN };

/* In the order of the enum. */
#define CRUMB_PEER_WORDS "awaited", "up", "down"

struct crumb_peer_view {
    struct crumb_face face;
    enum crumb_peer_state state;
    uint64_t silent_ns; /* since it was last heard, or else since it became a peer */
};

struct crumb_route_view {
    struct crumb_short_name prefix;
    unsigned via_count;
    struct crumb_face via[CRUMB_MAX_VIA];
    struct crumb_upstream_report reports[CRUMB_MAX_VIA];
};

/* One second or so. */
struct crumb_moment {
    uint64_t end_ns;
    uint64_t span_ns;
    uint64_t counts[CRUMB_STAT_REFUSED + 1]; /* in that span: requests, and each of their ends */
    uint64_t hit_bytes, fetched_bytes;
    struct crumb_verdict model;
};

struct crumb_lists {
    unsigned name_count, file_count, peer_count, route_count, moment_count;
    struct crumb_top_name names[CRUMB_TOP_NAMES]; /* the most requested first */
    struct crumb_top_file files[CRUMB_TOP_NAMES];
    struct crumb_peer_view peers[CRUMB_MAX_PEERS];
    struct crumb_route_view routes[CRUMB_SHOWN_ROUTES];
    struct crumb_moment moments[CRUMB_HISTORY_SECONDS]; /* the oldest first */
};

struct crumb_overview {
    struct crumb_snapshot snapshot;
    struct crumb_lists lists; /* at most a quarter of a second old */
    unsigned port_count;
    struct crumb_port_status ports[CRUMB_MAX_PORTS];
};
