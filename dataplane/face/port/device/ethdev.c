/* Finding, starting and closing a DPDK device. It is asked only for what it reports. */
#include <crumb/face/port/state.h>

#include <rte_bus.h>
#include <rte_dev.h>

#include <errno.h>

static uint16_t first_match(const char *device)
{
    struct rte_dev_iterator matches;
    uint16_t id = RTE_MAX_ETHPORTS;
    char name[sizeof(((struct crumb_port_config *)NULL)->device)];
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(device, ","), device);
    if (rte_eth_dev_get_port_by_name(name, &id) == 0)
        return id;
    if (rte_eth_iterator_init(&matches, name) != 0)
        return RTE_MAX_ETHPORTS;
    id = rte_eth_iterator_next(&matches);
    rte_eth_iterator_cleanup(&matches);
    return id;
}

static bool probe(struct crumb_port *port, struct crumb_error *error)
{
    const char *name = port->config.device;
    uint16_t id = first_match(name);
    if (id == RTE_MAX_ETHPORTS && rte_dev_probe(name) == 0)
        id = first_match(name);
    if (id == RTE_MAX_ETHPORTS)
        return crumb_fail(error,
                          "cannot open the device %s; check its name and arguments, that its "
                          "librte-net package is installed, that a NIC is bound to vfio-pci, and "
                          "that this user may open it",
                          name);
    for (const struct crumb_port *other = port->next; other != port; other = other->next) {
        if (other->device == id)
            return crumb_reject(error, "the device %s is in `ports` twice; keep one", name);
    }
    port->device = id;
    return true;
}

static bool fail_to(const struct crumb_port *port, const char *what, int result,
                    struct crumb_error *error)
{
    return result == 0 || crumb_fail(error, "cannot %s the device %s: %s", what,
                                     port->config.device, strerror(-result));
}

static bool is_tap(const struct rte_eth_dev_info *info)
{
    return strcmp(info->driver_name, "net_tap") == 0;
}

static uint64_t spreading(const struct rte_eth_dev_info *info)
{
    return info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
}

bool crumb_device_find(struct crumb_port *port, unsigned workers, struct crumb_error *error)
{
    struct crumb_port_config *config = &port->config;
    struct rte_eth_dev_info info;
    struct rte_ether_addr own;
    if (!probe(port, error) ||
        !fail_to(port, "query", rte_eth_dev_info_get(port->device, &info), error) ||
        !fail_to(port, "query", rte_eth_macaddr_get(port->device, &own), error))
        return false;
    unsigned most_queues = CRUMB_MIN(info.max_rx_queues, info.max_tx_queues);
    if (config->queues > most_queues)
        return crumb_reject(error, "the device %s has only %u queues; lower `queues`",
                            config->device, most_queues);
    if (config->queues > workers)
        return crumb_reject(error, "each queue of the device %s needs a worker; lower `queues`",
                            config->device);
    /* Without RSS nothing would reach a second queue, unless the other end chooses one. */
    unsigned usual_queues = spreading(&info) != 0 ? CRUMB_MIN(workers, most_queues) : 1;
    port->queues = (uint16_t)(config->queues != 0 ? config->queues : usual_queues);
    if (config->mtu_bytes == 0)
        config->mtu_bytes = RTE_ETHER_MTU;
    if (crumb_mac_is_zero(config->mac)) {
        memcpy(config->mac, own.addr_bytes, CRUMB_MAC_BYTES);
        /* A tap's address is also that of the kernel's end. */
        if (is_tap(&info) || crumb_mac_is_zero(config->mac)) {
            config->mac[0] |= RTE_ETHER_LOCAL_ADMIN_ADDR;
            config->mac[5] ^= 0x80;
        }
    }
    return true;
}

static bool configure(struct crumb_port *port, const struct rte_eth_dev_info *info,
                      struct crumb_error *error)
{
    /* A tap's offloads are software, and slower than a port's own. */
    const uint64_t receive_offloads = RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM;
    struct rte_eth_conf settings = {
        .rxmode.mtu = port->config.mtu_bytes,
        .rxmode.offloads = is_tap(info) ? 0 : info->rx_offload_capa & receive_offloads,
        .txmode.offloads = is_tap(info) ? 0 : info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM,
    };
    /* A virtual device that has no MTU to set reports a limit, but carries any frame. */
    bool is_virtual = strcmp(rte_bus_name(rte_dev_bus(info->device)), "vdev") == 0;
    if (is_virtual)
        settings.rxmode.mtu = 0;
    if (port->queues > 1 && spreading(info) != 0) {
        settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        settings.rx_adv_conf.rss_conf.rss_hf = spreading(info);
    }
    port->offloads_checksum = settings.txmode.offloads != 0;
    int result = rte_eth_dev_configure(port->device, port->queues, port->queues, &settings);
    if (result != 0 && settings.rxmode.mtu > info->max_mtu)
        return crumb_reject(error, "the MTU of the device %s is at most %u; lower `mtu`",
                            port->config.device, info->max_mtu);
    if (result == 0 && is_virtual && port->config.mtu_bytes > RTE_ETHER_MTU &&
        rte_eth_dev_set_mtu(port->device, (uint16_t)port->config.mtu_bytes) == -EINVAL)
        return crumb_reject(error, "the device %s takes no MTU of %u; lower `mtu`",
                            port->config.device, port->config.mtu_bytes);
    return fail_to(port, "configure", result, error);
}

static int set_up_queues(const struct crumb_port *port)
{
    uint16_t receiving = CRUMB_RECEIVE_DESCRIPTORS, sending = CRUMB_SEND_DESCRIPTORS;
    unsigned socket = (unsigned)rte_eth_dev_socket_id(port->device);
    int result = rte_eth_dev_adjust_nb_rx_tx_desc(port->device, &receiving, &sending);
    for (uint16_t queue = 0; result == 0 && queue < port->queues; queue++) {
        result = rte_eth_tx_queue_setup(port->device, queue, sending, socket, NULL);
        if (result == 0)
            result =
                rte_eth_rx_queue_setup(port->device, queue, receiving, socket, NULL, port->pool);
    }
    return result;
}

/* A device that can do none of this has no filter. A port checks addresses itself in any case. */
static void open_filter(const struct crumb_port *port, const struct rte_eth_dev_info *info)
{
    struct rte_ether_addr own, wanted;
    memcpy(wanted.addr_bytes, port->station.mac, CRUMB_MAC_BYTES);
    if (is_tap(info))
        return;
    if (rte_eth_macaddr_get(port->device, &own) != 0 ||
        (!rte_is_same_ether_addr(&own, &wanted) &&
         rte_eth_dev_default_mac_addr_set(port->device, &wanted) != 0))
        rte_eth_promiscuous_enable(port->device);
    rte_eth_allmulticast_enable(port->device);
}

bool crumb_device_start(struct crumb_port *port, struct crumb_error *error)
{
    struct rte_eth_dev_info info;
    if (!fail_to(port, "query", rte_eth_dev_info_get(port->device, &info), error) ||
        !configure(port, &info, error) ||
        !fail_to(port, "set up the queues of", set_up_queues(port), error) ||
        !fail_to(port, "start", rte_eth_dev_start(port->device), error))
        return false;
    open_filter(port, &info);
    return true;
}

void crumb_device_add_stats(struct crumb_port *port, struct crumb_stats *sum)
{
    struct rte_eth_stats counts;
    rte_spinlock_lock(&port->stats_lock);
    int result = rte_eth_stats_get(port->device, &counts);
    rte_spinlock_unlock(&port->stats_lock);
    if (result != 0)
        return;
    crumb_add(sum, CRUMB_DROP_RECEIVE_FULL, (int64_t)counts.imissed);
    crumb_add(sum, CRUMB_DROP_BAD_FRAME, (int64_t)counts.ierrors);
}

void crumb_device_close(struct crumb_port *port)
{
    if (port->device == RTE_MAX_ETHPORTS)
        return;
    rte_eth_dev_stop(port->device);
    rte_eth_dev_close(port->device);
    port->device = RTE_MAX_ETHPORTS;
}
