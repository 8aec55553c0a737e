/* The settings of a domain search. docs/reference/search.md describes them. */
#pragma once

#include <crumb/base/base.h>

enum crumb_search_kind {
    CRUMB_SEARCH_NONE,
    CRUMB_SEARCH_WALK,
    CRUMB_SEARCH_RING,
    CRUMB_SEARCH_TRAIL,
    CRUMB_SEARCH_SUMMARY,
};

struct crumb_search_config { // NOLINT(clang-analyzer-optin.performance.Padding): grouped by use
    enum crumb_search_kind kind;
    uint32_t hops;    /* 0 .. CRUMB_MAX_HOPS; a walk that only `time` ends has the most */
    uint64_t time_ns; /* the entry router waits no longer */
    bool revisit;
    double jump_rate;     /* each jump takes an exponential time at this rate; 0 for none */
    uint32_t walkers;     /* that set out at once; 0 is 1 */
    uint64_t remember_ns; /* how long a trail lasts */
    uint64_t period_ns;   /* between a router's summaries */
    uint64_t size_bytes;  /* of its table of trails, or of its summary */
    /* With `also_upward` the request goes upward after `upward_after_ns`, which may be 0, unless
     * the search has ended by then. The search goes on, and the first answer is used. */
    bool also_upward;
    uint64_t upward_after_ns;
};
