/* One socket is bound to the group and hears it. Another, with a port of its own, sends. So routers
 * on one machine hear each other, and each knows its own datagrams when they come back. */
#include <crumb/face/multicast/multicast.h>
#include <crumb/face/udp/transmit.h>
#include <crumb/wire/packet.h>

#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <unistd.h>

union name {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_storage all;
};

struct multicast_link {
    struct crumb_link link;
    struct crumb_address listener;
    unsigned interface; /* 0 leaves it to the routing table */
    union name group;
    socklen_t name_size;
    int receiver;
    union name own;                  /* the sender's */
    struct crumb_transmitter sender; /* its socket is -1 until the interface can send */
};

static bool is_v4(const struct multicast_link *link)
{
    return link->listener.ip.version == 4;
}

static void close_sender(struct multicast_link *link)
{
    if (link->sender.socket >= 0)
        close(link->sender.socket);
    link->sender.socket = -1;
}

/* A datagram starts with a hop limit of 1, and is looped back, unless a socket says otherwise. */
static bool open_sender(struct multicast_link *link)
{
    const struct ip_mreqn way = {.imr_ifindex = (int)link->interface};
    socklen_t size = sizeof(link->own);
    bool is_open = crumb_transmitter_open(&link->sender, link->listener.ip.version);
    int sender = link->sender.socket;
    if (is_open &&
        (is_v4(link)
             ? setsockopt(sender, IPPROTO_IP, IP_MULTICAST_IF, &way, sizeof(way)) == 0
             : crumb_socket_set(sender, IPPROTO_IPV6, IPV6_MULTICAST_IF, way.imr_ifindex)) &&
        connect(sender, &link->group.any, link->name_size) == 0 &&
        getsockname(sender, &link->own.any, &size) == 0)
        return true;
    close_sender(link);
    return false;
}

static struct crumb_face face_of(const struct multicast_link *link)
{
    struct crumb_face face = {
        .port = htons(link->listener.port),
        .link = link->link.index,
        .kind = is_v4(link) ? CRUMB_FACE_UDP4 : CRUMB_FACE_UDP6,
        .mtu_bytes = link->listener.mtu_bytes != 0 ? link->listener.mtu_bytes : CRUMB_UDP_PATH_MTU,
        .flags = CRUMB_FACE_GROUP,
    };
    memcpy(face.address, link->listener.ip.bytes, sizeof(face.address));
    return face;
}

static bool is_own(const struct multicast_link *link, const union name *from)
{
    struct crumb_ip ip = crumb_ip_of_socket(&from->any);
    struct crumb_ip own = crumb_ip_of_socket(&link->own.any);
    return link->own.any.sa_family != AF_UNSPEC && from->v4.sin_port == link->own.v4.sin_port &&
           (crumb_ip_equal(&ip, &own) || crumb_ip_is_any(&own));
}

/* One member cannot speak for the group, so Nacks are neither sent to it nor taken from it. */
static bool is_nack(struct crumb_bytes frame)
{
    struct crumb_packet packet;
    return frame.size > 0 && frame.at[0] == CRUMB_LP_PACKET &&
           crumb_parse(frame, &packet) == CRUMB_OK && packet.envelope.nack != 0;
}

static unsigned receive(struct crumb_link *base, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    struct multicast_link *link = (struct multicast_link *)base;
    unsigned count = 0;
    for (unsigned i = 0; i < CRUMB_BURST; i++) {
        /* Without buffers, datagrams wait in the socket, where the kernel counts what it drops. */
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(lcore->pool);
        if (buffer == NULL)
            break;
        union name from = {0};
        socklen_t from_size = sizeof(from);
        size_t room = rte_pktmbuf_tailroom(buffer);
        ssize_t size = recvfrom(link->receiver, rte_pktmbuf_mtod(buffer, void *), room,
                                MSG_DONTWAIT | MSG_TRUNC, &from.any, &from_size);
        if (size < 0) {
            rte_pktmbuf_free(buffer);
            break;
        }
        buffer->pkt_len = buffer->data_len = (uint16_t)CRUMB_MIN((size_t)size, room);
        crumb_metadata(buffer)->face = face_of(link);
        enum crumb_stat drop = (size_t)size > room                   ? CRUMB_DROP_OVERSIZED
                               : is_nack(crumb_buffer_bytes(buffer)) ? CRUMB_DROP_UNSOLICITED_NACK
                                                                     : CRUMB_OK;
        if (drop != CRUMB_OK)
            crumb_count(&lcore->stats, drop);
        if (drop != CRUMB_OK || is_own(link, &from))
            rte_pktmbuf_free(buffer);
        else
            buffers[count++] = buffer;
    }
    return count;
}

static void send_packets(struct crumb_link *base, struct crumb_lcore *lcore,
                         struct rte_mbuf **buffers, unsigned count)
{
    struct multicast_link *link = (struct multicast_link *)base;
    struct crumb_udp_packet packets[CRUMB_BURST];
    unsigned kept = 0;
    for (unsigned i = 0; i < count; i++) {
        packets[kept] =
            (struct crumb_udp_packet){.mtu_bytes = crumb_metadata(buffers[i])->face.mtu_bytes,
                                      .bytes = crumb_buffer_bytes(buffers[i])};
        kept += !is_nack(packets[kept].bytes);
    }
    unsigned lost = kept > 0 && (link->sender.socket >= 0 || open_sender(link))
                        ? crumb_transmit(&link->sender, packets, kept, lcore->now_ns)
                        : kept;
    crumb_add(&lcore->stats, CRUMB_DROP_SEND_FAILED, lost);
    if (lost > 0 && link->sender.failure != EAGAIN && link->sender.failure != ENOBUFS)
        close_sender(link); /* the interface may have another address by now */
    rte_pktmbuf_free_bulk(buffers, count);
}

static int descriptor(const struct crumb_link *base, unsigned lcore)
{
    (void)lcore;
    return ((const struct multicast_link *)base)->receiver;
}

static bool reach(struct crumb_link *base, const struct crumb_address *address,
                  struct crumb_face *face)
{
    const struct multicast_link *link = (struct multicast_link *)base;
    if (!crumb_listener_has_joined(&link->listener, address))
        return false;
    *face = face_of(link);
    if (address->mtu_bytes != 0)
        face->mtu_bytes = address->mtu_bytes;
    return true;
}

/* A route to the group leads to the other members. */
static bool owns(const struct crumb_link *base, const struct crumb_address *address)
{
    (void)base;
    (void)address;
    return false;
}

static void add_stats(struct crumb_link *base, struct crumb_stats *sum)
{
    crumb_add(sum, CRUMB_DROP_RECEIVE_FULL, crumb_udp_drops(descriptor(base, 0)));
}

static void close_link(struct crumb_link *base)
{
    struct multicast_link *link = (struct multicast_link *)base;
    close_sender(link);
    if (link->receiver >= 0)
        close(link->receiver);
    free(link);
}

static const struct crumb_link_ops multicast_ops = {
    .receive = receive,
    .send = send_packets,
    .descriptor = descriptor,
    .reach = reach,
    .owns = owns,
    .add_stats = add_stats,
    .close = close_link,
};

/* Other programs may share the port. The socket hears only the group on its own interface. */
static bool join(struct multicast_link *link)
{
    bool segments;
    int receiver = link->receiver = crumb_udp_socket(link->listener.ip.version, &segments);
    int level = is_v4(link) ? IPPROTO_IP : IPPROTO_IPV6;
    const struct group_req membership = {link->interface, link->group.all};
    return receiver >= 0 && crumb_socket_set(receiver, SOL_SOCKET, SO_REUSEADDR, 1) &&
           crumb_socket_set(receiver, level, is_v4(link) ? IP_MULTICAST_ALL : IPV6_MULTICAST_ALL,
                            0) &&
           (link->interface == 0 ||
            crumb_socket_set(receiver, SOL_SOCKET, SO_BINDTOIFINDEX, (int)link->interface)) &&
           bind(receiver, &link->group.any, link->name_size) == 0 &&
           setsockopt(receiver, level, MCAST_JOIN_GROUP, &membership, sizeof(membership)) == 0;
}

struct crumb_link *crumb_multicast_link_open(const struct crumb_address *listener,
                                             struct crumb_error *error)
{
    unsigned interface = listener->interface[0] != '\0' ? if_nametoindex(listener->interface) : 0;
    if (listener->interface[0] != '\0' && interface == 0) {
        crumb_fail(error, "cannot join %s: there is no such interface; `ip link` lists them",
                   listener->text);
        return NULL;
    }
    struct multicast_link *link = calloc(1, sizeof(*link));
    if (link == NULL) {
        crumb_fail(error, "no memory to join %s", listener->text);
        return NULL;
    }
    link->link = (struct crumb_link){.ops = &multicast_ops, .lcores = 1};
    link->listener = *listener;
    link->interface = interface;
    link->sender.socket = -1;
    link->name_size = crumb_address_to_socket(listener, &link->group.all);
    if (!is_v4(link))
        link->group.v6.sin6_scope_id = interface;
    if (!join(link)) {
        crumb_fail(error, "cannot join %s: %s; %s", listener->text, strerror(errno),
                   errno == EADDRINUSE ? "choose another port, such as 56363"
                   : interface == 0    ? "name the interface, as in ?interface=eth0"
                                       : "see that the interface is up");
        close_link(&link->link);
        return NULL;
    }
    return &link->link;
}
