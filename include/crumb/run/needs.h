/* What a router's file asks of the machine. */
#pragma once

#include <crumb/cli/flags.h>
#include <crumb/router/eal.h>

/* The program itself, its stacks, and DPDK's own tables. */
#define CRUMB_PROCESS_BYTES ((uint64_t)48 << 20)

struct crumb_needs {
    unsigned buffers;             /* in the pool of large ones */
    struct crumb_eal_options eal; /* points into the config and the arguments */
    uint64_t table_bytes;         /* the store, counters, breadcrumbs and queues */
    bool prefault;
    int node; /* the NUMA node of its first NIC, or else of all its cores, or -1 */
};

struct crumb_needs crumb_needs_of(const struct crumb_config *config, struct crumb_rest eal);

/* All of its memory, of either kind. */
uint64_t crumb_needs_bytes(const struct crumb_needs *needs);

/* Whether a lack of huge pages is worth the operator's attention. */
bool crumb_needs_gain_from_huge_pages(const struct crumb_needs *needs);
