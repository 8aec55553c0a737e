/* Data on its way down the breadcrumbs.
 *
 * Data can answer breadcrumbs for its own name and for any prefix of it, and each of those names
 * has its own owner. So the one buffer visits them in turn, from the shortest name to the whole. */
#pragma once

#include "dataplane/worker/worker.h"

/* Takes the buffer, at any worker. `resumed` says that another worker has had it and handed it on.
 */
void crumb_serve_data(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      const struct crumb_parsed *data, bool resumed);
