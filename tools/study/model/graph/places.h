/* A network as the model goes through it. A place is one domain, or one router of a graph, and
 * stands for all that have the same network below them. It comes after every place that feeds it,
 * so one pass in this order reaches the fixed point of the flows. */
#pragma once

#include "tools/study/scenario/scenario.h"

/* Each domain of place `to` gets `share` of the misses of `children` domains of the feeding place.
 */
struct crumb_feed {
    uint32_t to;
    double children;
    double share;
};

struct crumb_place {
    unsigned tier;
    uint32_t routers; /* in each domain */
    uint32_t first;   /* the number of its first domain, or in a graph its node */
    uint32_t domains;
    bool has_users;
    const struct crumb_feed *feeds; /* with none, its misses go to the origin */
    uint32_t feed_count;
};

struct crumb_places {
    struct crumb_place *at;
    uint32_t count;
    struct crumb_feed *feeds; /* holds every list */
};

/* The caller frees `places`, also after a failure. */
bool crumb_places_make(struct crumb_places *places, const struct crumb_scenario *scenario,
                       struct crumb_error *error);
void crumb_places_free(struct crumb_places *places);
