/* A graph whose routers hold each name independently of one another (Azimdoost, Westphal and
 * Sadjadpour): each keeps only what its own users fetch, for an exponential time. The paper sums
 * over the levels of an endless grid or of cells. These are the same sums over the graph itself. */
#pragma once

#include "tools/study/model/model.h"

/* Whether the scenario is a graph with `placement: edge` throughout. */
bool crumb_keeps_at_edge(const struct crumb_scenario *scenario);
/* Rejects such a scenario if its routers depend on each other after all. */
bool crumb_predict_independent(const struct crumb_scenario *scenario,
                               struct crumb_prediction *prediction, struct crumb_error *error);
