/* Where content is kept on its way down. Placement picks the routers that are offered a copy, and
 * the policy of each then decides. Real and simulated routers both go by these functions. */
#pragma once

#include <crumb/base/config/policy.h>
#include <crumb/base/random.h>
#include <crumb/wire/packet.h>

/* What a router knows of Data that has met its breadcrumb. */
struct crumb_arrival {
    bool for_user;  /* some asker's Interest did not have CRUMB_MARK_RELAYED */
    bool from_miss; /* the Data has CRUMB_MARK_MISS: its sender had to fetch it too */
};

/* Whether Interests go upward with CRUMB_MARK_RELAYED. */
static inline bool crumb_placement_marks(const struct crumb_placement *placement)
{
    return placement->kind == CRUMB_PLACE_EDGE || placement->kind == CRUMB_PLACE_DOWN;
}

static inline bool crumb_placement_keeps(const struct crumb_placement *placement,
                                         struct crumb_arrival arrival, struct crumb_random *random)
{
    switch (placement->kind) {
    case CRUMB_PLACE_EDGE:
        return arrival.for_user;
    case CRUMB_PLACE_DOWN:
        return !arrival.from_miss;
    case CRUMB_PLACE_PROBABILISTIC:
        return crumb_random_unit(random) < placement->probability;
    default:
        return true;
    }
}

/* Whether the Data goes on down as a hit. A router with no store leaves the copy to the next. */
static inline bool crumb_placement_defers(const struct crumb_placement *placement,
                                          struct crumb_arrival arrival)
{
    return placement->kind == CRUMB_PLACE_DOWN && placement->no_store && !arrival.from_miss;
}
