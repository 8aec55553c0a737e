/* The hosts of the benchmarks, and the frames of their requests. Host N has the MAC address
 * 02:00:00:00:00:N and the IP address 198.18.0.N, in the block that RFC 2544 sets aside, or
 * fd00::N. */
#pragma once

#include "traffic.h"

#include <crumb/config/value.h>
#include <crumb/face/port/frame/frame.h>

enum crumb_bench_host {
    CRUMB_BENCH_USER = 1,
    CRUMB_BENCH_ROUTER = 2,
    CRUMB_BENCH_ORIGIN = 3,
    CRUMB_BENCH_FIRST_PEER = 16,
};

#define CRUMB_BENCH_PEERS 8
#define CRUMB_BENCH_TOKEN_BYTES 6

/* How the frames of a benchmark are framed. All zero is UDP over IPv4, with no tag and no token. */
struct crumb_framing {
    enum crumb_face_kind kind;
    uint16_t vlan;
    bool token;
};

struct crumb_station crumb_bench_station(unsigned host, const struct crumb_framing *framing);
/* As a router's file gives it. */
struct crumb_string crumb_bench_address(unsigned host, const struct crumb_framing *framing);

/* A frame with `packet` from a host to the router. Over IPv4 it has no UDP checksum, so the packet
 * can be changed in place. */
void crumb_write_bench_frame(struct crumb_writer *frame, unsigned host,
                             const struct crumb_framing *framing, struct crumb_bytes packet);

/* Such a frame that ends in the Interest for id 0: the user's, or a peer's walker. */
void crumb_write_bench_request(struct crumb_writer *frame, const struct crumb_traffic *traffic,
                               const struct crumb_framing *framing, bool walker);
