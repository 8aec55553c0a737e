/* The cases of `crumb bench`. Each measures Crumb beside a baseline in the same run, and fails if a
 * reply is wrong. */
#pragma once

#include "figures.h"
#include "tools/bench/traffic/requests.h"

#include <crumb/base/error.h>

struct crumb_bench {
    uint32_t names;
    double zipf;
    double hot; /* the share of requests that go to one name */
    uint32_t payload_bytes;
    uint32_t name_bytes;
    struct crumb_framing framing;
    uint32_t senders;
    uint32_t objects; /* that the store of the mix holds */
    uint32_t routes;
    uint32_t hold; /* the Interests that the origin holds before it answers the oldest */
    bool domain;   /* every miss starts a walk */
    bool producer; /* one has registered a prefix */
    bool guard_is_off;
    uint32_t workers;
    uint32_t runs;
    uint64_t time_ns; /* of each side of each run */
    uint64_t store_bytes;
    const char *other;  /* another forwarder to measure, or NULL */
    const char *origin; /* where that forwarder sends its misses */
    struct crumb_figures figures;
};

/* The mix, or without `objects` nothing but hits. */
bool crumb_bench_requests(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_miss(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_search(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_latency(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_memory(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_memif(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_udp(struct crumb_bench *bench, struct crumb_error *error);
bool crumb_bench_overload(struct crumb_bench *bench, struct crumb_error *error);

/* For a generator such as Pktgen. These two measure nothing, and have flags of their own. */
bool crumb_bench_pcap_main(int argc, char **argv, struct crumb_error *error);
bool crumb_bench_origin_main(int argc, char **argv, struct crumb_error *error);
