/* Ethernet frames, with their VLAN, IP and UDP headers, and ARP and ICMP. These functions keep no
 * state and need no device. */
#pragma once

#include <crumb/base/net/face.h>
#include <crumb/base/stats.h>
#include <crumb/wire/tlv.h>

#define CRUMB_ETHER_TYPE_NDN 0x8624
#define CRUMB_MAC_BYTES 6
#define CRUMB_ETHER_BYTES 14
#define CRUMB_VLAN_BYTES 4
#define CRUMB_IPV4_BYTES 20
#define CRUMB_IPV6_BYTES 40
#define CRUMB_UDP_BYTES 8

/* One end of a link. */
struct crumb_station {
    uint8_t mac[CRUMB_MAC_BYTES];
    uint16_t vlan;          /* 0 for untagged frames */
    struct crumb_ip ips[2]; /* by crumb_ip_index; the version is 0 where it has none */
};

enum crumb_frame_kind {
    CRUMB_FRAME_NDN,
    CRUMB_FRAME_IP_FRAGMENT,
    CRUMB_FRAME_ARP,
    CRUMB_FRAME_ICMP,
};

struct crumb_frame {
    enum crumb_frame_kind kind;
    struct crumb_face from;     /* its address, port, kind and next_hop */
    const uint8_t *network;     /* what follows the Ethernet header and its tag */
    struct crumb_bytes payload; /* after the last header that was read, without padding */
    bool to_group;
};

/* The checksums that a device has verified. */
enum crumb_verified { CRUMB_VERIFIED_IP = 1, CRUMB_VERIFIED_UDP = 2 };

/* Returns CRUMB_OK for a frame that is for `station`, or the reason to drop it. */
enum crumb_stat crumb_frame_parse(const struct crumb_station *station, struct crumb_bytes bytes,
                                  unsigned verified, struct crumb_frame *frame);

static inline size_t crumb_ether_bytes(const struct crumb_station *station)
{
    return CRUMB_ETHER_BYTES + (station->vlan != 0 ? CRUMB_VLAN_BYTES : 0);
}

/* What a face of this kind needs between the Ethernet header and its packet. */
static inline size_t crumb_transport_bytes(enum crumb_face_kind kind)
{
    if (kind == CRUMB_FACE_ETHER)
        return 0;
    return CRUMB_UDP_BYTES + (kind == CRUMB_FACE_UDP4 ? CRUMB_IPV4_BYTES : CRUMB_IPV6_BYTES);
}

void crumb_write_ether(struct crumb_writer *writer, const struct crumb_station *station,
                       const uint8_t *mac, uint16_t type);
/* The Ethernet and IP headers for `size` bytes of `protocol`, to the address and next_hop of `to`.
 */
void crumb_write_ip(struct crumb_writer *writer, const struct crumb_station *station,
                    const struct crumb_face *to, uint8_t protocol, size_t size, uint16_t id);
/* The sum of the pseudo-header of UDP and ICMPv6, for the IP header at `ip`. */
uint16_t crumb_pseudo_sum(const uint8_t *ip, uint8_t protocol, size_t size);

/* All the headers before an NDN packet of `size` bytes whose crumb_checksum is `sum`. */
void crumb_write_frame_headers(struct crumb_writer *writer, const struct crumb_station *station,
                               const struct crumb_face *to, size_t size, uint16_t sum, uint16_t id);

/* What a neighbour has said of itself. */
struct crumb_binding {
    struct crumb_ip ip; /* the version is 0 if it said nothing */
    uint8_t mac[CRUMB_MAC_BYTES];
};

/* Takes an ARP or ICMP frame, and writes the frame that answers it, if it calls for one. */
enum crumb_stat crumb_frame_answer(const struct crumb_station *station,
                                   const struct crumb_frame *frame, struct crumb_writer *answer,
                                   struct crumb_binding *binding);
/* An ARP request or a neighbour solicitation. */
void crumb_write_solicitation(struct crumb_writer *writer, const struct crumb_station *station,
                              const struct crumb_ip *wanted);
