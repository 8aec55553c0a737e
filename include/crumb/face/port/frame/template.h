/* The usual frames: NDN straight on Ethernet, or in a whole UDP datagram over IPv4 or IPv6 with no
 * options, each with the port's VLAN tag if it has one. Their headers are worked out once for a
 * port, so that a frame is checked with a few vector compares and written with a few stores. The
 * general code in frame.c and headers.c is the reference for both directions, and takes all other
 * frames. */
#pragma once

#include <crumb/base/memory/buffer.h>
#include <crumb/face/port/frame/frame.h>
#include <crumb/wire/checksum.h>

#include <rte_byteorder.h>

#include <net/ethernet.h>
#include <netinet/in.h>

#define CRUMB_UDP4_BYTES (CRUMB_IPV4_BYTES + CRUMB_UDP_BYTES)
#define CRUMB_UDP6_BYTES (CRUMB_IPV6_BYTES + CRUMB_UDP_BYTES)
#define CRUMB_IPV4_SOURCE_AT 12
#define CRUMB_IPV6_SOURCE_AT 8

/* Sixteen bytes of a received frame: the bits that every such frame has, and their values. */
struct crumb_pattern {
    crumb_block bits, values;
};

/* For one kind of face. `start` is a frame's first block, and `end` the blocks that end its
 * headers: two for IPv4, of which the first reaches back into the Ethernet header, and three for
 * IPv6. */
struct crumb_kind_template {
    struct crumb_pattern received_start, received_end[3];
    crumb_block sent_start, sent_end[3];
    struct crumb_face face;   /* of a sender, without its addresses */
    uint32_t ip_sum, udp_sum; /* of the fields that never change */
};

struct crumb_template {
    size_t ether_bytes;
    struct crumb_kind_template kinds[CRUMB_FACE_ETHER + 1];
};

/* `face` is one of UDP over IPv4, with the port's link and MTU. */
void crumb_template_prepare(struct crumb_template *template, const struct crumb_station *station,
                            const struct crumb_face *face);

static CRUMB_INLINE uint16_t crumb_load_be16(const uint8_t *at)
{
    return ntohs(crumb_load16(at));
}

static CRUMB_INLINE crumb_block crumb_pattern_misses(const struct crumb_pattern *pattern,
                                                     const uint8_t *at)
{
    return (crumb_load_block(at) & pattern->bits) ^ pattern->values;
}

/* Whether the 20 bytes sum to all ones, given that they are not all zero. */
static CRUMB_INLINE bool crumb_ipv4_sum_holds(const uint8_t *ip)
{
    uint64_t sum = (uint64_t)crumb_load32(ip) + crumb_load32(ip + 4) + crumb_load32(ip + 8) +
                   crumb_load32(ip + 12) + crumb_load32(ip + 16);
    return sum % 0xffff == 0;
}

/* `addresses` are the two that end the IP header, so from them to the end of the datagram is the
 * pseudo-header but for its protocol and length. */
static CRUMB_INLINE bool crumb_udp_sum_holds(const struct rte_mbuf *buffer,
                                             const uint8_t *addresses, const uint8_t *udp)
{
    if ((buffer->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD)
        return true;
    const uint32_t sum = crumb_checksum(
        (struct crumb_bytes){addresses, (size_t)(udp - addresses) + crumb_load_be16(udp + 4)});
    return crumb_fold32(sum + RTE_BE16(IPPROTO_UDP) + crumb_load16(udp + 4)) == 0xffff;
}

/* Leaves `size` bytes after `header_size` in the buffer, and gives the face to complete. */
static CRUMB_INLINE struct crumb_face *crumb_template_strip(const struct crumb_kind_template *kind,
                                                            struct rte_mbuf *buffer,
                                                            const uint8_t *frame,
                                                            size_t header_size, size_t size)
{
    struct crumb_face *face = &crumb_metadata(buffer)->face;
    buffer->data_off += header_size;
    buffer->pkt_len = (uint32_t)size;
    buffer->data_len = (uint16_t)size;
    *face = kind->face;
    memcpy(face->next_hop, frame + CRUMB_MAC_BYTES, CRUMB_MAC_BYTES);
    return face;
}

/* In these three, `network` is what follows the Ethernet header. A UDP length below that header's
 * own makes the size too large for any frame. */

static CRUMB_INLINE bool crumb_template_unwrap4(const struct crumb_kind_template *kind,
                                                struct rte_mbuf *buffer, const uint8_t *frame,
                                                const uint8_t *network)
{
    const uint8_t *udp = network + CRUMB_IPV4_BYTES, *packet = udp + CRUMB_UDP_BYTES;
    const size_t header_size = (size_t)(packet - frame);
    const size_t size = (uint32_t)crumb_load_be16(udp + 4) - CRUMB_UDP_BYTES;
    if (CRUMB_UNLIKELY(
            !crumb_block_is_zero(crumb_pattern_misses(&kind->received_start, frame) |
                                 crumb_pattern_misses(&kind->received_end[0], packet - 32) |
                                 crumb_pattern_misses(&kind->received_end[1], packet - 16))) ||
        CRUMB_UNLIKELY(header_size + size > buffer->data_len) ||
        CRUMB_UNLIKELY(size + CRUMB_UDP4_BYTES != crumb_load_be16(network + 2)) ||
        CRUMB_UNLIKELY(!crumb_ipv4_sum_holds(network)) ||
        CRUMB_UNLIKELY(!crumb_ipv4_may_send(network[CRUMB_IPV4_SOURCE_AT])) ||
        CRUMB_UNLIKELY(crumb_load16(udp) == 0) ||
        (crumb_load16(udp + 6) != 0 &&
         CRUMB_UNLIKELY(!crumb_udp_sum_holds(buffer, network + CRUMB_IPV4_SOURCE_AT, udp))))
        return false;
    struct crumb_face *face = crumb_template_strip(kind, buffer, frame, header_size, size);
    /* In one store, so that a later read of all of it need not wait. */
    const crumb_block address = {crumb_load32(network + CRUMB_IPV4_SOURCE_AT), 0};
    memcpy(face->address, &address, sizeof(address));
    const uint32_t rest =
        crumb_load32((const uint8_t *)&kind->face + offsetof(struct crumb_face, port)) |
        crumb_load16(udp);
    memcpy((uint8_t *)face + offsetof(struct crumb_face, port), &rest, sizeof(rest));
    return true;
}

static CRUMB_INLINE bool crumb_template_unwrap6(const struct crumb_kind_template *kind,
                                                struct rte_mbuf *buffer, const uint8_t *frame,
                                                const uint8_t *network)
{
    const uint8_t *source = network + CRUMB_IPV6_SOURCE_AT, *udp = network + CRUMB_IPV6_BYTES;
    const size_t header_size = (size_t)(udp + CRUMB_UDP_BYTES - frame);
    const size_t size = (uint32_t)crumb_load_be16(udp + 4) - CRUMB_UDP_BYTES;
    /* A first byte of 0 or 0xff takes in the addresses that may not send. */
    if (CRUMB_UNLIKELY(
            !crumb_block_is_zero(crumb_pattern_misses(&kind->received_start, frame) |
                                 crumb_pattern_misses(&kind->received_end[0], network) |
                                 crumb_pattern_misses(&kind->received_end[1], network + 16) |
                                 crumb_pattern_misses(&kind->received_end[2], network + 32))) ||
        CRUMB_UNLIKELY(header_size + size > buffer->data_len) ||
        CRUMB_UNLIKELY(crumb_load16(udp + 4) != crumb_load16(network + 4)) ||
        CRUMB_UNLIKELY((uint8_t)(source[0] + 1) <= 1) || CRUMB_UNLIKELY(crumb_load16(udp) == 0) ||
        CRUMB_UNLIKELY(crumb_load16(udp + 6) == 0) ||
        CRUMB_UNLIKELY(!crumb_udp_sum_holds(buffer, source, udp)))
        return false;
    struct crumb_face *face = crumb_template_strip(kind, buffer, frame, header_size, size);
    memcpy(face->address, source, sizeof(face->address));
    const uint32_t rest =
        crumb_load32((const uint8_t *)&kind->face + offsetof(struct crumb_face, port)) |
        crumb_load16(udp);
    memcpy((uint8_t *)face + offsetof(struct crumb_face, port), &rest, sizeof(rest));
    return true;
}

static CRUMB_INLINE bool crumb_template_unwrap_ether(const struct crumb_kind_template *kind,
                                                     struct rte_mbuf *buffer, const uint8_t *frame,
                                                     const uint8_t *network)
{
    const size_t header_size = (size_t)(network - frame);
    if (CRUMB_UNLIKELY(!crumb_block_is_zero(crumb_pattern_misses(&kind->received_start, frame))) ||
        CRUMB_UNLIKELY(header_size > buffer->data_len))
        return false;
    struct crumb_face *face =
        crumb_template_strip(kind, buffer, frame, header_size, buffer->data_len - header_size);
    const crumb_block address = {
        crumb_load64(frame + CRUMB_MAC_BYTES) & rte_cpu_to_be_64(~UINT64_C(0xffff)), 0};
    memcpy(face->address, &address, sizeof(address));
    return true;
}

/* If the buffer holds a usual frame, leaves its packet in the buffer and its sender in the
 * metadata. Otherwise it changes nothing. It accepts no frame that crumb_frame_parse would not. It
 * may read past the end of a short frame, but a buffer is longer than any headers. */
static CRUMB_INLINE bool crumb_template_unwrap(const struct crumb_template *template,
                                               struct rte_mbuf *buffer)
{
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, const uint8_t *),
                  *network = frame + template->ether_bytes;
    const uint16_t type = crumb_load16(network - 2);
    if (CRUMB_UNLIKELY(buffer->nb_segs != 1) ||
        CRUMB_UNLIKELY(crumb_mac_is_zero(frame + CRUMB_MAC_BYTES)))
        return false;
    if (type == RTE_BE16(ETHERTYPE_IP))
        return crumb_template_unwrap4(&template->kinds[CRUMB_FACE_UDP4], buffer, frame, network);
    if (type == RTE_BE16(ETHERTYPE_IPV6))
        return crumb_template_unwrap6(&template->kinds[CRUMB_FACE_UDP6], buffer, frame, network);
    return type == RTE_BE16(CRUMB_ETHER_TYPE_NDN) &&
           crumb_template_unwrap_ether(&template->kinds[CRUMB_FACE_ETHER], buffer, frame, network);
}

/* Grows the buffer by `header_size` in front, and returns the frame's first block. */
static CRUMB_INLINE crumb_block crumb_template_prepend(const struct crumb_kind_template *kind,
                                                       struct rte_mbuf *buffer, size_t header_size)
{
    const uint64_t mac = crumb_load64((const uint8_t *)&crumb_metadata(buffer)->face +
                                      offsetof(struct crumb_face, next_hop));
    buffer->data_off -= header_size;
    buffer->pkt_len = buffer->data_len = (uint16_t)(buffer->data_len + header_size);
    return kind->sent_start | (crumb_block){mac & rte_cpu_to_be_64(~UINT64_C(0xffff))};
}

/* `address_sum` is that of the receiver's IP address, and `sum` that of the packet. */
static CRUMB_INLINE void crumb_template_write_udp(const struct crumb_kind_template *kind,
                                                  uint8_t *udp, uint16_t port, size_t size,
                                                  uint32_t address_sum, uint16_t sum)
{
    const uint32_t length = htons((uint16_t)(size + CRUMB_UDP_BYTES));
    crumb_store16(udp + 2, port);
    crumb_store16(udp + 4, (uint16_t)length);
    crumb_store16(udp + 6,
                  crumb_udp_checksum(kind->udp_sum + address_sum + port + 2 * length + sum));
}

/* These three make the buffer's packet a frame for the face in its metadata. `sum` is the packet's
 * Internet checksum. */

static CRUMB_INLINE void crumb_template_wrap4(const struct crumb_template *template,
                                              struct rte_mbuf *buffer, uint16_t sum, uint16_t id)
{
    const struct crumb_kind_template *kind = &template->kinds[CRUMB_FACE_UDP4];
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    const uint32_t size = buffer->data_len, address = crumb_load32(face->address);
    const uint16_t port = face->port;
    uint8_t *packet = rte_pktmbuf_mtod(buffer, uint8_t *), *ip = packet - CRUMB_UDP4_BYTES;
    const crumb_block start =
        crumb_template_prepend(kind, buffer, template->ether_bytes + CRUMB_UDP4_BYTES);
    memcpy(ip - template->ether_bytes, &start, sizeof(start));
    memcpy(packet - 32, kind->sent_end, 32);

    const uint32_t address_sum = (address >> 16) + (uint16_t)address;
    const uint32_t length = htons((uint16_t)(size + CRUMB_UDP4_BYTES));
    crumb_store16(ip + 2, (uint16_t)length);
    crumb_store16(ip + 10, (uint16_t)~crumb_fold32(kind->ip_sum + address_sum + length + id));
    crumb_store16(ip + 4, id);
    memcpy(ip + 16, &address, sizeof(address));
    crumb_template_write_udp(kind, ip + CRUMB_IPV4_BYTES, port, size, address_sum, sum);
}

static CRUMB_INLINE void crumb_template_wrap6(const struct crumb_template *template,
                                              struct rte_mbuf *buffer, uint16_t sum)
{
    const struct crumb_kind_template *kind = &template->kinds[CRUMB_FACE_UDP6];
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    const uint32_t size = buffer->data_len;
    const crumb_block address = crumb_load_block(face->address);
    uint8_t *ip = rte_pktmbuf_mtod(buffer, uint8_t *) - CRUMB_UDP6_BYTES;
    const crumb_block start =
        crumb_template_prepend(kind, buffer, template->ether_bytes + CRUMB_UDP6_BYTES);
    memcpy(ip - template->ether_bytes, &start, sizeof(start));
    crumb_store16(ip - 2, RTE_BE16(ETHERTYPE_IPV6));
    memcpy(ip, kind->sent_end, sizeof(kind->sent_end));
    crumb_store16(ip + 4, htons((uint16_t)(size + CRUMB_UDP_BYTES)));
    memcpy(ip + CRUMB_IPV6_SOURCE_AT + sizeof(address), &address, sizeof(address));
    const uint64_t address_sum =
        (address[0] >> 32) + (uint32_t)address[0] + (address[1] >> 32) + (uint32_t)address[1];
    crumb_template_write_udp(kind, ip + CRUMB_IPV6_BYTES, face->port, size, crumb_fold(address_sum),
                             sum);
}

static CRUMB_INLINE void crumb_template_wrap_ether(const struct crumb_template *template,
                                                   struct rte_mbuf *buffer)
{
    uint8_t *packet = rte_pktmbuf_mtod(buffer, uint8_t *);
    const crumb_block start =
        crumb_template_prepend(&template->kinds[CRUMB_FACE_ETHER], buffer, template->ether_bytes);
    /* Without a tag the header is shorter than a block, and the packet must not be written over. */
    memcpy(packet - template->ether_bytes, &start, 2 * CRUMB_MAC_BYTES);
    if (template->ether_bytes > CRUMB_ETHER_BYTES)
        memcpy(packet - 2 - CRUMB_VLAN_BYTES, (const uint8_t *)&start + 2 * CRUMB_MAC_BYTES,
               CRUMB_VLAN_BYTES);
    crumb_store16(packet - 2, RTE_BE16(CRUMB_ETHER_TYPE_NDN));
}
