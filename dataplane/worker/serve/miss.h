/* A request that the store did not answer, at the worker that owns its name: it leaves or joins a
 * breadcrumb, and is searched for or sent upward. Each request ends in exactly one of the counts
 * hits, search_hits, aggregated, forwarded and refused. */
#pragma once

#include "dataplane/worker/worker.h"

/* Takes the buffer. It may change `interest`. */
void crumb_serve_miss(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      struct crumb_parsed *interest);
