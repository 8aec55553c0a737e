#include "coverage.h"
#include "tools/study/topology/parts/origins.h"

#include <inttypes.h>

static bool refuse(unsigned tier, const char *what, struct crumb_error *error)
{
    return crumb_reject(error, "tier %u has %s, which the model does not cover; use `crumb sim`",
                        tier + 1, what);
}

static bool covers_placement(const struct crumb_scenario *scenario,
                             const struct crumb_placement *placement)
{
    return placement->kind == CRUMB_PLACE_EVERYWHERE || placement->kind == CRUMB_PLACE_DOWN ||
           placement->no_store || (placement->kind == CRUMB_PLACE_EDGE && scenario->graph == NULL);
}

static bool covers_tier(const struct crumb_scenario *scenario, unsigned index,
                        struct crumb_error *error)
{
    const struct crumb_tier *tier = &scenario->tiers[index];
    const struct crumb_search_config *search = &tier->search;
    if (search->kind != CRUMB_SEARCH_NONE && search->hops > 0 && scenario->graph != NULL)
        return refuse(index, "a search on a graph", error);
    if (search->kind != CRUMB_SEARCH_NONE && search->kind != CRUMB_SEARCH_WALK)
        return refuse(index, "a search other than a walk", error);
    if (crumb_tier_searches(tier) && search->walkers > 1 && search->jump_rate > 0 &&
        (!search->revisit || search->hops != CRUMB_UNLIMITED_HOPS || scenario->link_delay_ns > 0))
        return refuse(index,
                      "several walkers whose jump_rate meets a bound on hops, a link delay or "
                      "`revisit: false`",
                      error);
    if (tier->store.size_bytes != 0)
        return refuse(index, "a store in bytes for objects of many sizes", error);
    if (crumb_tier_searches(tier) && search->also_upward)
        return refuse(index, "search.upward_after", error);
    if (tier->placement.kind == CRUMB_PLACE_DOWN && crumb_has_disk(&tier->store.disk))
        return refuse(index, "a disk with `placement: down`", error);
    if (!covers_placement(scenario, &tier->placement))
        return refuse(index, "a placement other than `everywhere`, `down`, or `edge` on tiers",
                      error);
    if (tier->policy.kind == CRUMB_POLICY_STATIC && tier->store.objects != 0 &&
        tier->store.objects < tier->policy.pin_count)
        return refuse(index, "more pinned names than store.objects", error);
    return true;
}

bool crumb_model_covers(const struct crumb_scenario *scenario, struct crumb_error *error)
{
    if (crumb_origins_move(scenario->graph))
        return crumb_reject(error, "an origin moves, and the model describes only a network that "
                                   "stays as it is; use `crumb sim`");
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (!covers_tier(scenario, i, error))
            return false;
    }
    return true;
}

bool crumb_model_has_counters(const struct crumb_scenario *scenario,
                              const struct crumb_prediction *prediction, struct crumb_error *error)
{
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        uint64_t counters = scenario->tiers[i].store.counters;
        if (counters != 0 && (double)counters < prediction->tiers[i].counters)
            return refuse(i,
                          crumb_sprintf("room for %" PRIu64 " of the %.0f counters that it needs",
                                        counters, ceil(prediction->tiers[i].counters))
                              .text,
                          error);
    }
    return true;
}
