/* A load generator on a kernel UDP socket, and the origin that answers its misses. */
#pragma once

#include "tools/bench/traffic/traffic.h"

#include <crumb/base/net/address.h>

#include <netinet/in.h>

#define CRUMB_DATAGRAM_BATCH 64

/* For recvmmsg, and for sendmmsg back to the same senders. */
struct crumb_datagrams {
    struct mmsghdr messages[CRUMB_DATAGRAM_BATCH];
    struct iovec parts[CRUMB_DATAGRAM_BATCH];
    struct sockaddr_in6 senders[CRUMB_DATAGRAM_BATCH];
    uint8_t bytes[CRUMB_DATAGRAM_BATCH][CRUMB_MAX_PACKET_BYTES + 64];
};

/* Takes what is waiting, without blocking, and returns how many. */
unsigned crumb_datagrams_receive(struct crumb_datagrams *datagrams, int descriptor);

/* A UDP socket with large buffers, bound to `address` or connected to it, or -1. A port of 0 in an
 * address to bind is replaced by the one that the kernel chose. */
int crumb_datagram_socket(struct crumb_address *address, bool bound, struct crumb_error *error);

/* The same, bound to a free loopback port, whose address it gives. */
int crumb_loopback_socket(struct crumb_address *address, struct crumb_error *error);

struct crumb_client {
    const struct crumb_traffic *traffic;
    const struct crumb_sequence *sequence;
    int origin; /* a bound socket */
    size_t cursor;
    uint32_t nonce;
    struct crumb_datagrams datagrams;
};

struct crumb_load {
    uint32_t fill_names; /* if not 0: ask once for each of this many names, instead of timing */
    uint64_t time_ns;
    double rate; /* requests a second whatever comes back; 0 keeps a window of them in flight */
};

struct crumb_outcome {
    uint64_t asked;
    uint64_t answered;
    uint64_t from_origin;
    double offered_rate;
    double rate; /* of answers, while the load lasted */
};

/* Offers `load` by the connected socket `server`. Fails if a reply is wrong, or none comes. */
bool crumb_client_offer(struct crumb_client *client, int server, const struct crumb_load *load,
                        struct crumb_outcome *outcome, struct crumb_error *error);
