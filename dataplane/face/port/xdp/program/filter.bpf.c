/* The XDP program of an `xdp:` port. NDN frames go to the workers, and all else to the kernel. */
#include "filter.h"

#include <crumb/base/limits.h>

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include <stdbool.h>

#define NDN_PORT 6363
#define ETH_P_NDN 0x8624
#define NEIGHBOUR_ADVERTISEMENT 136

/* Only the first fragment of a datagram shows its port, so the later ones are known by this. */
struct datagram {
    struct crumb_filter_ip source;
    __u32 id;
};

struct fragment_header {
    __u8 protocol, reserved;
    __be16 offset;
    __be32 id;
};

const volatile struct crumb_filter_settings settings = {};

struct {
    __uint(type, BPF_MAP_TYPE_XSKMAP);
    __uint(max_entries, CRUMB_MAX_XDP_QUEUES);
    __type(key, __u32);
    __type(value, __u32);
} sockets SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, CRUMB_FILTER_COUNTS);
    __type(key, __u32);
    __type(value, __u64);
} counts SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    __uint(max_entries, CRUMB_XDP_DATAGRAMS);
    __type(key, struct datagram);
    __type(value, __u64); /* when its first fragment came */
} datagrams SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    __uint(max_entries, CRUMB_MAX_NEIGHBOURS);
    __type(key, struct crumb_filter_ip);
    __type(value, __u8[ETH_ALEN]);
} neighbours SEC(".maps");

static __always_inline bool is_for_ndn(const struct udphdr *udp, const void *end)
{
    return (const void *)(udp + 1) <= end && udp->dest == bpf_htons(NDN_PORT);
}

static __always_inline bool is_ndn_fragment(const struct datagram *datagram, bool is_first,
                                            const struct udphdr *udp, const void *end)
{
    __u64 now_ns = bpf_ktime_get_ns();
    if (!is_first) {
        const __u64 *first_ns = bpf_map_lookup_elem(&datagrams, datagram);
        return first_ns != NULL && now_ns - *first_ns < CRUMB_IP_REASSEMBLY_MS * 1000000ULL;
    }
    if (!is_for_ndn(udp, end)) {
        bpf_map_delete_elem(&datagrams, datagram); /* its id may have come round again */
        return false;
    }
    bpf_map_update_elem(&datagrams, datagram, &now_ns, BPF_ANY);
    return true;
}

static __always_inline bool is_ndn_over_ipv4(const struct iphdr *ip, const void *end)
{
    if ((const void *)(ip + 1) > end || ip->protocol != IPPROTO_UDP || settings.ipv4 == 0 ||
        ip->daddr != settings.ipv4)
        return false;
    const struct udphdr *udp = (const void *)((const __u32 *)ip + ip->ihl);
    if ((ip->frag_off & bpf_htons(0x3fff)) == 0)
        return is_for_ndn(udp, end);
    const struct datagram datagram = {{{ip->saddr}}, ip->id};
    return is_ndn_fragment(&datagram, (ip->frag_off & bpf_htons(0x1fff)) == 0, udp, end);
}

/* The kernel takes the answers to a port's ARP and neighbour discovery, so they are noted here. */
static __always_inline void overhear(const void *ip, int size, const struct ethhdr *ether)
{
    struct crumb_filter_ip key = {};
    __builtin_memcpy(&key, ip, size);
    bpf_map_update_elem(&neighbours, &key, ether->h_source, BPF_ANY);
}

static __always_inline bool is_ndn_over_ipv6(const struct ethhdr *ether, const struct ipv6hdr *ip,
                                             const void *end)
{
    const __u8 *rest = (const __u8 *)(ip + 1);
    if ((const void *)rest > end)
        return false;
    for (int i = 0; i < 4; i++) {
        if (ip->daddr.in6_u.u6_addr32[i] != settings.ipv6[i])
            return false;
    }
    if (ip->nexthdr == IPPROTO_UDP)
        return is_for_ndn((const void *)rest, end);
    if (ip->nexthdr == IPPROTO_ICMPV6 && (const void *)(rest + 24) <= end &&
        rest[0] == NEIGHBOUR_ADVERTISEMENT && ip->hop_limit == 255)
        overhear(rest + 8, 16, ether);
    const struct fragment_header *fragment = (const void *)rest;
    if (ip->nexthdr != IPPROTO_FRAGMENT || (const void *)(fragment + 1) > end ||
        fragment->protocol != IPPROTO_UDP)
        return false;
    struct datagram datagram = {.id = fragment->id};
    __builtin_memcpy(&datagram.source, &ip->saddr, sizeof(datagram.source));
    return is_ndn_fragment(&datagram, (fragment->offset & bpf_htons(0xfff8)) == 0,
                           (const void *)(fragment + 1), end);
}

static __always_inline bool is_ndn(const struct ethhdr *ether, const void *end)
{
    const __be16 *rest = (const __be16 *)(ether + 1);
    if ((const void *)(rest + 2) > end)
        return false;
    __u16 type = bpf_ntohs(ether->h_proto);
    __u32 vlan = 0;
    if (type == ETH_P_8021Q) {
        vlan = bpf_ntohs(rest[0]) & 0xfff;
        type = bpf_ntohs(rest[1]);
        rest += 2;
    }
    if (vlan != settings.vlan)
        return false;
    if (type == ETH_P_IP)
        return is_ndn_over_ipv4((const void *)rest, end);
    if (type == ETH_P_IPV6)
        return is_ndn_over_ipv6(ether, (const void *)rest, end);
    if (type == ETH_P_ARP && (const void *)(rest + 14) <= end)
        overhear(rest + 7, 4, ether); /* the sender's address */
    return type == ETH_P_NDN;
}

int crumb_filter(struct xdp_md *frame);

SEC("xdp") int crumb_filter(struct xdp_md *frame)
{
    __u32 outcome = CRUMB_FILTER_PASSED;
    int action = XDP_PASS;
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel gives addresses as integers
    if (is_ndn((const void *)(long)frame->data, (const void *)(long)frame->data_end)) {
        action = (int)bpf_redirect_map(&sockets, frame->rx_queue_index, XDP_PASS);
        outcome = action == XDP_REDIRECT ? CRUMB_FILTER_REDIRECTED : CRUMB_FILTER_NO_SOCKET;
    }
    __u64 *count = bpf_map_lookup_elem(&counts, &outcome);
    if (count != NULL)
        ++*count;
    return action;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
