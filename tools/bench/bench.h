/* The cases of `crumb bench`. Each measures Crumb beside a baseline in the same run, and fails if a
 * reply is wrong. */
#pragma once

#include "figures.h"

#include <crumb/base/error.h>

struct crumb_bench {
    uint32_t names;
    double zipf;
    double hot; /* the share of requests that go to one name */
    uint32_t payload_bytes;
    uint32_t workers;
    uint32_t runs;
    uint64_t time_ns; /* of each side of each run */
    uint64_t store_bytes;
    const char *other;  /* another forwarder to measure, or NULL */
    const char *origin; /* where that forwarder sends its misses */
    struct crumb_figures figures;
};

bool crumb_bench_hit(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_miss(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_search(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_latency(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_memory(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_udp(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_overload(struct crumb_bench *bench, struct crumb_error *error);

/* For a generator such as Pktgen. These two measure nothing, and have flags of their own. */
bool crumb_bench_pcap_main(int argc, char **argv, struct crumb_error *error);
bool crumb_bench_origin_main(int argc, char **argv, struct crumb_error *error);
