/* Where content is kept on its way down. Placement picks the routers that are offered a copy, and
 * the policy of each then decides. Real and simulated routers both go by these functions. */
#pragma once

#include <crumb/base/config/policy.h>
#include <crumb/base/random.h>
#include <crumb/wire/packet.h>

/* What a router knows of Data that has met its breadcrumb. */
struct crumb_arrival {
    bool for_user;        /* some asker's Interest did not have CRUMB_MARK_RELAYED */
    bool from_miss;       /* the Data has CRUMB_MARK_MISS: its sender had to fetch it too */
    uint8_t highest_mark; /* of the askers' Interests */
};

/* Whether Interests go upward with CRUMB_MARK_RELAYED. */
static inline bool crumb_placement_marks(const struct crumb_placement *placement)
{
    return placement->kind == CRUMB_PLACE_EDGE || placement->kind == CRUMB_PLACE_DOWN ||
           placement->kind == CRUMB_PLACE_CENTRAL;
}

/* Under `central`, the mark is CRUMB_MARK_RELAYED plus the highest centrality on the way so far. A
 * router with no store does not compete. */
static inline uint8_t crumb_central_mark(const struct crumb_placement *placement)
{
    return (uint8_t)(CRUMB_MARK_RELAYED +
                     (placement->no_store ? 0 : CRUMB_MAX(placement->centrality, 1)));
}

/* The mark for an Interest that goes upward, or 0. `highest_mark` is that of its askers. */
static inline uint8_t crumb_placement_mark(const struct crumb_placement *placement,
                                           uint8_t highest_mark)
{
    if (placement->kind == CRUMB_PLACE_CENTRAL)
        return CRUMB_MAX(crumb_central_mark(placement), highest_mark);
    return crumb_placement_marks(placement) ? CRUMB_MARK_RELAYED : 0;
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
    case CRUMB_PLACE_CENTRAL:
        /* On the way down, the first router to outrank all below it is the most central of all. */
        return !arrival.from_miss && !placement->no_store &&
               crumb_central_mark(placement) > arrival.highest_mark;
    default:
        return true;
    }
}

/* Whether the Data goes on down as a hit, which leaves its one copy to a router further down. */
static inline bool crumb_placement_defers(const struct crumb_placement *placement,
                                          struct crumb_arrival arrival)
{
    if (placement->kind == CRUMB_PLACE_CENTRAL)
        return !arrival.from_miss && !crumb_placement_keeps(placement, arrival, NULL);
    return placement->kind == CRUMB_PLACE_DOWN && placement->no_store && !arrival.from_miss;
}
