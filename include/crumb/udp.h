/* Links on kernel UDP sockets: one socket for each worker, read and written in batches. */
#pragma once

#include <crumb/config.h>
#include <crumb/link.h>

#include <netinet/in.h>

/* The large buffers that each lane of such a link holds. */
#define CRUMB_UDP_LANE_BUFFERS CRUMB_BURST

/* Listens on config->listen[listener]. Of all the router's listeners, only the one that suits an
 * address best offers to reach it. */
struct crumb_link *crumb_udp_link_listen(const struct crumb_config *config, unsigned listener,
                                         struct crumb_error *error);

/* Reaches every address of one IP version, through faces that take no Interests. Its sockets have
 * no port until they first send. */
struct crumb_link *crumb_udp_link_upward(uint8_t ip_version, unsigned workers,
                                         struct crumb_error *error);

/* What those links share with the sockets of `publish` and `get`. */

/* The most that one message holds, when the kernel is to cut it into datagrams. */
#define CRUMB_UDP_RUN_BYTES 65000

/* Room for a local address and a segment size. */
struct crumb_udp_control {
    _Alignas(struct cmsghdr)
        uint8_t bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint16_t))];
};

/* A socket with large buffers, or -1. `segments` says whether it takes UDP_SEGMENT. */
int crumb_udp_socket(uint8_t ip_version, bool *segments);
/* Appends to the message's crumb_udp_control. */
void crumb_udp_add_control(struct msghdr *message, int level, int type, const void *value,
                           size_t size);
