/* The file of a router under test. A benchmark writes one and has it read as a user's would be, so
 * all that it leaves out has the default setting. */
#pragma once

#include "requests.h"

#include <stdio.h>

struct crumb_bench_router {
    const char *device;
    struct crumb_framing framing;
    uint32_t mtu_bytes;
    uint32_t workers;
    uint64_t store_bytes;
    uint32_t objects; /* 0 for as many as fit */
    uint32_t routes;  /* to the origin */
    bool has_peers;
    bool takes_producers;
    bool guard_is_off;
};

void crumb_write_router_file(FILE *file, const struct crumb_bench_router *router);

static inline uint32_t crumb_bench_mtu(const struct crumb_traffic *traffic)
{
    return traffic->data_size > 1400 ? 9000 : 1500;
}
