/* A Nack from an upstream, at the worker that owns its name. */
#pragma once

#include "dataplane/worker/worker.h"

/* Takes the buffer. */
void crumb_serve_nack(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      const struct crumb_parsed *nack);
