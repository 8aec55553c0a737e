/* Opening and closing ports, and choosing the one that an address is reached through. */
#include <crumb/face/port/port.h>

#include "device/ethdev.h"
#include "device/spread.h"
#include "memif/memif.h"
#include "xdp/xdp.h"

#include <crumb/base/log/log.h>
#include <crumb/face/port/device.h>
#include <crumb/face/port/watch.h>

#include <rte_ip_frag.h>

#include <ctype.h>
#include <stdlib.h>

/* The queues, tables and rings of a device. */
#define DEVICE_BYTES ((uint64_t)2 << 20)

static bool holds(const struct crumb_port *port, const struct crumb_ip *ip)
{
    return crumb_subnet_holds(&port->config.addresses[crumb_ip_index(ip)], ip);
}

static bool owns(const struct crumb_link *link, const struct crumb_address *address)
{
    const struct crumb_station *station = &((const struct crumb_port *)link)->station;
    if (address->scheme == CRUMB_ETHER)
        return memcmp(address->mac, station->mac, CRUMB_MAC_BYTES) == 0;
    return address->scheme == CRUMB_UDP && address->port == CRUMB_NDN_PORT &&
           crumb_ip_equal(&address->ip, &station->ips[crumb_ip_index(&address->ip)]);
}

/* A gateway is the way only to what no port's subnet holds. */
static bool reach_ip(const struct crumb_port *port, const struct crumb_ip *ip,
                     struct crumb_face *face)
{
    if (crumb_ip_is_loopback(ip) || crumb_ip_is_any(ip) ||
        crumb_ip_equal(ip, &port->station.ips[crumb_ip_index(ip)]))
        return false;
    face->kind = ip->version == 4 ? CRUMB_FACE_UDP4 : CRUMB_FACE_UDP6;
    memcpy(face->address, ip->bytes, sizeof(face->address));
    if (holds(port, ip))
        return true;
    for (const struct crumb_port *other = port->next; other != port; other = other->next) {
        if (holds(other, ip))
            return false;
    }
    face->source = CRUMB_BY_GATEWAY;
    return port->config.gateways[crumb_ip_index(ip)].version != 0;
}

static bool reach(struct crumb_link *link, const struct crumb_address *address,
                  struct crumb_face *face)
{
    const struct crumb_port *port = (const struct crumb_port *)link;
    if (address->scheme == CRUMB_ETHER && address->port == port->number &&
        !crumb_mac_is_zero(address->mac)) {
        face->kind = CRUMB_FACE_ETHER;
        face->flags = crumb_mac_is_group(address->mac) ? CRUMB_FACE_GROUP : 0;
        memcpy(face->address, address->mac, CRUMB_MAC_BYTES);
        memcpy(face->next_hop, address->mac, CRUMB_MAC_BYTES);
    } else if (address->scheme == CRUMB_UDP && reach_ip(port, &address->ip, face)) {
        face->port = rte_cpu_to_be_16(address->port);
    } else {
        return false;
    }
    face->link = link->index;
    face->mtu_bytes = crumb_port_face_mtu(port, face->kind);
    if (address->mtu_bytes != 0)
        face->mtu_bytes = CRUMB_MIN(face->mtu_bytes, address->mtu_bytes);
    return true;
}

static int descriptor(const struct crumb_link *link, unsigned lcore)
{
    const struct crumb_port *port = (const struct crumb_port *)link;
    return port->xdp != NULL ? crumb_xdp_descriptor(port->xdp, lcore) : -1;
}

static void release_buffers(struct crumb_port *port)
{
    crumb_ethdev_close(port);
    crumb_spread_free(port);
    for (unsigned i = 0; i < port->link.lcores; i++) {
        rte_pktmbuf_free_bulk(port->lcores[i].waiting, port->lcores[i].waiting_count);
        port->lcores[i].waiting_count = 0;
        crumb_fragments_free(&port->lcores[i]);
    }
}

static void close_port(struct crumb_link *link)
{
    struct crumb_port *port = (struct crumb_port *)link;
    /* Any of the ports may still hold buffers of this one's pool. */
    struct crumb_port *before = port;
    release_buffers(port);
    while (before->next != port) {
        before = before->next;
        release_buffers(before);
    }
    before->next = port->next;
    crumb_xdp_close(port->xdp);
    const unsigned missing = crumb_pool_free(port->pool);
    *port->lost_buffers += missing - CRUMB_MIN(missing, port->kept_buffers);
    pthread_mutex_destroy(&port->control_lock);
    free(port);
}

static const struct crumb_link_ops port_ops = {
    .receive = crumb_port_receive,
    .send = crumb_port_send,
    .descriptor = descriptor,
    .reach = reach,
    .owns = owns,
    .add_stats = crumb_port_add_stats,
    .close = close_port,
};

unsigned crumb_ports_buffers(const struct crumb_config *config)
{
    const unsigned fragments = CRUMB_IP_REASSEMBLIES * RTE_LIBRTE_IP_FRAG_MAX_FRAG;
    const unsigned spread = config->workers > 1 ? 2 * CRUMB_SPREAD_FRAMES : 0;
    return config->port_count * config->workers *
           (CRUMB_SEND_DESCRIPTORS + CRUMB_WAITING_PACKETS + fragments + spread);
}

/* A received buffer may be wherever a large one may be. */
static unsigned pool_buffers(const struct crumb_config *config, unsigned router_buffers)
{
    return config->workers * CRUMB_RECEIVE_DESCRIPTORS + crumb_ports_buffers(config) +
           router_buffers;
}

static unsigned pool_room_bytes(const struct crumb_port_config *port)
{
    /* With a second tag and the frame check sequence; some NICs count room in whole KiB. */
    const unsigned frame_bytes = port->mtu_bytes + CRUMB_ETHER_BYTES + 2 * CRUMB_VLAN_BYTES + 4;
    if (port->is_xdp)
        return CRUMB_XDP_FRAME_BYTES;
    return CRUMB_MAX(RTE_ALIGN_CEIL(frame_bytes, 1024U), CRUMB_SMALL_BUFFER_BYTES);
}

uint64_t crumb_ports_memory_bytes(const struct crumb_config *config, unsigned router_buffers)
{
    uint64_t bytes = 0;
    for (unsigned i = 0; i < config->port_count; i++)
        bytes += crumb_pool_bytes(pool_buffers(config, router_buffers),
                                  pool_room_bytes(&config->ports[i])) +
                 config->workers * DEVICE_BYTES;
    return bytes;
}

static bool start(struct crumb_port *port, const struct crumb_config *config,
                  unsigned router_buffers, struct crumb_error *error)
{
    const struct crumb_port_config *own = &port->config;
    if (!(own->is_xdp ? crumb_xdp_find(port, error)
                      : crumb_ethdev_find(port, config->workers, error)))
        return false;
    const bool spreads = own->spreads && !own->is_xdp && config->workers > 1;
    port->link.lcores = spreads ? config->workers : CRUMB_MIN(config->workers, port->queues);
    port->detours |= spreads ? CRUMB_DETOUR_SPREAD : 0;
    if (spreads && !crumb_spread_start(port, error))
        return false;
    port->station = (struct crumb_station){.vlan = (uint16_t)own->vlan,
                                           .ips = {own->addresses[0].ip, own->addresses[1].ip}};
    memcpy(port->station.mac, own->mac, CRUMB_MAC_BYTES);
    const struct crumb_face sender = {.link = port->link.index,
                                      .kind = CRUMB_FACE_UDP4,
                                      .mtu_bytes = crumb_port_face_mtu(port, CRUMB_FACE_UDP4)};
    crumb_template_prepare(&port->template, &port->station, &sender);
    for (unsigned i = 0; i < port->link.lcores; i++) {
        port->lcores[i].queue = (uint16_t)i;
        port->lcores[i].ip_id = (uint16_t)(i * (UINT16_MAX / port->link.lcores));
        if (!crumb_fragments_start(&port->lcores[i], error))
            return false;
    }
    int socket = own->is_xdp ? SOCKET_ID_ANY : rte_eth_dev_socket_id(port->device);
    port->pool = crumb_pool_create_near(socket, pool_buffers(config, router_buffers),
                                        pool_room_bytes(own), error);
    if (port->pool == NULL)
        return false;
    if (socket != SOCKET_ID_ANY && port->pool->socket_id != socket && rte_eal_has_hugepages())
        crumb_log_warning(
            "port %s: its buffers are not all on its NUMA node, which is slower; reserve "
            "more huge pages on node %d",
            crumb_port_name(port), socket);
    return own->is_xdp ? crumb_xdp_start(port, error) : crumb_ethdev_start(port, error);
}

static void name_port(struct crumb_port *port)
{
    char *name = port->watch.status.name;
    const char *device = port->config.device;
    const size_t size = CRUMB_MIN(strcspn(device, ","), sizeof(port->watch.status.name) - 1);
    for (size_t i = 0; i < size; i++)
        name[i] = isalnum((unsigned char)device[i]) || strchr(":.-", device[i]) ? device[i] : '_';
}

bool crumb_ports_open(const struct crumb_config *config, unsigned router_buffers,
                      struct crumb_links *links, struct crumb_error *error)
{
    size_t size = sizeof(struct crumb_port) + config->workers * sizeof(struct crumb_port_lcore);
    struct crumb_port *last = NULL;
    for (unsigned i = 0; i < config->port_count; i++) {
        struct crumb_port *port = aligned_alloc(_Alignof(struct crumb_port), size);
        if (port == NULL)
            return crumb_fail(error, "no memory for a port");
        memset(port, 0, size);
        port->link.ops = &port_ops;
        port->device = RTE_MAX_ETHPORTS;
        port->detours = config->ports[i].is_xdp ? CRUMB_DETOUR_XDP : 0;
        port->number = i;
        port->lost_buffers = &links->lost_buffers;
        port->config = config->ports[i];
        name_port(port);
        pthread_mutex_init(&port->control_lock, NULL);
        port->next = last != NULL ? last->next : port;
        if (last != NULL)
            last->next = port;
        last = port;
        crumb_links_add(links, &port->link);
        if (!start(port, config, router_buffers, error))
            return false;
    }
    for (unsigned i = 0; i < config->port_count; i++, last = last->next) {
        if (!crumb_memif_start(last, error))
            return false;
    }
    return true;
}

struct rte_mempool *crumb_port_pool(const struct crumb_link *link)
{
    return ((const struct crumb_port *)link)->pool;
}
