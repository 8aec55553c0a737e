/* The samples of requests that workers report to the control thread. */
#pragma once

#include "dataplane/worker/worker.h"

/* For the live check and the steering: a request for a name whose hash is at most the sample limit.
 */
void crumb_tally(struct crumb_worker *worker, uint64_t hash);
void crumb_tally_flush(struct crumb_worker *worker);

/* For the list of the most requested names. */
bool crumb_names_open(struct crumb_dataplane *plane, struct crumb_error *error);
/* Reports the packet at the sampler's `next`, and moves that on. */
void crumb_sample_name(struct crumb_worker *worker, const struct rte_mbuf *buffer);
void crumb_names_adapt(struct crumb_worker *worker);
