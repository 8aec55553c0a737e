/* Who is who in the lab, and where an upward packet goes. Routers are nodes 0 and up, tier by tier
 * and domain by domain. */
#pragma once

#include <crumb/scenario.h>

/* Every router's one route leads to CRUMB_UPLINK, and the lab picks who gets each such packet. */
#define CRUMB_UPLINK UINT32_C(0x7ffff0)
#define CRUMB_ORIGIN (CRUMB_UPLINK + 1)
/* Each request under way has a user of its own, so that a router can tell them apart. */
#define CRUMB_FIRST_USER UINT32_C(0x800000)

struct crumb_place {
    unsigned tier;
    uint32_t domain;
    uint32_t first_peer; /* the first node of its domain */
    uint32_t next_tier;  /* the first node of the tier above */
};

uint32_t crumb_count_routers(const struct crumb_scenario *scenario);
struct crumb_place crumb_place_of(const struct crumb_scenario *scenario, uint32_t router);

/* A random router of the parent domain, or CRUMB_ORIGIN. */
uint32_t crumb_node_above(const struct crumb_scenario *scenario, const struct crumb_place *place,
                          struct crumb_random *random);
