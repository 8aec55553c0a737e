/* How large the lab's routers must be for no bound to bind but those that the scenario sets. */
#pragma once

#include "tools/study/scenario/scenario.h"

/* A router of `tier`, without what depends on its place: addresses and search.hops. */
void crumb_lab_router_config(const struct crumb_scenario *scenario, unsigned tier,
                             struct crumb_config *config);

/* Packet buffers that routers may hold at one time. */
unsigned crumb_lab_held_buffers(const struct crumb_scenario *scenario);

/* Says why the lab cannot run this scenario, if it cannot. */
bool crumb_lab_can_run(const struct crumb_scenario *scenario, struct crumb_error *error);
