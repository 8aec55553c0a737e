/* The routes that commands have registered: what NFD calls the RIB. */
#pragma once

#include "faces.h"

enum crumb_route_flag { CRUMB_CHILD_INHERIT = 1, CRUMB_CAPTURE = 2 };

enum crumb_route_origin {
    CRUMB_ORIGIN_ROUTING = 128, /* NLSR, and ndnd's router */
    CRUMB_ORIGIN_ANNOUNCEMENT = 129,
    CRUMB_ORIGIN_STATIC = 255,
    CRUMB_LAST_ORIGIN = 65535,
    CRUMB_ORIGIN_FIB, /* never on the wire: made by fib/add-nexthop, and left out of rib/list */
};

/* Its prefix, face and origin tell a registration from the others. */
struct crumb_registration {
    struct crumb_bytes prefix;
    struct crumb_known_face *face;
    uint64_t origin, cost, flags;
    uint64_t expires_ns;
    bool is_own; /* the face asked for it itself */
};

struct crumb_rib {
    /* In the order of crumb_prefix_compare. Those of one prefix are in order of preference: the
     * lowest cost, and of equal costs the newest, so that a producer that restarts or moves takes
     * over from its old face at once. */
    struct crumb_registration **at;
    unsigned count, capacity;
    unsigned face_count;     /* that have a registration */
    uint64_t next_expiry_ns; /* nothing expires before this */
    bool changed;            /* since the last export was published */
};

/* An order in which the longer names under a prefix follow it directly. */
int crumb_prefix_compare(struct crumb_bytes a, struct crumb_bytes b);

/* Adds a copy of `wanted`, or replaces or refreshes the one that it matches. False past a bound. */
bool crumb_rib_put(struct crumb_rib *rib, const struct crumb_registration *wanted);
/* Returns whether there was one that `key` matches. */
bool crumb_rib_remove(struct crumb_rib *rib, const struct crumb_registration *key);
void crumb_rib_remove_face(struct crumb_rib *rib, const struct crumb_known_face *face,
                           bool only_own);
void crumb_rib_expire(struct crumb_rib *rib, uint64_t now_ns);
void crumb_rib_clear(struct crumb_rib *rib);
