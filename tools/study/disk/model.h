/* A router's disk under Poisson requests. docs/reference/disk.md gives the formulas.
 *
 * A name is off the disk until its counter reaches the threshold, and then on it until the log has
 * gone round, or for longer if it is read while aging. The time of a round and the rate of decay
 * are the same for all names, and are found as a fixed point. */
#pragma once

#include <crumb/base/config/disk.h>

/* Names that are alike. Rates are requests a second at one router, for one name. */
struct crumb_disk_class {
    double names;
    double counted; /* the rate that raises its counter while it is off the disk */
    double reads;   /* the rate that misses memory */
};

struct crumb_disk_model {
    double round_seconds; /* INFINITY if the disk has room for all names */
    double decay_rate;    /* of a counter, a second */
    unsigned upper;
};

struct crumb_disk_model crumb_disk_model_fit(const struct crumb_disk_config *config,
                                             const struct crumb_disk_class *classes, size_t count);

/* The share of the time that the disk holds such a name. */
double crumb_disk_model_at(const struct crumb_disk_model *model,
                           const struct crumb_disk_class *class);

/* The chance that it lacks the name so long after a request that found it lacking, over the mean of
 * that chance. */
double crumb_disk_model_after_miss(const struct crumb_disk_model *model,
                                   const struct crumb_disk_class *class, double seconds);

/* How long such a name takes to forget a cold start. */
double crumb_disk_model_relaxation(const struct crumb_disk_model *model,
                                   const struct crumb_disk_class *class);
