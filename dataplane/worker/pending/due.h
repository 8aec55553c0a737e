/* The breadcrumbs that need attention although no packet has come for them. Each call does a
 * bounded part of that, and returns 0 if there was nothing to do. Only the names' owner calls. */
#pragma once

#include "dataplane/worker/worker.h"

/* Those whose timers have run out. */
unsigned crumb_run_timers(struct crumb_worker *worker);
/* All of them, after a change of routes. */
unsigned crumb_review_rerouted(struct crumb_worker *worker);
