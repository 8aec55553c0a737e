/* What goes to the disk. Only the name's owner calls. */
#pragma once

#include "dataplane/worker/worker.h"

struct crumb_disk_object;

/* For Data that has met a breadcrumb: counts the request, and writes the Data under the first
 * `key_size` bytes of its name if it is time to. */
void crumb_offer_to_disk(struct crumb_worker *worker, uint64_t hash, size_t key_size,
                         const struct crumb_packet *data);

/* Queues the object, or counts it as not written. */
void crumb_write_to_disk(struct crumb_worker *worker, uint64_t hash,
                         const struct crumb_disk_object *object);

/* A hit in memory tells the disk nothing, which keeps hits fast. Instead this goes round the store,
 * and writes the objects whose counters there have reached the disk's threshold. It does a little,
 * and returns 0 if nothing is due. */
unsigned crumb_sweep_to_disk(struct crumb_worker *worker);
