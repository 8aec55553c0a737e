/* The `origins` section of a scenario: servers that are attached to the routers of a graph. */
#pragma once

#include "graph.h"

/* Comes after the graph. */
bool crumb_read_origins(const struct crumb_entry *section, struct crumb_scenario *scenario,
                        const struct crumb_graph_reading *reading, struct crumb_error *error);
