#include "places.h"
#include "tools/study/topology/parts/origins.h"

#include <stdlib.h>

static bool reserve(struct crumb_places *places, size_t most_places, size_t most_feeds)
{
    places->at = calloc(most_places + 1, sizeof(*places->at));
    places->feeds = calloc(most_feeds + 1, sizeof(*places->feeds));
    places->feed_ends = calloc(most_places * places->origins + 1, sizeof(*places->feed_ends));
    return places->at != NULL && places->feeds != NULL && places->feed_ends != NULL &&
           most_feeds < UINT32_MAX;
}

static struct crumb_feed *add_feed(struct crumb_places *places, struct crumb_feed feed)
{
    feed.link = places->feed_count;
    places->feeds[places->feed_count] = feed;
    return &places->feeds[places->feed_count++];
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

/* Feeds the places from `start` on, which are those of `tier`. */
static void feed_parents(struct crumb_places *places, const struct crumb_place *child,
                         const struct crumb_tier *tier, uint32_t start)
{
    for (uint32_t to = start; to < places->count; to++) {
        uint32_t parent = places->at[to].first;
        double children = crumb_children_below(tier, parent, child->first + child->domains) -
                          crumb_children_below(tier, parent, child->first);
        add_feed(places, (struct crumb_feed){
                             .to = to,
                             .children = children,
                             .share = 1,
                             .portion = children * places->at[to].domains / child->domains,
                             .link_share = 1.0 / child->routers / tier->routers,
                         });
    }
}

static bool from_tiers(struct crumb_places *places, const struct crumb_scenario *scenario)
{
    size_t tiers = scenario->tier_count;
    if (!reserve(places, tiers * tiers, tiers * tiers * tiers))
        return false;
    uint32_t below = 0;
    for (uint32_t index = 0; index < tiers; index++) {
        uint32_t start = places->count;
        split_tier(places, scenario, index, below);
        for (; below < start; below++) {
            feed_parents(places, &places->at[below], &scenario->tiers[index], start);
            places->feed_ends[below + 1] = places->feed_count;
        }
    }
    for (; below < places->count; below++) {
        add_feed(places, (struct crumb_feed){.to = CRUMB_TO_ORIGIN,
                                             .portion = 1,
                                             .link_share = 1.0 / places->at[below].routers});
        places->feed_ends[below + 1] = places->feed_count;
    }
    return true;
}

static uint32_t place_of_origin(const struct crumb_topology *graph, uint32_t origin)
{
    return graph->origins != NULL ? graph->origins->at[origin].place : 0;
}

/* The router's feeds for the earlier origins start at `first`. */
static void feed_neighbours(struct crumb_places *places, const struct crumb_topology *graph,
                            uint32_t router, uint32_t origin, uint32_t first)
{
    uint32_t target = place_of_origin(graph, origin), earlier_end = places->feed_count;
    uint32_t hops = crumb_next_hop_count(graph, target, router);
    for (uint32_t i = 0; i < hops; i++) {
        uint32_t upstream = crumb_next_hop(graph, target, router, i);
        struct crumb_feed *feed =
            add_feed(places, (struct crumb_feed){
                                 .to = upstream == CRUMB_ORIGIN ? CRUMB_TO_ORIGIN
                                                                : graph->routers - upstream,
                                 .children = 1,
                                 .share = 1.0 / hops,
                                 .portion = 1.0 / hops,
                                 .link_share = 1.0 / hops,
                                 .upper_node = upstream,
                                 .lower_node = router,
                             });
        for (uint32_t other = first; other < earlier_end; other++) {
            if (places->feeds[other].to == feed->to)
                feed->link = places->feeds[other].link;
        }
    }
}

/* Upstreams have lower numbers, so the places are the nodes from the last to the first. */
static bool from_graph(struct crumb_places *places, const struct crumb_topology *graph)
{
    size_t feeds = 0;
    for (uint32_t origin = 0; origin < places->origins; origin++) {
        for (uint32_t node = 1; node <= graph->routers; node++)
            feeds += crumb_next_hop_count(graph, place_of_origin(graph, origin), node);
    }
    if (!reserve(places, graph->routers, feeds))
        return false;
    uint32_t *end = places->feed_ends;
    for (uint32_t node = graph->routers; node > 0; node--) {
        places->at[places->count++] = (struct crumb_place){
            .tier = graph->sites[node].tier,
            .routers = 1,
            .first = node,
            .domains = 1,
            .has_users = graph->sites[node].has_users,
        };
        for (uint32_t origin = 0, first = places->feed_count; origin < places->origins; origin++) {
            feed_neighbours(places, graph, node, origin, first);
            *++end = places->feed_count;
        }
    }
    return true;
}

bool crumb_places_make(struct crumb_places *places, const struct crumb_scenario *scenario,
                       struct crumb_error *error)
{
    *places = (struct crumb_places){.origins = crumb_origin_count(scenario->graph)};
    return (scenario->graph != NULL ? from_graph(places, scenario->graph)
                                    : from_tiers(places, scenario)) ||
           crumb_fail(error, "not enough memory for the model");
}

void crumb_places_free(struct crumb_places *places)
{
    free(places->at);
    free(places->feeds);
    free(places->feed_ends);
}
