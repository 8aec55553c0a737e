/* What a router's file asks of the machine. */
#pragma once

#include <crumb/cli/flags.h>
#include <crumb/router/eal.h>

struct crumb_needs {
    unsigned buffers;             /* in the pool of large ones */
    struct crumb_eal_options eal; /* points into the config and the arguments */
    uint64_t table_bytes;         /* the store, counters, breadcrumbs and queues */
    bool prefault;
};

struct crumb_needs crumb_needs_of(const struct crumb_config *config, struct crumb_rest eal);

bool crumb_needs_are_met(const struct crumb_needs *needs, struct crumb_error *error);

/* The report of `run --check`. */
void crumb_needs_print(const struct crumb_needs *needs, const struct crumb_config *config,
                       bool json);
