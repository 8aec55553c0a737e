/* Where content is kept on its way down. Placement picks the routers that are offered a copy, and
 * the policy of each then decides. Real and simulated routers both go by these functions. */
#pragma once

#include <crumb/packet.h>
#include <crumb/random.h>

enum crumb_placement_kind {
    CRUMB_PLACE_EVERYWHERE,
    CRUMB_PLACE_EDGE,          /* at the user's own router */
    CRUMB_PLACE_DOWN,          /* one router below the hit */
    CRUMB_PLACE_PROBABILISTIC, /* at each with `probability` */
};

struct crumb_placement {
    enum crumb_placement_kind kind;
    double probability;
    bool no_store; /* the router keeps nothing */
};

/* What a router knows of Data that has met its breadcrumb. */
struct crumb_passage {
    bool for_user;  /* some asker's Interest did not have CRUMB_MARK_RELAYED */
    bool from_miss; /* the Data has CRUMB_MARK_MISS: its sender had to fetch it too */
};

/* Whether Interests go upward with CRUMB_MARK_RELAYED. */
static inline bool crumb_placement_marks(const struct crumb_placement *placement)
{
    return placement->kind == CRUMB_PLACE_EDGE || placement->kind == CRUMB_PLACE_DOWN;
}

static inline bool crumb_placement_keeps(const struct crumb_placement *placement,
                                         struct crumb_passage passage, struct crumb_random *random)
{
    switch (placement->kind) {
    case CRUMB_PLACE_EDGE:
        return passage.for_user;
    case CRUMB_PLACE_DOWN:
        return !passage.from_miss;
    case CRUMB_PLACE_PROBABILISTIC:
        return crumb_random_unit(random) < placement->probability;
    default:
        return true;
    }
}

/* Whether the Data goes on down as a hit. A router with no store leaves the copy to the next. */
static inline bool crumb_placement_defers(const struct crumb_placement *placement,
                                          struct crumb_passage passage)
{
    return placement->kind == CRUMB_PLACE_DOWN && placement->no_store && !passage.from_miss;
}
