#include "places.h"
#include "tools/study/topology/topology.h"

#include <stdlib.h>

static bool reserve(struct crumb_places *places, size_t most_places, size_t most_feeds)
{
    places->at = calloc(most_places + 1, sizeof(*places->at));
    places->feeds = calloc(most_feeds + 1, sizeof(*places->feeds));
    return places->at != NULL && places->feeds != NULL;
}

/* A parent's share of a place's domains changes only at the parent of the domain after them. So a
 * tier has at most one more place than the tier before, whose places start at `below`. */
static void split_tier(struct crumb_places *places, const struct crumb_scenario *scenario,
                       unsigned index, uint32_t below)
{
    const struct crumb_tier *tier = &scenario->tiers[index];
    uint32_t below_end = places->count;
    for (uint32_t first = 0, end; first < tier->domains; first = end) {
        end = tier->domains;
        for (const struct crumb_place *child = &places->at[below]; child < &places->at[below_end];
             child++) {
            uint32_t edge = crumb_parent_domain(tier, child->first + child->domains);
            if (edge > first && edge < end)
                end = edge;
        }
        places->at[places->count++] = (struct crumb_place){
            .tier = index,
            .routers = tier->routers,
            .first = first,
            .domains = end - first,
            .has_users = index == 0,
        };
    }
}

static bool from_tiers(struct crumb_places *places, const struct crumb_scenario *scenario)
{
    size_t tiers = scenario->tier_count;
    if (!reserve(places, tiers * tiers, tiers * tiers * tiers))
        return false;
    struct crumb_feed *feed = places->feeds;
    for (uint32_t index = 0, below = 0; index < tiers; index++) {
        const struct crumb_tier *tier = &scenario->tiers[index];
        uint32_t start = places->count;
        split_tier(places, scenario, index, below);
        for (; below < start; below++) {
            struct crumb_place *child = &places->at[below];
            child->feeds = feed;
            child->feed_count = places->count - start;
            for (uint32_t to = start; to < places->count; to++) {
                uint32_t parent = places->at[to].first;
                uint32_t children =
                    crumb_children_below(tier, parent, child->first + child->domains) -
                    crumb_children_below(tier, parent, child->first);
                *feed++ = (struct crumb_feed){to, children, 1};
            }
        }
    }
    return true;
}

/* Upstreams have lower numbers, so the places are the nodes from the last to the first. */
static bool from_graph(struct crumb_places *places, const struct crumb_topology *graph)
{
    size_t links = 0;
    for (uint32_t node = 1; node <= graph->routers; node++)
        links += graph->sites[node].upstreams.count;
    if (!reserve(places, graph->routers, links))
        return false;
    struct crumb_feed *feed = places->feeds;
    for (uint32_t node = graph->routers; node > 0; node--) {
        const struct crumb_site *site = &graph->sites[node];
        uint32_t upstreams = site->upstreams.at[0] == CRUMB_ORIGIN ? 0 : site->upstreams.count;
        places->at[places->count++] = (struct crumb_place){
            .tier = site->tier,
            .routers = 1,
            .first = node,
            .domains = 1,
            .has_users = site->has_users,
            .feeds = feed,
            .feed_count = upstreams,
        };
        for (uint32_t i = 0; i < upstreams; i++)
            *feed++ =
                (struct crumb_feed){graph->routers - site->upstreams.at[i], 1, 1.0 / upstreams};
    }
    return true;
}

bool crumb_places_make(struct crumb_places *places, const struct crumb_scenario *scenario,
                       struct crumb_error *error)
{
    *places = (struct crumb_places){0};
    return (scenario->graph != NULL ? from_graph(places, scenario->graph)
                                    : from_tiers(places, scenario)) ||
           crumb_fail(error, "not enough memory for the model");
}

void crumb_places_free(struct crumb_places *places)
{
    free(places->at);
    free(places->feeds);
}
