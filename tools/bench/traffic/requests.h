/* The hosts of the benchmarks, and the frames of their requests. Host N has the MAC address
 * 02:00:00:00:00:N and the IP address 198.18.0.N, in the block that RFC 2544 sets aside. */
#pragma once

#include "traffic.h"

#include <crumb/face/port/frame/frame.h>

enum crumb_bench_host {
    CRUMB_BENCH_USER = 1,
    CRUMB_BENCH_ROUTER = 2,
    CRUMB_BENCH_ORIGIN = 3,
    CRUMB_BENCH_FIRST_PEER = 16,
};

struct crumb_station crumb_bench_station(unsigned host);
struct crumb_address crumb_bench_address(unsigned host);

/* A frame to the router that ends in the Interest for id 0: the user's, or a peer's walker. It has
 * no UDP checksum, so the Interest can be changed in place. */
void crumb_write_bench_request(struct crumb_writer *frame, const struct crumb_traffic *traffic,
                               bool walker);
