/* Stack distances (Mattson and others): how large an LRU store must be for a request to hit. That
 * is the weight of its own name, and of every other that was asked for since that name last was. */
#pragma once

#include <crumb/base/base.h>

#define CRUMB_NEVER_SEEN UINT64_MAX

/* Each name has the slot of its last request, and slots are in order of time. A Fenwick tree sums
 * their weights. Memory follows the names, and not the requests. */
struct crumb_distances {
    const uint64_t *weights; /* by name; NULL if each weighs 1 */
    uint32_t *slots;         /* by name, from 1; 0 until it is asked for */
    uint32_t *names;         /* by slot */
    uint64_t *sums;
    size_t slot_count, used;
    uint64_t total;
};

/* False if there is no memory. The caller frees `distances`, also then. */
bool crumb_distances_init(struct crumb_distances *distances, uint32_t names,
                          const uint64_t *weights);
void crumb_distances_free(struct crumb_distances *distances);

/* Takes one request, and gives its distance. */
uint64_t crumb_distances_next(struct crumb_distances *distances, uint32_t name);
