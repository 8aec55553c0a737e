/* The disks of a domain's routers, which answer some of what their memories miss. */
#pragma once

#include "domain.h"
#include "tools/study/disk/model.h"
#include "tools/study/model/time/settling.h"

/* It starts as zeros, and stays so for a tier that has no disk. The owner frees `classes`. */
struct crumb_domain_disk {
    struct crumb_disk_class *classes;
    struct crumb_disk_model model;
    double hits;   /* a second, in the whole domain */
    double stored; /* objects on one disk */
};

/* After crumb_domain_model_solve: adds the disk's hits to the fates. False if there is no memory.
 */
bool crumb_domain_disk_solve(struct crumb_domain_disk *disk, struct crumb_domain_model *domain,
                             const struct crumb_stream *arrivals);

/* Corrects the clumping of what crumb_domain_model_misses gave. */
void crumb_domain_disk_shape(const struct crumb_domain_disk *disk,
                             const struct crumb_domain_model *domain, size_t class,
                             struct crumb_stream *misses);

/* `scale` turns hits a second in the domain into a share of all requests. */
void crumb_domain_disk_settle(const struct crumb_domain_disk *disk,
                              const struct crumb_domain_model *domain, double scale,
                              struct crumb_settling *settling);
