/* What the UDP links share with the sockets of `publish` and `get`. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

#include <netinet/in.h>

/* The large buffers that each lcore of a UDP link holds. */
#define CRUMB_UDP_LCORE_BUFFERS CRUMB_BURST

/* The most that one message holds, when the kernel is to cut it into datagrams. */
#define CRUMB_UDP_RUN_BYTES 65000

/* Room for a local address and a segment size. */
struct crumb_udp_control {
    _Alignas(struct cmsghdr)
        uint8_t bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint16_t))];
};

bool crumb_socket_set(int socket, int level, int option, int value);

/* A socket as the kernel makes it, or -1. */
int crumb_udp_plain_socket(uint8_t ip_version);
/* A socket with large buffers, or -1. `segments` says whether it takes UDP_SEGMENT. */
int crumb_udp_socket(uint8_t ip_version, bool *segments);
/* How many datagrams have found no room in the socket. */
uint32_t crumb_udp_drops(int socket);
/* Appends to the message's crumb_udp_control. */
void crumb_udp_add_control(struct msghdr *message, int level, int type, const void *value,
                           size_t size);
