/* What an `xdp:` port takes over from its kernel interface. */
#include "xdp.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool ask_interface(const char *name, unsigned long question, struct ifreq *request)
{
    int asker = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    snprintf(request->ifr_name, sizeof(request->ifr_name), "%.*s", IF_NAMESIZE - 1, name);
    bool answered = asker >= 0 && ioctl(asker, question, request) == 0;
    if (asker >= 0)
        close(asker);
    return answered;
}

static unsigned count_queues(const char *name)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    ask_interface(name, SIOCETHTOOL, &(struct ifreq){.ifr_data = (void *)&channels});
    return CRUMB_MAX(channels.combined_count + channels.rx_count, 1);
}

/* The first of each version that is not link-local. */
static void take_addresses(struct crumb_port_config *config)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return;
    for (const struct ifaddrs *each = all; each != NULL; each = each->ifa_next) {
        int family = each->ifa_addr != NULL ? each->ifa_addr->sa_family : AF_UNSPEC;
        if ((family != AF_INET && family != AF_INET6) ||
            strcmp(each->ifa_name, config->device) != 0)
            continue;
        struct crumb_subnet subnet = {.ip = crumb_ip_of_socket(each->ifa_addr)};
        struct crumb_ip mask = crumb_ip_of_socket(each->ifa_netmask);
        for (size_t i = 0; i < sizeof(mask.bytes); i++)
            subnet.prefix_bits += __builtin_popcount(mask.bytes[i]);
        struct crumb_subnet *own = &config->addresses[crumb_ip_index(&subnet.ip)];
        if (own->ip.version == 0 && !crumb_ip_is_link_local(&subnet.ip))
            *own = subnet;
    }
    freeifaddrs(all);
}

bool crumb_xdp_find(struct crumb_port *port, struct crumb_error *error)
{
    struct crumb_port_config *config = &port->config;
    const char *name = config->device;
    struct ifreq mac = {0}, mtu = {0};
    if (if_nametoindex(name) == 0 || !ask_interface(name, SIOCGIFHWADDR, &mac) ||
        !ask_interface(name, SIOCGIFMTU, &mtu))
        return crumb_fail(error, "there is no interface %s; `ip link` lists them", name);
    if (mac.ifr_hwaddr.sa_family != ARPHRD_ETHER)
        return crumb_reject(error, "the interface %s is not Ethernet; use `listen` for it", name);
    memcpy(config->mac, mac.ifr_hwaddr.sa_data, CRUMB_MAC_BYTES);
    if (config->mtu_bytes == 0 || config->mtu_bytes > (unsigned)mtu.ifr_mtu)
        config->mtu_bytes = (unsigned)mtu.ifr_mtu;
    config->mtu_bytes =
        CRUMB_MIN(CRUMB_MAX(config->mtu_bytes, CRUMB_MIN_PORT_MTU_BYTES), CRUMB_MAX_XDP_MTU_BYTES);
    if (config->addresses[0].ip.version == 0 && config->addresses[1].ip.version == 0)
        take_addresses(config);
    for (size_t i = 0; i < CRUMB_LENGTH(config->gateways); i++) {
        if (config->gateways[i].version != 0 && config->addresses[i].ip.version == 0)
            return crumb_fail(error,
                              "the interface %s has no IPv%d address to reach its gateway from",
                              name, config->gateways[i].version);
    }

    unsigned queues = count_queues(name);
    if (queues > CRUMB_MAX_XDP_QUEUES)
        return crumb_fail(error,
                          "the interface %s has %u queues; `ethtool -L` can lower them to %d", name,
                          queues, CRUMB_MAX_XDP_QUEUES);
    size_t size = sizeof(struct crumb_xdp) + queues * sizeof(struct crumb_xsk);
    port->xdp = aligned_alloc(_Alignof(struct crumb_xdp), size);
    if (port->xdp == NULL)
        return crumb_fail(error, "no memory for a port");
    memset(port->xdp, 0, size);
    memset(port->xdp->waits, -1, sizeof(port->xdp->waits));
    port->xdp->attachment = -1;
    port->xdp->interface = if_nametoindex(name);
    port->xdp->queues = port->queues = (uint16_t)queues;
    return true;
}
