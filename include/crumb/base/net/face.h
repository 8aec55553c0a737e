/* A face: one neighbour on one link. It is a value that travels with each packet and breadcrumb, so
 * a sender costs the router no table entry and a hit needs no face look-up. */
#pragma once

#include <crumb/base/net/address.h>
#include <crumb/base/random.h>

enum crumb_face_kind {
    CRUMB_FACE_UDP4,
    CRUMB_FACE_UDP6,
    CRUMB_FACE_ETHER,
    CRUMB_FACE_TCP4,
    CRUMB_FACE_TCP6,
    CRUMB_FACE_UNIX,
};

enum crumb_face_flag {
    CRUMB_FACE_LOCAL = 1,        /* NDN's local scope: a Unix socket, or TCP on loopback */
    CRUMB_FACE_THIS_MACHINE = 2, /* a local face, or UDP on loopback */
    CRUMB_FACE_GROUP = 4,        /* multicast: any neighbour on the link may answer */
    CRUMB_FACE_UPWARD_ONLY = 8,  /* on a socket that is no listener: it takes no Interests */
    CRUMB_FACE_WEBSOCKET = 16,   /* a TCP connection whose packets are WebSocket messages */
};

struct crumb_face {
    /* Who it is. Unused bytes are zero. */
    uint8_t address[16]; /* an IP address, a MAC address, or a Unix connection's number */
    uint16_t port;       /* in network order */
    uint8_t link;        /* index into the router's links */
    uint8_t kind;        /* a crumb_face_kind */

    /* How to reach it. These take no part in comparisons. */
    uint8_t next_hop[6]; /* on a port: the MAC address to send to, or zero to resolve it */
    uint16_t padding;
    uint16_t mtu_bytes; /* the longest LpPacket that it takes; 0 for one that takes no fragments */
    uint8_t flags;      /* crumb_face_flag bits */
    uint8_t source;     /* the link's own note of which of its addresses the face talks to */
};

static_assert(sizeof(struct crumb_face) == 32, "a face is half a cache line");

static inline bool crumb_face_equal(const struct crumb_face *a, const struct crumb_face *b)
{
    return memcmp(a, b, offsetof(struct crumb_face, next_hop)) == 0;
}

/* Leaves the link out, so that every router gets the same value for the same neighbour. */
static inline uint64_t crumb_face_hash(const struct crumb_face *face)
{
    uint64_t halves[2];
    memcpy(halves, face->address, sizeof(halves));
    return crumb_mix(crumb_mix(halves[0] + face->port) ^ halves[1] ^ (uint64_t)face->port << 48);
}

/* Of two words of an address, in two multiplications. Only the high bits are well mixed. */
static CRUMB_INLINE uint64_t crumb_keyed_hash(uint64_t first, uint64_t second, uint64_t key)
{
    const unsigned __int128 product =
        (unsigned __int128)(first ^ key) * (second ^ (key << 32 | key >> 32));
    return ((uint64_t)product ^ (uint64_t)(product >> 64)) * UINT64_C(0x9e3779b97f4a7c15);
}

/* Cheap enough for every packet. Only the high bits are well mixed. */
static CRUMB_INLINE uint64_t crumb_face_keyed_hash(const struct crumb_face *face, uint64_t key)
{
    uint64_t halves[2];
    uint32_t rest;
    memcpy(halves, face->address, sizeof(halves));
    memcpy(&rest, (const uint8_t *)face + offsetof(struct crumb_face, port), sizeof(rest));
    return crumb_keyed_hash(halves[0] + ((uint64_t)rest << 32), halves[1], key);
}

static inline bool crumb_face_is_stream(const struct crumb_face *face)
{
    return face->kind >= CRUMB_FACE_TCP4;
}

/* Its version is 0 for a face that is not on IP. */
static inline struct crumb_ip crumb_face_ip(const struct crumb_face *face)
{
    struct crumb_ip ip = {0};
    if (face->kind == CRUMB_FACE_ETHER || face->kind == CRUMB_FACE_UNIX)
        return ip;
    ip.version = face->kind == CRUMB_FACE_UDP4 || face->kind == CRUMB_FACE_TCP4 ? 4 : 6;
    memcpy(ip.bytes, face->address, sizeof(ip.bytes));
    return ip;
}
