/* The Interests by which neighbouring routers test each other: the guard's challenges, and the
 * probes of a silent upstream. Each is answered with a Nack, and none is a request. */
#pragma once

#include "dataplane/worker/worker.h"

/* Takes the buffer if it holds one of these or a reply to one, and otherwise returns false. */
bool crumb_take_echo(struct crumb_worker *worker, struct rte_mbuf *buffer,
                     const struct crumb_packet *packet);
