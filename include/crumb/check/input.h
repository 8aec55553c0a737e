/* What the live check is told of a router, besides the sample of its requests. */
#pragma once

#include <crumb/policy/policy.h>

/* A router's totals since its start. */
struct crumb_check_totals {
    uint64_t requests;
    uint64_t hits, disk_hits;
    uint64_t joined;     /* requests that joined a breadcrumb */
    uint64_t answered;   /* breadcrumbs that met Data */
    uint64_t unanswered; /* those that did not */
    uint64_t not_placed; /* Data that the placement left to other routers */
    uint64_t samples_lost;
};

/* The totals, and the settings in force. */
struct crumb_check_input {
    uint64_t now_ns;
    struct crumb_check_totals totals;
    const struct crumb_policy_config *policy;
    const struct crumb_pace *pace;
    struct crumb_placement placement;
    uint64_t capacity;   /* the objects that the store has room for; 0 for room enough */
    uint64_t most_limit; /* no name with a higher hash may be sampled */
    bool (*is_pinned)(void *context, uint64_t hash); /* under the static policy */
    void *context;
};
