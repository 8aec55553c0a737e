/* The usual frame: a whole UDP datagram over IPv4, with no options. Its headers are worked out once
 * for a port, so that a frame is checked with a few vector compares and written with a few stores.
 * The general code in frame.c and headers.c is the reference for both directions. */
#pragma once

#include <crumb/base/memory/buffer.h>
#include <crumb/base/simd.h>
#include <crumb/face/port/frame/frame.h>
#include <crumb/wire/checksum.h>

#include <rte_byteorder.h>

#include <netinet/in.h>

#define CRUMB_PLAIN_BYTES (CRUMB_IPV4_BYTES + CRUMB_UDP_BYTES)
#define CRUMB_IPV4_SOURCE_AT 12

struct crumb_template {
    /* Each is three blocks that cover a frame's headers: the first, and the two that end them. */
    crumb_block fixed_bits[3], fixed_values[3]; /* of a received frame */
    crumb_block headers[3];                     /* to send */
    struct crumb_face face;                     /* of a sender, without its addresses */
    uint32_t ip_sum, udp_sum;                   /* of the fields that never change */
    size_t header_bytes;
};

/* `face` has the port's link and MTU. */
void crumb_template_prepare(struct crumb_template *template, const struct crumb_station *station,
                            const struct crumb_face *face);

static CRUMB_INLINE uint16_t crumb_load_be16(const uint8_t *at)
{
    return ntohs(crumb_load16(at));
}

/* Whether the 20 bytes sum to all ones, given that they are not all zero. */
static CRUMB_INLINE bool crumb_ipv4_sum_holds(const uint8_t *ip)
{
    uint64_t sum = (uint64_t)crumb_load32(ip) + crumb_load32(ip + 4) + crumb_load32(ip + 8) +
                   crumb_load32(ip + 12) + crumb_load32(ip + 16);
    return sum % 0xffff == 0;
}

/* Of a datagram whose lengths have been checked. */
__attribute__((pure)) bool crumb_udp_sum_holds(const uint8_t *ip);

/* Where the packet of a usual frame starts. A buffer is longer than that, even if its frame is not.
 */
static CRUMB_INLINE uint8_t *crumb_template_packet(const struct crumb_template *template,
                                                   const struct rte_mbuf *buffer)
{
    return rte_pktmbuf_mtod_offset(buffer, uint8_t *, template->header_bytes);
}

/* Its size by the UDP header. A length below that header's own makes it too large for any frame. */
static CRUMB_INLINE uint32_t crumb_template_size(const uint8_t *packet)
{
    return (uint32_t)crumb_load_be16(packet - 4) - CRUMB_UDP_BYTES;
}

/* Whether the buffer's frame is a usual one. It accepts none that crumb_frame_parse would not. */
static CRUMB_INLINE bool crumb_template_accepts(const struct crumb_template *template,
                                                const struct rte_mbuf *buffer,
                                                const uint8_t *packet)
{
    const uint8_t *frame = packet - template->header_bytes;
    const uint8_t *ip = packet - CRUMB_PLAIN_BYTES;
    const crumb_block *bits = template->fixed_bits, *values = template->fixed_values;
    const size_t size = crumb_template_size(packet);
    if (CRUMB_UNLIKELY(
            !crumb_block_is_zero(((crumb_load_block(frame) ^ values[0]) & bits[0]) |
                                 ((crumb_load_block(packet - 32) ^ values[1]) & bits[1]) |
                                 ((crumb_load_block(packet - 16) ^ values[2]) & bits[2]))))
        return false;
    return CRUMB_LIKELY(size + template->header_bytes <= buffer->data_len) &&
           CRUMB_LIKELY(buffer->nb_segs == 1) &&
           CRUMB_LIKELY(size + CRUMB_PLAIN_BYTES == crumb_load_be16(ip + 2)) &&
           CRUMB_LIKELY(crumb_ipv4_sum_holds(ip)) &&
           CRUMB_LIKELY(crumb_ipv4_may_send(ip[CRUMB_IPV4_SOURCE_AT])) &&
           CRUMB_LIKELY(crumb_load16(ip + 20) != 0) &&
           CRUMB_LIKELY(!crumb_mac_is_zero(frame + CRUMB_MAC_BYTES)) &&
           CRUMB_LIKELY(CRUMB_LIKELY(crumb_load16(ip + 26) == 0) ||
                        CRUMB_LIKELY((buffer->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) ==
                                     RTE_MBUF_F_RX_L4_CKSUM_GOOD) ||
                        crumb_udp_sum_holds(ip));
}

/* Leaves the packet of an accepted frame in the buffer, and its sender in the metadata. */
static CRUMB_INLINE void crumb_template_unwrap(const struct crumb_template *template,
                                               struct rte_mbuf *buffer, const uint8_t *packet)
{
    const uint8_t *mac = packet - template->header_bytes + CRUMB_MAC_BYTES;
    const uint32_t size = crumb_template_size(packet);
    buffer->data_off += template->header_bytes;
    buffer->pkt_len = size;
    buffer->data_len = (uint16_t)size;
    struct crumb_face *face = &crumb_metadata(buffer)->face;
    *face = template->face;
    memcpy(face->address, packet - CRUMB_PLAIN_BYTES + CRUMB_IPV4_SOURCE_AT, 4);
    memcpy(&face->port, packet - CRUMB_UDP_BYTES, sizeof(face->port));
    memcpy(face->next_hop, mac, CRUMB_MAC_BYTES);
}

/* Where a frame goes, each as its bytes lie in memory. */
struct crumb_plain_address {
    uint64_t mac; /* and any two bytes */
    uint32_t ip;
    uint16_t port;
};

/* Writes the headers before a packet of `size` bytes whose checksum is `sum`. */
static CRUMB_INLINE void crumb_template_write(const struct crumb_template *template,
                                              uint8_t *packet, struct crumb_plain_address to,
                                              uint32_t size, uint16_t sum, uint16_t id)
{
    uint8_t *udp = packet - CRUMB_UDP_BYTES;
    uint8_t *ip = udp - CRUMB_IPV4_BYTES;
    const crumb_block start = {to.mac & rte_cpu_to_be_64(~UINT64_C(0xffff))};
    const crumb_block first = template->headers[0] | start;
    memcpy(packet - template->header_bytes, &first, sizeof(first));
    crumb_copy_half_line(packet - 2 * sizeof(crumb_block), (const uint8_t *)&template->headers[1]);

    const uint32_t address_sum = (to.ip >> 16) + (uint16_t)to.ip;
    const uint32_t ip_size = htons((uint16_t)(size + CRUMB_PLAIN_BYTES));
    memcpy(ip + 16, &to.ip, sizeof(to.ip));
    crumb_store16(ip + 2, (uint16_t)ip_size);
    crumb_store16(ip + 10, (uint16_t)~crumb_fold32(template->ip_sum + address_sum + ip_size + id));
    crumb_store16(ip + 4, id);

    const uint32_t udp_size = htons((uint16_t)(size + CRUMB_UDP_BYTES));
    crumb_store16(udp + 4, (uint16_t)udp_size);
    crumb_store16(udp + 6, crumb_udp_checksum(template->udp_sum + address_sum + to.port +
                                              2 * udp_size + sum));
    crumb_store16(udp + 2, to.port);
}

/* Makes the buffer's packet, whose checksum is `sum`, a frame for its metadata's face. */
static CRUMB_INLINE void crumb_template_wrap(const struct crumb_template *template,
                                             struct rte_mbuf *buffer, uint16_t sum, uint16_t id)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    const uint32_t size = buffer->data_len;
    uint8_t *packet = rte_pktmbuf_mtod(buffer, uint8_t *);
    buffer->data_off -= template->header_bytes;
    buffer->pkt_len = buffer->data_len = (uint16_t)(size + template->header_bytes);
    const struct crumb_plain_address to = {
        crumb_load64((const uint8_t *)face + offsetof(struct crumb_face, next_hop)),
        crumb_load32(face->address), face->port};
    crumb_template_write(template, packet, to, size, sum, id);
}

/* Addresses an accepted frame back to its sender, for a new packet that the caller puts in. */
static CRUMB_INLINE void crumb_template_turn(const struct crumb_template *template,
                                             struct rte_mbuf *buffer, uint8_t *packet, size_t size,
                                             uint16_t sum, uint16_t id)
{
    const struct crumb_plain_address to = {
        crumb_load64(packet - template->header_bytes + CRUMB_MAC_BYTES),
        crumb_load32(packet - CRUMB_PLAIN_BYTES + CRUMB_IPV4_SOURCE_AT),
        crumb_load16(packet - CRUMB_UDP_BYTES)};
    const size_t frame_size = size + template->header_bytes;
    buffer->ol_flags = 0;
    buffer->pkt_len = (uint32_t)frame_size;
    buffer->data_len = (uint16_t)frame_size;
    crumb_template_write(template, packet, to, (uint32_t)size, sum, id);
}
