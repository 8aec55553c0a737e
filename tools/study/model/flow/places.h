/* A network as the model goes through it. A place is one domain, or one router of a graph, and
 * stands for all that have the same network below them. For the names of the first origin it comes
 * after every place that feeds it, so one pass in this order follows their requests all the way. */
#pragma once

#include "tools/study/scenario/scenario.h"

#define CRUMB_TO_ORIGIN UINT32_MAX

/* Each domain of place `to` gets `share` of the misses of `children` domains of the feeding place.
 */
struct crumb_feed {
    uint32_t to; /* or CRUMB_TO_ORIGIN */
    double children;
    double share;
    double portion;    /* of all the feeding place's misses */
    double link_share; /* of one domain's misses, that cross any one link of this feed */
    uint32_t link;     /* the first feed that takes the same links */
    uint32_t upper_node, lower_node; /* in a graph, the link's ends */
};

struct crumb_feeds {
    const struct crumb_feed *at, *end;
};

struct crumb_place {
    unsigned tier;
    uint32_t routers; /* in each domain */
    uint32_t first;   /* the number of its first domain, or in a graph its node */
    uint32_t domains;
    bool has_users;
};

struct crumb_places {
    struct crumb_place *at;
    uint32_t count;
    uint32_t origins;
    struct crumb_feed *feeds;
    uint32_t feed_count;
    uint32_t *feed_ends; /* by place and then origin, after a first 0 */
};

/* The caller frees `places`, also after a failure. */
bool crumb_places_make(struct crumb_places *places, const struct crumb_scenario *scenario,
                       struct crumb_error *error);
void crumb_places_free(struct crumb_places *places);

/* Where a place's misses for the names of one origin go. */
static inline struct crumb_feeds crumb_feeds_of(const struct crumb_places *places, uint32_t place,
                                                uint32_t origin)
{
    const uint32_t *ends = &places->feed_ends[(size_t)place * places->origins + origin];
    return (struct crumb_feeds){places->feeds + ends[0], places->feeds + ends[1]};
}
