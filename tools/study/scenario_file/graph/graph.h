/* The `topology` section of a scenario, and the keys by which its tiers pick their routers. */
#pragma once

#include "tools/study/topology/graph.h"

#include <crumb/config/yaml/document.h>

/* What is needed only while the file is read. Starts as zeros, and the caller frees it. */
struct crumb_graph_reading {
    struct crumb_graph graph;
    uint32_t *nodes; /* the topology's number, by the graph's */
};

/* Sets `scenario->graph`, if there is a section. */
bool crumb_read_graph(const struct crumb_entry *section, struct crumb_scenario *scenario,
                      struct crumb_graph_reading *reading, struct crumb_error *error);
/* Gives the number of the router that `entry` names. */
bool crumb_read_router(const struct crumb_entry *entry, const struct crumb_graph_reading *reading,
                       uint32_t *router, struct crumb_error *error);
/* Gives the scenario's next tier the routers that `item` picks, of those that have no tier yet, and
 * counts them. NULL picks all. */
bool crumb_pick_routers(const struct crumb_entry *item, bool has_users,
                        struct crumb_scenario *scenario, const struct crumb_graph_reading *reading,
                        uint32_t *count, struct crumb_error *error);
void crumb_graph_reading_free(struct crumb_graph_reading *reading);
