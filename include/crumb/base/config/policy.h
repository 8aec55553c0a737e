/* The settings that say what a router keeps. docs/reference/policies.md describes them. */
#pragma once

#include <crumb/base/base.h>

enum crumb_policy_kind {
    CRUMB_POLICY_COUNTER,
    CRUMB_POLICY_LRU,
    CRUMB_POLICY_TTL,
    CRUMB_POLICY_STATIC,
};
enum crumb_decay { CRUMB_DECAY_PERIODIC, CRUMB_DECAY_EXPONENTIAL };
enum crumb_ttl_timer { CRUMB_TIMER_REFRESH, CRUMB_TIMER_EXPONENTIAL };

/* A name that the static policy keeps. */
struct crumb_pin {
    struct crumb_bytes name; /* its components, in a router */
    uint32_t rank;           /* in a scenario, where they ascend: 0 is the most popular */
};

struct crumb_policy_config {
    enum crumb_policy_kind kind;
    uint32_t upper; /* 0 <= lower < upper <= cap <= CRUMB_MAX_CAP */
    uint32_t lower;
    uint32_t cap;
    enum crumb_decay decay;
    enum crumb_ttl_timer timer;
    /* Ticks a second, and above 0 for every kind. A timer's ttl is one tick: this is 1 / ttl. */
    double rate;
    bool auto_rate; /* a counter's: `rate` is only where it starts; see crumb/tuner.h */
    uint32_t pin_count;
    struct crumb_pin *pins; /* they belong to the config or the scenario */
};

enum crumb_placement_kind {
    CRUMB_PLACE_EVERYWHERE,
    CRUMB_PLACE_EDGE,          /* at the user's own router */
    CRUMB_PLACE_DOWN,          /* one router below the hit */
    CRUMB_PLACE_PROBABILISTIC, /* at each with `probability` */
    CRUMB_PLACE_CENTRAL,       /* at the router on the way that has the highest `centrality` */
};

struct crumb_placement {
    enum crumb_placement_kind kind;
    double probability;
    uint32_t centrality; /* up to CRUMB_MAX_CENTRALITY; 0 counts as 1 */
    bool no_store;       /* the router keeps nothing */
};
