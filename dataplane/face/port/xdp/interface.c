#include "interface.h"

#include <crumb/base/log/log.h>

#include <errno.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netpacket/packet.h>
#include <stdio.h>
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

static bool ask_ethtool(const char *name, void *question)
{
    return ask_interface(name, SIOCETHTOOL, &(struct ifreq){.ifr_data = question});
}

unsigned crumb_interface_queues(const char *name)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    ask_ethtool(name, &channels);
    return CRUMB_MAX(channels.combined_count + channels.rx_count, 1);
}

struct crumb_carrier crumb_interface_carrier(const char *name)
{
    struct ifreq state = {0};
    if (!ask_interface(name, SIOCGIFFLAGS, &state) || (state.ifr_flags & IFF_RUNNING) == 0)
        return (struct crumb_carrier){0};
    struct ethtool_cmd link = {.cmd = ETHTOOL_GSET};
    struct ethtool_pauseparam flow = {.cmd = ETHTOOL_GPAUSEPARAM};
    const uint32_t speed_mbps =
        ask_ethtool(name, &link) ? ((uint32_t)link.speed_hi << 16 | link.speed) : 0;
    return (struct crumb_carrier){
        .is_up = true,
        .pauses = ask_ethtool(name, &flow) && (flow.rx_pause != 0 || flow.tx_pause != 0),
        .speed_mbps = speed_mbps != (uint32_t)SPEED_UNKNOWN ? speed_mbps : 0,
    };
}

int crumb_interface_join(unsigned index)
{
    const struct packet_mreq group = {(int)index, PACKET_MR_MULTICAST, CRUMB_MAC_BYTES,
                                      CRUMB_NDN_GROUP_MAC};
    const int member = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0); /* it receives nothing */
    if (member < 0 ||
        setsockopt(member, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &group, sizeof(group)) == 0)
        return member;
    const int failure = errno;
    close(member);
    errno = failure;
    return -1;
}

/* Whether the feature that `ethtool -k` shows under this name is on. */
static bool has_feature(const char *name, const char *feature)
{
    enum { MOST = 256 };
    struct ethtool_gstrings *names = calloc(1, sizeof(*names) + (size_t)MOST * ETH_GSTRING_LEN);
    struct ethtool_gfeatures *states =
        calloc(1, sizeof(*states) + MOST / 32 * sizeof(states->features[0]));
    bool is_on = false;
    if (names != NULL && states != NULL) {
        *states = (struct ethtool_gfeatures){.cmd = ETHTOOL_GFEATURES, .size = MOST / 32};
        *names = (struct ethtool_gstrings){.cmd = ETHTOOL_GSTRINGS, .string_set = ETH_SS_FEATURES};
        /* The first answer says how many names the second will write. */
        const bool knows =
            ask_ethtool(name, states) && states->size <= MOST / 32 && ask_ethtool(name, names);
        for (size_t i = 0; knows && i < names->len; i++) {
            if (strcmp((const char *)names->data + i * ETH_GSTRING_LEN, feature) == 0)
                is_on = (states->features[i / 32].active >> i % 32 & 1) != 0;
        }
    }
    free(names);
    free(states);
    return is_on;
}

void crumb_interface_check_vlan(const char *name, unsigned vlan)
{
    if (has_feature(name, "rx-vlan-hw-parse"))
        crumb_log_warning(
            "port %s: the NIC removes VLAN tags before XDP sees them; run `ethtool -K %s "
            "rxvlan off`",
            name, name);
    if (has_feature(name, "rx-vlan-filter"))
        crumb_log_warning(
            "port %s: the NIC passes VLAN %u only if the kernel has it too; if it has not, "
            "run `ip link add link %s name vlan%u up type vlan id %u`",
            name, vlan, name, vlan, vlan);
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

bool crumb_interface_describe(struct crumb_port_config *config, struct crumb_error *error)
{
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
    return true;
}
