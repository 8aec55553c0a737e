#include <crumb/face/udp/socket.h>

#include <linux/sock_diag.h>
#include <netinet/udp.h>

#define SOCKET_BUFFER_BYTES (8 << 20)

bool crumb_socket_set(int socket, int level, int option, int value)
{
    return setsockopt(socket, level, option, &value, sizeof(value)) == 0;
}

int crumb_udp_plain_socket(uint8_t ip_version)
{
    return socket(ip_version == 4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
}

int crumb_udp_socket(uint8_t ip_version, bool *segments)
{
    int socket = crumb_udp_plain_socket(ip_version);
    if (socket < 0)
        return -1;
    /* Past the system's limit where that is allowed, and otherwise up to it. */
    if (!crumb_socket_set(socket, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER_BYTES))
        crumb_socket_set(socket, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES);
    if (!crumb_socket_set(socket, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER_BYTES))
        crumb_socket_set(socket, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER_BYTES);
    if (ip_version == 6)
        crumb_socket_set(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    *segments = crumb_socket_set(socket, SOL_UDP, UDP_SEGMENT, 0);
    return socket;
}

void crumb_udp_add_control(struct msghdr *message, int level, int type, const void *value,
                           size_t size)
{
    struct cmsghdr *control = (void *)((uint8_t *)message->msg_control + message->msg_controllen);
    memset(control, 0, CMSG_SPACE(size));
    control->cmsg_len = CMSG_LEN(size);
    control->cmsg_level = level;
    control->cmsg_type = type;
    memcpy(CMSG_DATA(control), value, size);
    message->msg_controllen += CMSG_SPACE(size);
}

uint32_t crumb_udp_drops(int socket)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof(figures);
    getsockopt(socket, SOL_SOCKET, SO_MEMINFO, figures, &size);
    return figures[SK_MEMINFO_DROPS];
}
