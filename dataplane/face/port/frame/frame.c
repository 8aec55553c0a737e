/* Reading the headers of a frame. */
#include <crumb/face/port/frame/frame.h>
#include <crumb/wire/checksum.h>

#include <net/ethernet.h>
#include <netinet/in.h>

#define FRAGMENT_HEADER_BYTES 8

static unsigned field16(const uint8_t *at)
{
    return (unsigned)at[0] << 8 | at[1];
}

static struct crumb_bytes after(struct crumb_bytes bytes, size_t size)
{
    return (struct crumb_bytes){bytes.at + size, bytes.size - size};
}

static enum crumb_stat parse_udp(struct crumb_bytes rest, unsigned verified,
                                 struct crumb_frame *frame)
{
    size_t size = rest.size >= CRUMB_UDP_BYTES ? field16(rest.at + 4) : 0;
    if (size < CRUMB_UDP_BYTES || size > rest.size || field16(rest.at) == 0)
        return CRUMB_DROP_BAD_FRAME;
    if (field16(rest.at + 2) != CRUMB_NDN_PORT || frame->to_group)
        return CRUMB_DROP_OTHER_TRAFFIC;
    rest.size = size;
    uint16_t field = crumb_load16(rest.at + 6);
    if (field == 0 && frame->from.kind == CRUMB_FACE_UDP6) /* RFC 8200, section 8.1 */
        return CRUMB_DROP_BAD_CHECKSUM;
    if (field != 0 && (verified & CRUMB_VERIFIED_UDP) == 0) {
        /* A sender on this machine leaves the pseudo-header's sum for a NIC to finish, and across
         * a veth none does. */
        uint16_t pseudo = crumb_pseudo_sum(frame->network, IPPROTO_UDP, size);
        if (field != pseudo && crumb_fold32((uint32_t)pseudo + crumb_checksum(rest)) != 0xffff)
            return CRUMB_DROP_BAD_CHECKSUM;
    }
    frame->kind = CRUMB_FRAME_NDN;
    frame->from.port = crumb_load16(rest.at);
    frame->payload = after(rest, CRUMB_UDP_BYTES);
    return CRUMB_OK;
}

static enum crumb_stat parse_icmp(struct crumb_bytes rest, uint16_t pseudo,
                                  struct crumb_frame *frame)
{
    if (rest.size < 8)
        return CRUMB_DROP_BAD_FRAME;
    frame->kind = CRUMB_FRAME_ICMP;
    frame->payload = rest;
    return crumb_fold32((uint32_t)pseudo + crumb_checksum(rest)) == 0xffff
               ? CRUMB_OK
               : CRUMB_DROP_BAD_CHECKSUM;
}

static enum crumb_stat take_fragment(struct crumb_bytes rest, uint8_t protocol,
                                     struct crumb_frame *frame)
{
    frame->kind = CRUMB_FRAME_IP_FRAGMENT;
    frame->payload = rest;
    if (protocol != IPPROTO_UDP || frame->to_group)
        return CRUMB_DROP_OTHER_TRAFFIC;
    return rest.size > 0 ? CRUMB_OK : CRUMB_DROP_BAD_FRAME;
}

static enum crumb_stat parse_ipv4(const struct crumb_station *station, struct crumb_bytes rest,
                                  unsigned verified, struct crumb_frame *frame)
{
    const uint8_t *ip = rest.at;
    if (rest.size < CRUMB_IPV4_BYTES || ip[0] >> 4 != 4)
        return CRUMB_DROP_BAD_FRAME;
    size_t header_size = (size_t)(ip[0] & 15) * 4;
    size_t size = field16(ip + 2);
    if (header_size < CRUMB_IPV4_BYTES || size < header_size || size > rest.size)
        return CRUMB_DROP_BAD_FRAME;
    if (station->ips[0].version == 0 || memcmp(ip + 16, station->ips[0].bytes, 4) != 0)
        return CRUMB_DROP_OTHER_TRAFFIC;
    if ((verified & CRUMB_VERIFIED_IP) == 0 &&
        crumb_checksum((struct crumb_bytes){ip, header_size}) != 0xffff)
        return CRUMB_DROP_BAD_CHECKSUM;
    if (!crumb_ipv4_may_send(ip[12]))
        return CRUMB_DROP_BAD_FRAME;
    frame->from.kind = CRUMB_FACE_UDP4;
    memcpy(frame->from.address, ip + 12, 4);
    rest = (struct crumb_bytes){ip + header_size, size - header_size};
    if ((field16(ip + 6) & 0x3fff) != 0) /* more fragments, or an offset */
        return take_fragment(rest, ip[9], frame);
    if (ip[9] == IPPROTO_UDP)
        return parse_udp(rest, verified, frame);
    return ip[9] == IPPROTO_ICMP ? parse_icmp(rest, 0, frame) : CRUMB_DROP_OTHER_TRAFFIC;
}

static enum crumb_stat parse_ipv6(const struct crumb_station *station, struct crumb_bytes rest,
                                  unsigned verified, struct crumb_frame *frame)
{
    const uint8_t *ip = rest.at;
    if (rest.size < CRUMB_IPV6_BYTES || ip[0] >> 4 != 6 ||
        field16(ip + 4) > rest.size - CRUMB_IPV6_BYTES)
        return CRUMB_DROP_BAD_FRAME;
    frame->to_group = ip[24] == 0xff;
    if (station->ips[1].version == 0 ||
        (!frame->to_group && memcmp(ip + 24, station->ips[1].bytes, 16) != 0))
        return CRUMB_DROP_OTHER_TRAFFIC;
    frame->from.kind = CRUMB_FACE_UDP6;
    memcpy(frame->from.address, ip + 8, 16);
    struct crumb_ip source = crumb_face_ip(&frame->from);
    if (ip[8] == 0xff || crumb_ip_is_loopback(&source))
        return CRUMB_DROP_BAD_FRAME;

    rest = (struct crumb_bytes){ip + CRUMB_IPV6_BYTES, field16(ip + 4)};
    uint8_t protocol = ip[6];
    /* Only a check for duplicate addresses comes from no address. */
    if (protocol == IPPROTO_ICMPV6)
        return parse_icmp(rest, crumb_pseudo_sum(ip, protocol, rest.size), frame);
    if (crumb_ip_is_any(&source))
        return CRUMB_DROP_OTHER_TRAFFIC;
    if (protocol == IPPROTO_FRAGMENT) {
        if (rest.size < FRAGMENT_HEADER_BYTES)
            return CRUMB_DROP_BAD_FRAME;
        bool is_whole = (field16(rest.at + 2) & 0xfff9) == 0; /* RFC 6946 */
        protocol = rest.at[0];
        rest = after(rest, FRAGMENT_HEADER_BYTES);
        if (!is_whole)
            return take_fragment(rest, protocol, frame);
    }
    return protocol == IPPROTO_UDP ? parse_udp(rest, verified, frame) : CRUMB_DROP_OTHER_TRAFFIC;
}

enum crumb_stat crumb_frame_parse(const struct crumb_station *station, struct crumb_bytes bytes,
                                  unsigned verified, struct crumb_frame *frame)
{
    const uint8_t *source = bytes.at + CRUMB_MAC_BYTES;
    if (bytes.size < CRUMB_ETHER_BYTES || crumb_mac_is_group(source) || crumb_mac_is_zero(source))
        return CRUMB_DROP_BAD_FRAME;
    struct crumb_bytes rest = after(bytes, CRUMB_ETHER_BYTES);
    unsigned type = field16(rest.at - 2);
    unsigned vlan = 0;
    if (type == ETHERTYPE_VLAN) {
        if (rest.size < CRUMB_VLAN_BYTES)
            return CRUMB_DROP_BAD_FRAME;
        vlan = field16(rest.at) & 0xfff;
        type = field16(rest.at + 2);
        rest = after(rest, CRUMB_VLAN_BYTES);
    }
    bool is_ours = crumb_mac_is_group(bytes.at)
                       ? memcmp(source, station->mac, CRUMB_MAC_BYTES) != 0
                       : memcmp(bytes.at, station->mac, CRUMB_MAC_BYTES) == 0;
    if (!is_ours || vlan != station->vlan)
        return CRUMB_DROP_OTHER_TRAFFIC;

    *frame = (struct crumb_frame){.network = rest.at, .payload = rest};
    memcpy(frame->from.next_hop, source, CRUMB_MAC_BYTES);
    switch (type) {
    case ETHERTYPE_IP:
        return parse_ipv4(station, rest, verified, frame);
    case ETHERTYPE_IPV6:
        return parse_ipv6(station, rest, verified, frame);
    case ETHERTYPE_ARP:
        frame->kind = CRUMB_FRAME_ARP;
        return CRUMB_OK;
    case CRUMB_ETHER_TYPE_NDN:
        frame->kind = CRUMB_FRAME_NDN;
        frame->from.kind = CRUMB_FACE_ETHER;
        memcpy(frame->from.address, source, CRUMB_MAC_BYTES);
        return CRUMB_OK;
    default:
        return CRUMB_DROP_OTHER_TRAFFIC;
    }
}
