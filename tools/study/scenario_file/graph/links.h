/* The `links` section of a scenario. */
#pragma once

#include "graph.h"

/* Comes after the workload and the graph. */
bool crumb_read_links(const struct crumb_entry *section, struct crumb_scenario *scenario,
                      const struct crumb_graph_reading *reading, struct crumb_error *error);
