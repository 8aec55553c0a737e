/* The most requested names, in bounded memory: Space-Saving (Metwally, Agrawal and El Abbadi), with
 * counts that fade. A name with more than 1 / CRUMB_SKETCH_NAMES of the requests is always held. */
#pragma once

#include <crumb/router/overview.h>
#include <crumb/worker/dataplane.h>

/* Starts as zeros. */
struct crumb_sketch {
    unsigned count;
    double requests; /* faded like the counts, as is `seconds` */
    double seconds;
    uint64_t groups[CRUMB_SKETCH_NAMES];
    uint64_t hashes[CRUMB_SKETCH_NAMES]; /* of `names`, each the first of its group */
    double counts[CRUMB_SKETCH_NAMES];
    double inherited[CRUMB_SKETCH_NAMES]; /* the part of a count that was other names' */
    struct crumb_short_name names[CRUMB_SKETCH_NAMES];
};

/* Samples of one `group` count as one name. */
void crumb_sketch_add(struct crumb_sketch *sketch, uint64_t group,
                      const struct crumb_name_sample *sample);
void crumb_sketch_fade(struct crumb_sketch *sketch, double seconds);
/* Fills `top` with up to CRUMB_TOP_NAMES, by the requests that were surely their own. */
unsigned crumb_sketch_top(const struct crumb_sketch *sketch, struct crumb_top_name *top);
