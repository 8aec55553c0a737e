#include "filter.h"

#include <crumb/base/log/log.h>

#include <errno.h>

static bool set_address(struct crumb_port *port, bool on_wire, struct crumb_error *error)
{
    struct rte_ether_addr own = {0}, wanted;
    memcpy(wanted.addr_bytes, port->station.mac, CRUMB_MAC_BYTES);
    rte_eth_macaddr_get(port->device, &own);
    if (rte_is_same_ether_addr(&own, &wanted))
        return true;
    const int refusal = rte_eth_dev_default_mac_addr_set(port->device, &wanted);
    if (refusal == 0) {
        if (rte_is_zero_ether_addr(&port->former_mac))
            port->former_mac = own;
        return true;
    }
    const int result = rte_eth_promiscuous_enable(port->device);
    port->made_promiscuous = result == 0;
    if (result == 0 && on_wire)
        crumb_log_warning("port %s: the device refuses `mac` (%s), so it is promiscuous instead",
                          crumb_port_name(port), strerror(-refusal));
    return result == 0 || (result == -ENOTSUP && !on_wire) ||
           crumb_fail(error, "the device %s takes no other MAC address: %s; leave `mac` out",
                      crumb_port_name(port), strerror(-refusal));
}

/* Both ways, because a virtual function that is not trusted is denied all-multicast in silence,
 * while its list works. */
static bool join_groups(const struct crumb_port *port, struct crumb_error *error)
{
    const uint8_t *ip = port->station.ips[1].bytes;
    struct rte_ether_addr groups[] = {
        {CRUMB_NDN_GROUP_MAC},
        {{0x33, 0x33, 0, 0, 0, 1}},                   /* all IPv6 nodes */
        {{0x33, 0x33, 0xff, ip[13], ip[14], ip[15]}}, /* solicitations for the port's address */
    };
    const uint32_t count = port->station.ips[1].version != 0 ? CRUMB_LENGTH(groups) : 1;
    const int listed = rte_eth_dev_set_mc_addr_list(port->device, groups, count);
    const int all = rte_eth_allmulticast_enable(port->device);
    return listed == 0 || all == 0 || (listed == -ENOTSUP && all == -ENOTSUP) ||
           crumb_fail(error,
                      "the device %s refuses multicast: %s; if it is a virtual function, trust it "
                      "with `ip link set PF vf N trust on`",
                      crumb_port_name(port), strerror(listed != -ENOTSUP ? -listed : -all));
}

static bool admit_vlan(const struct crumb_port *port, const struct rte_eth_dev_info *info,
                       struct crumb_error *error)
{
    if (port->station.vlan == 0 || (info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) == 0)
        return true;
    const int result = rte_eth_dev_vlan_filter(port->device, port->station.vlan, 1);
    return result == 0 ||
           crumb_fail(
               error,
               "the device %s refuses VLAN %u: %s; if its host adds the tag, leave `vlan` out",
               crumb_port_name(port), port->station.vlan, strerror(-result));
}

bool crumb_filter_open(struct crumb_port *port, const struct rte_eth_dev_info *info, bool on_wire,
                       struct crumb_error *error)
{
    return set_address(port, on_wire, error) && join_groups(port, error) &&
           admit_vlan(port, info, error);
}

void crumb_filter_close(struct crumb_port *port)
{
    if (!rte_is_zero_ether_addr(&port->former_mac))
        rte_eth_dev_default_mac_addr_set(port->device, &port->former_mac);
    if (port->made_promiscuous)
        rte_eth_promiscuous_disable(port->device);
}
