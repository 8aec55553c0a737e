/* What the registrations, the strategy choices and the routes of the file come to together: for
 * each prefix, its next hops in order and the way to pick among them. NFD calls that the FIB.
 * docs/reference/applications.md has the rules. */
#pragma once

#include "choices.h"
#include "rib.h"

struct crumb_fib_sources {
    const struct crumb_rib *rib;
    const struct crumb_choices *choices;
    const struct crumb_routes *file;
    struct crumb_select registered; /* for a registered prefix, where nothing says otherwise */
};

/* One prefix that any of the sources names. It points into them. */
struct crumb_fib_node {
    struct crumb_bytes prefix;
    const struct crumb_fib_node *parent; /* the longest shorter prefix, or NULL */
    struct crumb_registration *const *registrations;
    unsigned registration_count;
    const struct crumb_route *in_file; /* or NULL */
    enum crumb_select_kind chosen;     /* by a command */
    struct crumb_select select;        /* in force */
    struct crumb_route *route;         /* while a table is being built */
};

struct crumb_fib {
    unsigned count;
    struct crumb_fib_node nodes[]; /* in the order of crumb_prefix_compare */
};

/* NULL for no memory. The caller frees it with free(), before the sources change. */
struct crumb_fib *crumb_fib_create(const struct crumb_fib_sources *sources);

static inline unsigned crumb_fib_file_upstreams(const struct crumb_fib_node *node)
{
    return node->in_file != NULL ? node->in_file->via_count : 0;
}

static inline bool crumb_fib_has_routes(const struct crumb_fib_node *node)
{
    return node->registration_count + crumb_fib_file_upstreams(node) > 0;
}

struct crumb_hop {
    const struct crumb_face *face;
    uint64_t cost; /* of an upstream in the file: its place in `via` */
};

struct crumb_hops {
    unsigned count, most;
    unsigned left_out; /* that came after the most that a route holds */
    struct crumb_hop at[CRUMB_MAX_GROUP];
};

/* Those of a node that has routes, inherited ones included, for a strategy of this kind. */
void crumb_fib_hops(const struct crumb_fib_node *node, enum crumb_select_kind kind,
                    struct crumb_hops *hops);

/* The table for workers, or NULL. `left_out` gets the sum of that over its routes. */
struct crumb_routes *crumb_fib_routes(const struct crumb_fib_sources *sources, unsigned *left_out,
                                      struct crumb_error *error);
