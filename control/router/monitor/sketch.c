#include "sketch.h"

#define FADE_SECONDS 30.0  /* in which a count falls by a factor of e */
#define LEAST_REQUESTS 0.1 /* a name that has faded below this is not shown */

static unsigned take_lowest(struct crumb_sketch *sketch)
{
    if (sketch->count < CRUMB_SKETCH_NAMES)
        return sketch->count++;
    unsigned lowest = 0;
    for (unsigned i = 1; i < sketch->count; i++) {
        if (sketch->counts[i] < sketch->counts[lowest])
            lowest = i;
    }
    return lowest;
}

void crumb_sketch_add(struct crumb_sketch *sketch, uint64_t group,
                      const struct crumb_name_sample *sample)
{
    unsigned at = 0;
    while (at < sketch->count && sketch->groups[at] != group)
        at++;
    if (at == sketch->count) {
        at = take_lowest(sketch);
        sketch->groups[at] = group;
        sketch->hashes[at] = sample->hash;
        sketch->inherited[at] = sketch->counts[at];
        sketch->names[at] = sample->name;
    }
    sketch->counts[at] += (double)sample->requests;
    sketch->requests += (double)sample->requests;
}

void crumb_sketch_fade(struct crumb_sketch *sketch, double seconds)
{
    double factor = exp(-seconds / FADE_SECONDS);
    sketch->requests *= factor;
    sketch->seconds = (sketch->seconds + seconds) * factor;
    for (unsigned i = 0; i < sketch->count; i++) {
        sketch->counts[i] *= factor;
        sketch->inherited[i] *= factor;
    }
}

static double own_requests(const struct crumb_sketch *sketch, unsigned at)
{
    return sketch->counts[at] - sketch->inherited[at];
}

unsigned crumb_sketch_top(const struct crumb_sketch *sketch, struct crumb_top_name *top)
{
    unsigned best[CRUMB_TOP_NAMES + 1];
    unsigned count = 0;
    for (unsigned i = 0; i < sketch->count && sketch->seconds > 0; i++) {
        double requests = own_requests(sketch, i);
        if (requests < LEAST_REQUESTS)
            continue;
        unsigned at = count;
        for (; at > 0 && own_requests(sketch, best[at - 1]) < requests; at--)
            best[at] = best[at - 1];
        best[at] = i;
        count = CRUMB_MIN(count + 1, CRUMB_TOP_NAMES);
    }
    for (unsigned i = 0; i < count; i++) {
        double requests = own_requests(sketch, best[i]);
        top[i] = (struct crumb_top_name){sketch->names[best[i]], requests / sketch->seconds,
                                         requests / sketch->requests, sketch->hashes[best[i]]};
    }
    return count;
}
