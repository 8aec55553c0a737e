#include "topology.h"

uint32_t crumb_count_routers(const struct crumb_scenario *scenario)
{
    uint32_t count = 0;
    for (unsigned tier = 0; tier < scenario->tier_count; tier++)
        count += crumb_tier_routers(&scenario->tiers[tier]);
    return count;
}

struct crumb_place crumb_place_of(const struct crumb_scenario *scenario, uint32_t router)
{
    uint32_t first = 0;
    const struct crumb_tier *tier = scenario->tiers;
    while (router - first >= crumb_tier_routers(tier))
        first += crumb_tier_routers(tier++);
    uint32_t domain = (router - first) / tier->routers;
    return (struct crumb_place){
        .tier = (unsigned)(tier - scenario->tiers),
        .domain = domain,
        .first_peer = first + domain * tier->routers,
        .next_tier = first + crumb_tier_routers(tier),
    };
}

uint32_t crumb_node_above(const struct crumb_scenario *scenario, const struct crumb_place *place,
                          struct crumb_random *random)
{
    if (place->tier + 1 == scenario->tier_count)
        return CRUMB_ORIGIN;
    const struct crumb_tier *parents = &scenario->tiers[place->tier + 1];
    return place->next_tier + crumb_parent_domain(parents, place->domain) * parents->routers +
           crumb_random_below(random, parents->routers);
}
