/* Trails lead down from tier to tier, not across a domain. */
#pragma once

#include "topology.h"

/* Makes the routers of a tier that follows trails, and those below them, each other's peers. */
bool crumb_lay_trail_peers(struct crumb_topology *topology, const struct crumb_scenario *scenario,
                           struct crumb_error *error);
