#include "ethdev.h"

#include "dataplane/face/port/memif/memif.h"
#include "filter.h"

#include <crumb/base/log/log.h>
#include <crumb/face/port/device.h>

#include <rte_bus.h>
#include <rte_dev.h>

#include <errno.h>

/* The driver never returns the buffers in a queue's fill, send and completion rings. */
#define AF_XDP_KEPT_BUFFERS (3 * 2048)

static const enum rte_eth_event_type reset_events[] = {RTE_ETH_EVENT_INTR_RESET,
                                                       RTE_ETH_EVENT_RECOVERY_FAILED};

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
    const bool is_new = id == RTE_MAX_ETHPORTS;
    if (is_new && crumb_is_memif(&port->config) && !crumb_memif_probe(port, error))
        return false;
    if (is_new && (port->relay != NULL || rte_dev_probe(name) == 0))
        id = first_match(name);
    if (id == RTE_MAX_ETHPORTS)
        return crumb_fail(error,
                          "cannot open the device %s; check its name and arguments, and see what "
                          "`crumb run --check` says of it",
                          name);
    for (const struct crumb_port *other = port->next; other != port; other = other->next) {
        if (other->device == id)
            return crumb_reject(error, "the device %s is in `ports` twice; keep one", name);
    }
    if (!is_new && crumb_is_memif(&port->config))
        crumb_log_warning(
            "port %s: a peer that leaves can crash a memif device that was made by --vdev; "
            "give its arguments in `device` instead",
            crumb_port_name(port));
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

static bool is_virtual(const struct rte_eth_dev_info *info)
{
    return strcmp(rte_bus_name(rte_dev_bus(info->device)), "vdev") == 0;
}

/* Replies from the store have their sums already. So the offload is not worth it on a tap, where it
 * is software, nor where asking for it turns off the driver's vector code for every frame. */
static bool gains_from_send_offload(const struct rte_eth_dev_info *info)
{
    static const char *const losers[] = {"net_tap", "net_i40e",  "net_ixgbe", "net_iavf",
                                         "net_ice", "net_fm10k", "net_idpf",  "net_cpfl"};
    for (size_t i = 0; i < CRUMB_LENGTH(losers); i++) {
        if (strncmp(info->driver_name, losers[i], strlen(losers[i])) == 0)
            return false;
    }
    return (info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM) != 0;
}

static uint64_t spreading(const struct rte_eth_dev_info *info)
{
    return info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
}

bool crumb_ethdev_find(struct crumb_port *port, unsigned workers, struct crumb_error *error)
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
    port->offloads_checksum = gains_from_send_offload(&info);
    if (port->offloads_checksum)
        port->detours |= CRUMB_DETOUR_PREPARE;
    if (strcmp(info.driver_name, "net_af_xdp") == 0)
        port->kept_buffers = port->queues * AF_XDP_KEPT_BUFFERS;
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
    const uint64_t receive_offloads = RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM |
                                      (port->config.vlan != 0 ? RTE_ETH_RX_OFFLOAD_VLAN_FILTER : 0);
    struct rte_eth_conf settings = {
        /* A virtual device that has no MTU to set reports a limit, but carries any frame. */
        .rxmode.mtu = is_virtual(info) ? 0 : port->config.mtu_bytes,
        /* A tap's offloads are software, and slower than a port's own. */
        .rxmode.offloads = is_tap(info) ? 0 : info->rx_offload_capa & receive_offloads,
        .txmode.offloads = port->offloads_checksum ? RTE_ETH_TX_OFFLOAD_UDP_CKSUM : 0,
    };
    if (port->queues > 1 && spreading(info) != 0) {
        settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        settings.rx_adv_conf.rss_conf.rss_hf = spreading(info);
    }
    int result = rte_eth_dev_configure(port->device, port->queues, port->queues, &settings);
    if (result != 0 && settings.rxmode.mtu > info->max_mtu)
        return crumb_reject(error, "the MTU of the device %s is at most %u; lower `mtu`",
                            port->config.device, info->max_mtu);
    if (result != 0 || !is_virtual(info) || port->config.mtu_bytes <= RTE_ETHER_MTU)
        return fail_to(port, "configure", result, error);
    result = rte_eth_dev_set_mtu(port->device, (uint16_t)port->config.mtu_bytes);
    if (result == -EINVAL)
        return crumb_reject(error, "the device %s takes no MTU of %u; lower `mtu`",
                            port->config.device, port->config.mtu_bytes);
    return result == -ENOTSUP || fail_to(port, "set the MTU of", result, error);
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

static bool set_up(struct crumb_port *port, struct crumb_error *error)
{
    struct rte_eth_dev_info info;
    return fail_to(port, "query", rte_eth_dev_info_get(port->device, &info), error) &&
           configure(port, &info, error) &&
           fail_to(port, "set up the queues of", set_up_queues(port), error) &&
           fail_to(port, "start", rte_eth_dev_start(port->device), error) &&
           /* A tap's filter is that of the kernel's end. */
           (is_tap(&info) || crumb_filter_open(port, &info, !is_virtual(&info), error));
}

/* On DPDK's interrupt thread, which a reset itself needs. */
static int note_reset(uint16_t device, enum rte_eth_event_type event, void *context, void *result)
{
    (void)device, (void)event, (void)result;
    CRUMB_POKE(((struct crumb_port *)context)->has_reset, true);
    return 0;
}

bool crumb_ethdev_start(struct crumb_port *port, struct crumb_error *error)
{
    for (size_t i = 0; i < CRUMB_LENGTH(reset_events); i++) {
        if (!fail_to(port, "watch",
                     rte_eth_dev_callback_register(port->device, reset_events[i], note_reset, port),
                     error))
            return false;
    }
    return set_up(port, error);
}

bool crumb_ethdev_has_reset(const struct crumb_port *port)
{
    return CRUMB_PEEK(port->has_reset);
}

bool crumb_ethdev_restart(struct crumb_port *port, struct crumb_error *error)
{
    CRUMB_POKE(port->has_reset, false);
    int result = rte_eth_dev_reset(port->device);
    if (result == -ENOTSUP)
        result = rte_eth_dev_stop(port->device);
    return fail_to(port, "reset", result, error) && set_up(port, error);
}

struct crumb_carrier crumb_ethdev_carrier(const struct crumb_port *port)
{
    struct rte_eth_link link = {0};
    const int result = rte_eth_link_get_nowait(port->device, &link);
    if (result == -ENOTSUP)
        return (struct crumb_carrier){.is_up = true};
    if (result != 0 || !link.link_status)
        return (struct crumb_carrier){0};
    struct rte_eth_fc_conf flow = {.mode = RTE_ETH_FC_NONE};
    rte_eth_dev_flow_ctrl_get(port->device, &flow);
    return (struct crumb_carrier){
        .is_up = true,
        .pauses = flow.mode != RTE_ETH_FC_NONE,
        .speed_mbps = link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN ? link.link_speed : 0,
    };
}

void crumb_ethdev_read_counts(const struct crumb_port *port, struct crumb_port_counts *counts)
{
    struct rte_eth_stats own;
    if (port->watch.is_stopped || rte_eth_stats_get(port->device, &own) != 0)
        return;
    /* Without a peer memif gives zeros, and its counts come back with the next one. */
    if (port->relay != NULL && own.ipackets == 0 && own.opackets == 0)
        return;
    *counts = (struct crumb_port_counts){
        .packets_received = own.ipackets,
        .bytes_received = own.ibytes,
        .packets_sent = own.opackets,
        .bytes_sent = own.obytes,
        .missed = own.imissed,
        .no_buffer = own.rx_nombuf,
        .receive_errors = own.ierrors,
        .send_errors = own.oerrors,
    };
}

void crumb_ethdev_close(struct crumb_port *port)
{
    crumb_memif_stop(port);
    if (port->device != RTE_MAX_ETHPORTS) {
        for (size_t i = 0; i < CRUMB_LENGTH(reset_events); i++) {
            while (rte_eth_dev_callback_unregister(port->device, reset_events[i], note_reset,
                                                   port) == -EAGAIN)
                rte_pause();
        }
        crumb_filter_close(port);
        rte_eth_dev_stop(port->device);
        rte_eth_dev_close(port->device);
    }
    port->device = RTE_MAX_ETHPORTS;
    crumb_memif_close(port);
}
