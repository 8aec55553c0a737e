/* The `ports` of a router file. */
#include "network.h"

#include <net/if.h>
#include <stdio.h>

static bool read_address(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_port_config *port = context;
    struct crumb_subnet subnet;
    if (!crumb_read_subnet(item, &subnet, error))
        return false;
    const struct crumb_ip *ip = &subnet.ip;
    struct crumb_subnet *own = &port->addresses[crumb_ip_index(ip)];
    if (ip->version == 4 ? !crumb_ipv4_may_send(ip->bytes[0])
                         : ip->bytes[0] == 0xff || crumb_ip_is_loopback(ip) || crumb_ip_is_any(ip))
        return crumb_entry_reject(
            item, error, "%s cannot be the address of a port; give a unicast one", item->text);
    if (own->ip.version != 0)
        return crumb_entry_reject(item, error, "a port has one IPv%d address; keep one",
                                  ip->version);
    *own = subnet;
    return true;
}

static bool read_gateway(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_port_config *port = context;
    const char *text = "";
    struct crumb_ip ip;
    if (!crumb_entry_read(item, &(struct crumb_value)CRUMB_TEXT(&text), error))
        return false;
    if (!crumb_ip_parse(text, &ip, error))
        return crumb_entry_blame(item, error);
    const struct crumb_subnet *subnet = &port->addresses[crumb_ip_index(&ip)];
    bool is_near = subnet->ip.version == 0
                       ? port->is_xdp
                       : crumb_subnet_holds(subnet, &ip) || crumb_ip_is_link_local(&ip);
    if (!is_near)
        return crumb_entry_reject(item, error,
                                  "%s (%s) is outside the port's subnet; give the port an address "
                                  "on the gateway's network",
                                  crumb_entry_path(item).text, text);
    if (port->gateways[crumb_ip_index(&ip)].version != 0)
        return crumb_entry_reject(item, error, "a port has one IPv%d gateway; keep one",
                                  ip.version);
    port->gateways[crumb_ip_index(&ip)] = ip;
    return true;
}

static bool read_mac(const struct crumb_entry *entry, uint8_t *mac, struct crumb_error *error)
{
    if (entry == NULL)
        return true;
    if (!crumb_mac_parse(entry->text, mac, error))
        return crumb_entry_blame(entry, error);
    return (!crumb_mac_is_group(mac) && !crumb_mac_is_zero(mac)) ||
           crumb_entry_reject(
               entry, error, "%s cannot be the address of a port; give a unicast one", entry->text);
}

static bool name_device(const struct crumb_entry *item, const char *device, const char *interface,
                        struct crumb_port_config *port, struct crumb_error *error)
{
    static const char *const device_keys[] = {"device", "mac", "queues", "spread"};
    port->is_xdp = interface != NULL;
    for (size_t i = 0; port->is_xdp && i < CRUMB_LENGTH(device_keys); i++) {
        if (crumb_entry_find(item, device_keys[i]) != NULL)
            return crumb_entry_reject(item, error, "an xdp port takes no %s; leave one of them out",
                                      device_keys[i]);
    }
    if (!port->is_xdp && !crumb_entry_require(item, "device", "\"net_tap0,iface=crumb0\"", error))
        return false;
    const char *name = port->is_xdp ? interface : device;
    size_t room = port->is_xdp ? IF_NAMESIZE : sizeof(port->device);
    if (*name == '\0' || strlen(name) >= room)
        return crumb_entry_reject(item, error, "%s.%s must be 1 to %zu characters long",
                                  crumb_entry_path(item).text, port->is_xdp ? "xdp" : "device",
                                  room - 1);
    snprintf(port->device, sizeof(port->device), "%s", name);
    return true;
}

static bool read_port(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_config *config = context;
    struct crumb_port_config *port = &config->ports[config->port_count++];
    const char *device = "", *interface = NULL;
    const struct crumb_key keys[] = {
        {"device", CRUMB_TEXT(&device)},
        {"xdp", CRUMB_TEXT(&interface)},
        {"address", CRUMB_OTHER},
        {"gateway", CRUMB_OTHER},
        {"mac", CRUMB_OTHER},
        {"vlan", CRUMB_INTEGER(&port->vlan, 1, 4094)},
        {"mtu", CRUMB_INTEGER(&port->mtu_bytes, CRUMB_MIN_PORT_MTU_BYTES, CRUMB_MAX_MTU_BYTES)},
        {"queues", CRUMB_INTEGER(&port->queues, 1, CRUMB_MAX_WORKERS)},
        {"spread", CRUMB_BOOL(&port->spreads)},
    };
    port->spreads = true;
    return crumb_entry_read_keys(item, keys, CRUMB_LENGTH(keys), error) &&
           name_device(item, device, interface, port, error) &&
           read_mac(crumb_entry_find(item, "mac"), port->mac, error) &&
           crumb_entry_read_items(crumb_entry_find(item, "address"), 2, read_address, port,
                                  error) &&
           crumb_entry_read_items(crumb_entry_find(item, "gateway"), 2, read_gateway, port, error);
}

bool crumb_read_ports(const struct crumb_entry *list, struct crumb_config *config,
                      struct crumb_error *error)
{
    return crumb_entry_read_items(list, CRUMB_MAX_PORTS, read_port, config, error);
}
