/* Packet buffers: rte_mbufs whose private area says where the packet is from or for. Above the
 * links a buffer is one segment, and its data is one NDN packet or LpPacket. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/base/limits.h>
#include <crumb/base/net/face.h>

#include <rte_mbuf.h>

/* Any packet with its envelope and link headers fits a large buffer; so does a jumbo frame. */
#define CRUMB_LARGE_BUFFER_BYTES 10240
#define CRUMB_SMALL_BUFFER_BYTES 2048

/* The most that a link puts before a packet: Ethernet, a VLAN tag, IPv6 and UDP. Every buffer that
 * a link is asked to send has this much headroom. */
#define CRUMB_LINK_HEADER_BYTES 66

struct crumb_metadata {
    struct crumb_face face; /* the sender of a received packet; the receiver of one to send */
    /* On sending: the Internet checksum of the data (as from rte_raw_cksum), or 0 if not known. */
    uint16_t sum;

    /* Between a router's threads. */
    uint8_t handoff;      /* a crumb_handoff */
    uint64_t received_ns; /* of a walker */
    uint64_t deadline_ns; /* of a search */

    /* What the sending thread has worked out of the packet, in a form that the worker defines. Only
     * a buffer that changes threads has these lines touched. */
    _Alignas(64) uint8_t handed_over[256];
};

static_assert(offsetof(struct crumb_metadata, handed_over) == 64, "links touch one cache line");

static inline struct crumb_metadata *crumb_metadata(struct rte_mbuf *buffer)
{
    return (struct crumb_metadata *)(buffer + 1);
}

static inline struct crumb_bytes crumb_buffer_bytes(const struct rte_mbuf *buffer)
{
    return (struct crumb_bytes){rte_pktmbuf_mtod(buffer, const uint8_t *), buffer->data_len};
}

/* A pool of `count` buffers with room for `room_bytes` after the headroom. Needs the EAL. Every
 * buffer that enters a router must come from such a pool. Free it with rte_mempool_free. */
struct rte_mempool *crumb_pool_create(unsigned count, unsigned room_bytes,
                                      struct crumb_error *error);

/* The same, on a NUMA node if that has room. */
struct rte_mempool *crumb_pool_create_near(int socket, unsigned count, unsigned room_bytes,
                                           struct crumb_error *error);

/* Frees a pool or NULL, and returns how many of its buffers had not come back. */
unsigned crumb_pool_free(struct rte_mempool *pool);

/* The EAL memory that such a pool takes. */
size_t crumb_pool_bytes(unsigned count, unsigned room_bytes);
