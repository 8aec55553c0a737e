/* Putting a router's memory on its NUMA node and on huge pages, and saying when it is not there. */
#pragma once

#include <crumb/run/needs.h>

/* For the calling thread and those that it starts. A policy that numactl has set stays. */
void crumb_prefer_node(const struct crumb_needs *needs);

/* That this process has mapped: in all, and on other nodes than the router's. */
struct crumb_huge_pages {
    uint64_t bytes, far_bytes;
};

struct crumb_huge_pages crumb_own_huge_pages(const struct crumb_needs *needs);

/* Call it right after the router is made, with the huge pages from right before. */
void crumb_warn_of_placement(const struct crumb_needs *needs, struct crumb_huge_pages before);
