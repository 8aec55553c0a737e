/* ARP (RFC 826), neighbour discovery (RFC 4861) and ping. */
#include <crumb/face/port/frame/frame.h>
#include <crumb/wire/checksum.h>

#include <net/ethernet.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define ARP_BYTES 28
#define DISCOVERY_BYTES 24 /* before the options */
#define ADDRESS_OPTION_BYTES 8

/* Ethernet and IPv4, their sizes, and the high byte of the operation. */
static const uint8_t arp_start[] = {0, 1, 8, 0, 6, 4, 0};

static void write_arp(struct crumb_writer *writer, const struct crumb_station *station,
                      uint8_t operation, const uint8_t *mac, const uint8_t *ip)
{
    uint8_t arp[ARP_BYTES] = {[7] = operation};
    memcpy(arp, arp_start, sizeof(arp_start));
    memcpy(arp + 8, station->mac, CRUMB_MAC_BYTES);
    memcpy(arp + 14, station->ips[0].bytes, 4);
    if (operation == ARPOP_REPLY)
        memcpy(arp + 18, mac, CRUMB_MAC_BYTES);
    memcpy(arp + 24, ip, 4);
    crumb_write_ether(writer, station, mac, ETHERTYPE_ARP);
    crumb_write_bytes(writer, (struct crumb_bytes){arp, sizeof(arp)});
}

static void sight(struct crumb_binding *binding, uint8_t version, const uint8_t *ip,
                  const uint8_t *mac)
{
    if (crumb_mac_is_group(mac) || crumb_mac_is_zero(mac))
        return;
    binding->ip.version = version;
    memcpy(binding->ip.bytes, ip, version == 4 ? 4 : 16);
    memcpy(binding->mac, mac, CRUMB_MAC_BYTES);
}

static enum crumb_stat answer_arp(const struct crumb_station *station,
                                  const struct crumb_frame *frame, struct crumb_writer *answer,
                                  struct crumb_binding *binding)
{
    const uint8_t *arp = frame->payload.at;
    if (frame->payload.size < ARP_BYTES || memcmp(arp, arp_start, sizeof(arp_start)) != 0)
        return CRUMB_DROP_BAD_FRAME;
    sight(binding, 4, arp + 14, arp + 8);
    if (station->ips[0].version == 0 || memcmp(arp + 24, station->ips[0].bytes, 4) != 0)
        return CRUMB_DROP_OTHER_TRAFFIC;
    if (arp[7] == ARPOP_REQUEST)
        write_arp(answer, station, ARPOP_REPLY, frame->from.next_hop, arp + 14);
    return CRUMB_OK;
}

/* Sends `message` as one of `type`, with a checksum of its own. */
static void write_icmp(struct crumb_writer *writer, const struct crumb_station *station,
                       const struct crumb_face *to, uint8_t type, struct crumb_bytes message)
{
    bool is_v6 = to->kind == CRUMB_FACE_UDP6;
    const uint8_t *ip = writer->at + writer->size + crumb_ether_bytes(station);
    crumb_write_ip(writer, station, to, is_v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP, message.size, 0);
    uint8_t *icmp = writer->at + writer->size;
    crumb_write_bytes(writer, message);
    if (writer->overflowed)
        return;
    memcpy(icmp, (const uint8_t[]){type, 0, 0, 0}, 4);
    uint32_t sum = crumb_checksum((struct crumb_bytes){icmp, message.size});
    if (is_v6)
        sum += crumb_pseudo_sum(ip, IPPROTO_ICMPV6, message.size);
    crumb_store16(icmp + 2, (uint16_t)~crumb_fold32(sum));
}

static void write_discovery(struct crumb_writer *writer, const struct crumb_station *station,
                            const struct crumb_face *to, uint8_t type, uint8_t flags,
                            const uint8_t *target)
{
    uint8_t message[DISCOVERY_BYTES + ADDRESS_OPTION_BYTES] = {[4] = flags};
    uint8_t *option = message + DISCOVERY_BYTES;
    memcpy(message + 8, target, 16);
    option[0] = type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
    option[1] = 1;
    memcpy(option + 2, station->mac, CRUMB_MAC_BYTES);
    write_icmp(writer, station, to, type, (struct crumb_bytes){message, sizeof(message)});
}

/* Replaces `*mac` with that of the option of `type`, if there is one. False for bad options. */
static bool read_options(struct crumb_bytes message, uint8_t type, const uint8_t **mac)
{
    for (size_t at = DISCOVERY_BYTES, size; at < message.size; at += size) {
        size = message.size - at >= 2 ? (size_t)message.at[at + 1] * 8 : 0;
        if (size == 0 || size > message.size - at)
            return false;
        if (message.at[at] == type)
            *mac = message.at + at + 2;
    }
    return true;
}

static enum crumb_stat answer_discovery(const struct crumb_station *station,
                                        const struct crumb_frame *frame,
                                        struct crumb_writer *answer, struct crumb_binding *binding)
{
    const uint8_t solicited = 0x40, override = 0x20;
    const struct crumb_face all_nodes = {
        .address = {0xff, 2, [15] = 1}, .kind = CRUMB_FACE_UDP6, .next_hop = {0x33, 0x33, [5] = 1}};
    struct crumb_bytes message = frame->payload;
    bool asks = message.at[0] == ND_NEIGHBOR_SOLICIT;
    const uint8_t *mac = frame->from.next_hop;
    /* A hop limit below 255 shows that it came from another link. */
    if (message.size < DISCOVERY_BYTES || frame->network[7] != 255 || message.at[1] != 0 ||
        !read_options(message, asks ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR, &mac))
        return CRUMB_DROP_BAD_FRAME;
    const uint8_t *target = message.at + 8;
    sight(binding, 6, asks ? frame->from.address : target, mac);
    if (!asks)
        return CRUMB_OK;
    if (memcmp(target, station->ips[1].bytes, 16) != 0)
        return CRUMB_DROP_OTHER_TRAFFIC;
    struct crumb_ip source = crumb_face_ip(&frame->from);
    if (crumb_ip_is_any(&source))
        write_discovery(answer, station, &all_nodes, ND_NEIGHBOR_ADVERT, override, target);
    else
        write_discovery(answer, station, &frame->from, ND_NEIGHBOR_ADVERT, solicited | override,
                        target);
    return CRUMB_OK;
}

enum crumb_stat crumb_frame_answer(const struct crumb_station *station,
                                   const struct crumb_frame *frame, struct crumb_writer *answer,
                                   struct crumb_binding *binding)
{
    *binding = (struct crumb_binding){0};
    if (frame->kind == CRUMB_FRAME_ARP)
        return answer_arp(station, frame, answer, binding);
    bool is_v6 = frame->from.kind == CRUMB_FACE_UDP6;
    uint8_t type = frame->payload.at[0];
    if (is_v6 && (type == ND_NEIGHBOR_SOLICIT || type == ND_NEIGHBOR_ADVERT))
        return answer_discovery(station, frame, answer, binding);
    struct crumb_ip source = crumb_face_ip(&frame->from);
    if (type != (is_v6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO) || frame->to_group ||
        crumb_ip_is_any(&source))
        return CRUMB_DROP_OTHER_TRAFFIC;
    write_icmp(answer, station, &frame->from, is_v6 ? ICMP6_ECHO_REPLY : ICMP_ECHOREPLY,
               frame->payload);
    return answer->overflowed ? CRUMB_DROP_OVERSIZED : CRUMB_OK;
}

void crumb_write_solicitation(struct crumb_writer *writer, const struct crumb_station *station,
                              const struct crumb_ip *wanted)
{
    if (wanted->version == 4) {
        const uint8_t everyone[] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
        write_arp(writer, station, ARPOP_REQUEST, everyone, wanted->bytes);
        return;
    }
    /* The solicited-node group (RFC 4291, section 2.7.1), and its MAC address (RFC 2464). */
    struct crumb_face group = {.address = {0xff, 2, [11] = 1, [12] = 0xff},
                               .kind = CRUMB_FACE_UDP6,
                               .next_hop = {0x33, 0x33, 0xff}};
    memcpy(group.address + 13, wanted->bytes + 13, 3);
    memcpy(group.next_hop + 3, wanted->bytes + 13, 3);
    write_discovery(writer, station, &group, ND_NEIGHBOR_SOLICIT, 0, wanted->bytes);
}
