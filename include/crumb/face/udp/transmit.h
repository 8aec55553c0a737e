/* Sending packets on a kernel UDP socket, for the router's links and for applications alike.
 *
 * The kernel is forbidden to make IP fragments. When it refuses a datagram as too long, the path's
 * MTU is read from it and remembered, and packets for that address leave as NDNLPv2 fragments. Runs
 * of equal datagrams to one peer pass the kernel's stack as one message. */
#pragma once

#include <crumb/base/net/address.h>
#include <crumb/face/udp/socket.h>

/* The MTU of a face that leaves fragmenting to the transmitter. Every packet fits it. */
#define CRUMB_UDP_PATH_MTU (CRUMB_MAX_PACKET_BYTES + CRUMB_MAX_ENVELOPE_BYTES)
static_assert(CRUMB_UDP_PATH_MTU > CRUMB_MAX_MTU_BYTES, "no ?mtu=N can be taken for it");

union crumb_udp_name {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Who sent a datagram, and to which local address, if that is not the kernel's choice. All zero
 * stands for the peer of a connected socket. */
struct crumb_sender {
    union crumb_udp_name name;
    socklen_t name_size;
    union {
        struct in_pktinfo v4;
        struct in6_pktinfo v6;
    } local;
};

struct crumb_udp_packet {
    struct crumb_sender to;
    /* The longest datagram. Any value but CRUMB_UDP_PATH_MTU was chosen by the user, and holds even
     * if the path then needs IP fragments. */
    uint32_t mtu_bytes;
    struct crumb_bytes bytes; /* an Interest, Data or an LpPacket */
};

struct crumb_udp_path {
    struct crumb_ip ip;
    uint16_t mtu_bytes;
    uint64_t expires_ns;
};

/* For one thread. It starts zeroed. */
struct crumb_transmitter {
    int socket;
    uint8_t ip_version;
    bool segments; /* the kernel cuts one message into equal datagrams (UDP_SEGMENT) */
    int failure;   /* the errno of the last packet that was lost, until the owner clears it */
    uint64_t sequence;
    uint32_t least_mtu_bytes; /* of all paths so far: a shorter packet needs no look-up */
    struct crumb_udp_path paths[CRUMB_UDP_PATHS];
    uint8_t fragments[1 << 17];
};

/* Opens `socket`, which the owner binds or connects, and closes. False with errno set. */
bool crumb_transmitter_open(struct crumb_transmitter *transmitter, uint8_t ip_version);

/* Never blocks. Returns how many of the packets the kernel did not take. */
unsigned crumb_transmit(struct crumb_transmitter *transmitter,
                        const struct crumb_udp_packet *packets, unsigned count, uint64_t now_ns);
