/* Betweenness centrality: how many of the shortest paths between other nodes pass a router. */
#pragma once

#include "tools/study/topology/topology.h"

/* Sets each router's `centrality` to its rank, from 1 for the least central. Equals get one rank,
 * and more than CRUMB_MAX_CENTRALITY ranks are scaled down to that. Gives `order`, unless that is
 * NULL, all the routers with the most central first. */
bool crumb_rank_by_centrality(struct crumb_topology *graph, uint32_t *order,
                              struct crumb_error *error);
