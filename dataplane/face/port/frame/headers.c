/* Writing the headers of a frame. */
#include <crumb/face/port/frame/frame.h>
#include <crumb/wire/checksum.h>

#include <net/ethernet.h>
#include <netinet/in.h>

/* Neighbour discovery is valid only with this one (RFC 4861, section 7.1). */
#define ICMP_HOP_LIMIT 255
#define HOP_LIMIT 64

static void write_array(struct crumb_writer *writer, const uint8_t *at, size_t size)
{
    crumb_write_bytes(writer, (struct crumb_bytes){at, size});
}

void crumb_write_ether(struct crumb_writer *writer, const struct crumb_station *station,
                       const uint8_t *mac, uint16_t type)
{
    write_array(writer, mac, CRUMB_MAC_BYTES);
    write_array(writer, station->mac, CRUMB_MAC_BYTES);
    if (station->vlan != 0)
        crumb_write_fixed(writer, (uint32_t)ETHERTYPE_VLAN << 16 | station->vlan, 4);
    crumb_write_fixed(writer, type, 2);
}

void crumb_write_ip(struct crumb_writer *writer, const struct crumb_station *station,
                    const struct crumb_face *to, uint8_t protocol, size_t size, uint16_t id)
{
    if (to->kind == CRUMB_FACE_UDP6) {
        uint8_t ip[CRUMB_IPV6_BYTES] = {0x60, [6] = protocol};
        crumb_store16(ip + 4, htons((uint16_t)size));
        ip[7] = protocol == IPPROTO_ICMPV6 ? ICMP_HOP_LIMIT : HOP_LIMIT;
        memcpy(ip + 8, station->ips[1].bytes, 16);
        memcpy(ip + 24, to->address, 16);
        crumb_write_ether(writer, station, to->next_hop, ETHERTYPE_IPV6);
        write_array(writer, ip, sizeof(ip));
        return;
    }
    /* Routers may fragment it, since a port does not discover the path's MTU. */
    uint8_t ip[CRUMB_IPV4_BYTES] = {0x45, [8] = HOP_LIMIT, [9] = protocol};
    crumb_store16(ip + 2, htons((uint16_t)(sizeof(ip) + size)));
    crumb_store16(ip + 4, id);
    memcpy(ip + 12, station->ips[0].bytes, 4);
    memcpy(ip + 16, to->address, 4);
    crumb_store16(ip + 10, (uint16_t)~crumb_checksum((struct crumb_bytes){ip, sizeof(ip)}));
    crumb_write_ether(writer, station, to->next_hop, ETHERTYPE_IP);
    write_array(writer, ip, sizeof(ip));
}

uint16_t crumb_pseudo_sum(const uint8_t *ip, uint8_t protocol, size_t size)
{
    struct crumb_bytes addresses =
        ip[0] >> 4 == 4 ? (struct crumb_bytes){ip + 12, 8} : (struct crumb_bytes){ip + 8, 32};
    return crumb_fold32((uint32_t)crumb_checksum(addresses) + htons(protocol) +
                        htons((uint16_t)size));
}

void crumb_write_frame_headers(struct crumb_writer *writer, const struct crumb_station *station,
                               const struct crumb_face *to, size_t size, uint16_t sum, uint16_t id)
{
    if (to->kind == CRUMB_FACE_ETHER) {
        crumb_write_ether(writer, station, to->next_hop, CRUMB_ETHER_TYPE_NDN);
        return;
    }
    const uint8_t *ip = writer->at + writer->size + crumb_ether_bytes(station);
    size += CRUMB_UDP_BYTES;
    crumb_write_ip(writer, station, to, IPPROTO_UDP, size, id);
    if (writer->overflowed)
        return;
    uint16_t udp[4] = {htons(CRUMB_NDN_PORT), to->port, htons((uint16_t)size)};
    udp[3] = crumb_udp_checksum((uint32_t)crumb_pseudo_sum(ip, IPPROTO_UDP, size) + udp[0] +
                                udp[1] + udp[2] + sum);
    write_array(writer, (const uint8_t *)udp, sizeof(udp));
}
