/* Opening kernel UDP links, and choosing the one that an address is reached from. */
#include "state.h"

#include <crumb/face/udp/udp.h>

#include <errno.h>
#include <ifaddrs.h>
#include <stdlib.h>
#include <unistd.h>

/* The address that the kernel would send to `address` from. Its version is 0 if there is no route.
 * Nothing is sent. */
static struct crumb_ip kernel_source(const struct crumb_address *address)
{
    struct sockaddr_storage where;
    socklen_t size = crumb_address_to_socket(address, &where);
    struct crumb_ip source = {0};
    int probe = crumb_udp_plain_socket(address->ip.version);
    if (probe < 0)
        return source;
    if (connect(probe, (struct sockaddr *)&where, size) == 0 &&
        getsockname(probe, (struct sockaddr *)&where, &size) == 0)
        source = crumb_ip_of_socket((struct sockaddr *)&where);
    close(probe);
    return source;
}

static bool is_of_this_machine(const struct crumb_ip *ip)
{
    struct ifaddrs *all;
    bool found = crumb_ip_is_loopback(ip) || crumb_ip_is_any(ip);
    if (found || getifaddrs(&all) != 0)
        return found;
    for (const struct ifaddrs *each = all; each != NULL && !found; each = each->ifa_next) {
        int family = each->ifa_addr != NULL ? each->ifa_addr->sa_family : AF_UNSPEC;
        if (family == AF_INET || family == AF_INET6) {
            struct crumb_ip own = crumb_ip_of_socket(each->ifa_addr);
            found = crumb_ip_equal(&own, ip);
        }
    }
    freeifaddrs(all);
    return found;
}

static bool hears(const struct crumb_address *listener, const struct crumb_address *address)
{
    if (listener->scheme != CRUMB_UDP || address->scheme != CRUMB_UDP ||
        listener->port != address->port || listener->ip.version != address->ip.version)
        return false;
    return crumb_ip_is_any(&listener->ip) ? is_of_this_machine(&address->ip)
                                          : crumb_ip_equal(&listener->ip, &address->ip);
}

static bool is_peer(const struct crumb_udp_link *link, const struct crumb_address *address)
{
    for (unsigned i = 0; i < link->peer_count; i++) {
        if (link->peers[i].port == address->port &&
            crumb_ip_equal(&link->peers[i].ip, &address->ip))
            return true;
    }
    return false;
}

/* The entry of the peer list by which the others know `listener`, or NULL. */
static const struct crumb_address *known_as(const struct crumb_udp_link *link,
                                            const struct crumb_address *listener)
{
    for (unsigned i = 0; i < link->peer_count; i++) {
        if (hears(listener, &link->peers[i]))
            return &link->peers[i];
    }
    return NULL;
}

enum fit {
    UNFIT,
    POSSIBLE, /* from another address than the kernel would choose */
    NATURAL,
    EXPECTED, /* a peer takes walkers only from the address in its list */
};

static enum fit fit_of(const struct crumb_udp_link *link, const struct crumb_address *listener,
                       const struct crumb_address *address)
{
    bool stays_here = crumb_ip_is_loopback(&address->ip);
    if (listener->scheme != CRUMB_UDP || listener->ip.version != address->ip.version ||
        (crumb_ip_is_loopback(&listener->ip) && !is_of_this_machine(&address->ip)))
        return UNFIT;
    bool to_peer = is_peer(link, address);
    if (to_peer && known_as(link, listener) != NULL)
        return EXPECTED;
    struct crumb_ip source = kernel_source(address);
    if (crumb_ip_is_any(&listener->ip) || crumb_ip_equal(&listener->ip, &source))
        return NATURAL;
    /* An upstream may have no route back to this address, and needs no particular one. */
    return to_peer || stays_here ? POSSIBLE : UNFIT;
}

static enum fit fit_if_best(const struct crumb_udp_link *link, const struct crumb_address *address)
{
    enum fit best = UNFIT;
    unsigned chosen = 0;
    for (unsigned i = 0; i < link->listener_count; i++) {
        enum fit fit = fit_of(link, &link->listeners[i], address);
        if (fit > best) {
            best = fit;
            chosen = i;
        }
    }
    return chosen == link->listener ? best : UNFIT;
}

static void prepare(struct crumb_link *base, const struct crumb_config *config,
                    const struct crumb_routes *routes)
{
    struct crumb_udp_link *link = (struct crumb_udp_link *)base;
    (void)routes;
    link->peers = config->peers;
    link->peer_count = config->peer_count;
}

static bool reach(struct crumb_link *base, const struct crumb_address *address,
                  struct crumb_face *face)
{
    struct crumb_udp_link *link = (struct crumb_udp_link *)base;
    if (address->scheme != CRUMB_UDP || address->ip.version != link->ip_version ||
        crumb_ip_is_any(&address->ip))
        return false;
    enum fit fit = link->listener_count > 0 ? fit_if_best(link, address) : NATURAL;
    if (fit == UNFIT)
        return false;
    union {
        struct sockaddr_storage all;
        union crumb_udp_name name;
    } where;
    crumb_address_to_socket(address, &where.all);
    *face = crumb_udp_face(link, &where.name);
    if (address->mtu_bytes != 0)
        face->mtu_bytes = address->mtu_bytes;
    const struct crumb_address *self =
        fit == EXPECTED ? known_as(link, &link->listeners[link->listener]) : NULL;
    if (self != NULL && link->is_wildcard) {
        struct crumb_udp_source source = {0};
        memcpy(source.address, self->ip.bytes, sizeof(source.address));
        face->source = crumb_udp_source_number(link, &source);
    }
    CRUMB_POKE(link->in_use, true);
    return true;
}

static bool owns(const struct crumb_link *base, const struct crumb_address *address)
{
    const struct crumb_udp_link *link = (const struct crumb_udp_link *)base;
    return link->listener_count > 0 && hears(&link->listeners[link->listener], address);
}

static int descriptor(const struct crumb_link *base, unsigned lcore)
{
    return ((const struct crumb_udp_link *)base)->lcores[lcore].transmitter.socket;
}

static void add_stats(struct crumb_link *base, struct crumb_stats *sum)
{
    for (unsigned i = 0; i < base->lcores; i++)
        crumb_add(sum, CRUMB_DROP_RECEIVE_FULL, crumb_udp_drops(descriptor(base, i)));
}

static void close_link(struct crumb_link *base)
{
    struct crumb_udp_link *link = (struct crumb_udp_link *)base;
    for (unsigned i = 0; i < base->lcores; i++) {
        struct crumb_udp_lcore *lcore = &link->lcores[i];
        rte_pktmbuf_free_bulk(lcore->buffers + lcore->used, CRUMB_UDP_LCORE_BUFFERS - lcore->used);
        close(lcore->transmitter.socket);
    }
    free(link);
}

static const struct crumb_link_ops udp_ops = {
    .receive = crumb_udp_receive,
    .send = crumb_udp_send,
    .descriptor = descriptor,
    .prepare = prepare,
    .reach = reach,
    .owns = owns,
    .add_stats = add_stats,
    .close = close_link,
};

static bool add_lcore(struct crumb_udp_link *link)
{
    struct crumb_udp_lcore *lcore = &link->lcores[link->link.lcores];
    if (!crumb_transmitter_open(&lcore->transmitter, link->ip_version))
        return false;
    lcore->used = CRUMB_UDP_LCORE_BUFFERS;
    link->link.lcores++;
    return true;
}

static struct crumb_udp_link *new_link(uint8_t ip_version, unsigned workers,
                                       struct crumb_error *error)
{
    size_t size = sizeof(struct crumb_udp_link) + workers * sizeof(struct crumb_udp_lcore);
    struct crumb_udp_link *link = aligned_alloc(_Alignof(struct crumb_udp_link), size);
    if (link == NULL) {
        crumb_fail(error, "no memory for a UDP socket");
        return NULL;
    }
    memset(link, 0, size);
    link->link.ops = &udp_ops;
    link->ip_version = ip_version;
    link->mtu_bytes = CRUMB_UDP_PATH_MTU;
    while (link->link.lcores < workers) {
        if (!add_lcore(link)) {
            crumb_fail(error, "cannot open a UDP socket for IPv%d: %s%s", ip_version,
                       strerror(errno), errno == EMFILE ? "; raise the limit on open files" : "");
            close_link(&link->link);
            return NULL;
        }
    }
    return link;
}

struct crumb_link *crumb_udp_link_upward(uint8_t ip_version, unsigned workers,
                                         struct crumb_error *error)
{
    struct crumb_udp_link *link = new_link(ip_version, workers, error);
    if (link == NULL)
        return NULL;
    link->face_flags = CRUMB_FACE_UPWARD_ONLY;
    return &link->link;
}

static bool bind_lcores(const struct crumb_udp_link *link, const struct crumb_address *address)
{
    struct sockaddr_storage where;
    socklen_t size = crumb_address_to_socket(address, &where);
    bool shared = link->link.lcores > 1;
    for (unsigned i = 0; i < link->link.lcores; i++) {
        int socket = link->lcores[i].transmitter.socket;
        if (link->is_wildcard && link->ip_version == 4)
            crumb_socket_set(socket, IPPROTO_IP, IP_PKTINFO, 1);
        if (link->is_wildcard && link->ip_version == 6)
            crumb_socket_set(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
        /* The first binds before it offers to share, so it fails if another router has the port. */
        if (i > 0)
            crumb_socket_set(socket, SOL_SOCKET, SO_REUSEPORT, 1);
        if (bind(socket, (struct sockaddr *)&where, size) != 0)
            return false;
        if (i == 0 && shared)
            crumb_socket_set(socket, SOL_SOCKET, SO_REUSEPORT, 1);
    }
    return true;
}

static bool refuse_listener(const struct crumb_address *address, struct crumb_error *error)
{
    if (errno == EADDRINUSE)
        return crumb_fail(error,
                          "cannot listen on %s: the port is in use; stop the program that has it, "
                          "or choose another in `listen`",
                          address->text);
    const char *mend = errno == EACCES          ? "choose a port above 1023"
                       : errno == EADDRNOTAVAIL ? "choose an address that this machine has"
                                                : "choose another address";
    return crumb_fail(error, "cannot listen on %s: %s; %s in `listen`", address->text,
                      strerror(errno), mend);
}

struct crumb_link *crumb_udp_link_listen(const struct crumb_config *config, unsigned listener,
                                         struct crumb_error *error)
{
    const struct crumb_address *address = &config->listen[listener];
    struct crumb_udp_link *link = new_link(address->ip.version, config->workers, error);
    if (link == NULL)
        return NULL;
    link->in_use = true;
    link->is_wildcard = crumb_ip_is_any(&address->ip);
    if (address->mtu_bytes != 0)
        link->mtu_bytes = address->mtu_bytes;
    memcpy(link->listeners, config->listen, sizeof(link->listeners));
    link->listener_count = config->listen_count;
    link->listener = listener;
    if (bind_lcores(link, address))
        return &link->link;
    refuse_listener(address, error);
    close_link(&link->link);
    return NULL;
}
