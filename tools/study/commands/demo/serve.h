/* `crumb demo --serve`: the demo's network on the real clock, with one router's page. */
#pragma once

#include "tools/study/lab/network.h"

/* Goes on sending requests to a monitored network, until SIGINT or SIGTERM. */
bool crumb_demo_serve(struct crumb_network *network, const struct crumb_address *http,
                      struct crumb_error *error);
