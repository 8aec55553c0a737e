/* The send stage: putting a packet in its envelope and in a buffer, and queueing it for its link.
 * The link adds its own headers when the queue is full or the worker's step ends. */
#pragma once

#include "dataplane/worker/worker.h"

/* IncomingFaceId of Data from the store, as in NFD. */
#define CRUMB_STORE_FACE_ID 254

/* Counts the link's queue for the faces in the settings' table, which must still be readable. */
void crumb_count_queue(struct crumb_worker *worker, unsigned link);
void crumb_flush_link(struct crumb_worker *worker, unsigned link);

/* Queues a finished packet for the face in its metadata. */
static CRUMB_INLINE void crumb_queue(struct crumb_worker *worker, struct rte_mbuf *buffer)
{
    const unsigned link = crumb_metadata(buffer)->face.link;
    struct crumb_batch *batch = &worker->outgoing[link];
    worker->links_to_send |= 1U << link;
    batch->buffers[batch->count++] = buffer;
    if (CRUMB_UNLIKELY(batch->count == CRUMB_BURST)) {
        if (worker->settings->faces != NULL)
            crumb_count_queue(worker, link);
        crumb_flush_link(worker, link);
    }
}

/* Whether a packet of `size` bytes at `at` in `buffer` can go from there to `face` in one piece,
 * with no envelope but a token of `token_size` bytes. A stream's face never can. */
static CRUMB_INLINE bool crumb_can_send_in_place(const struct rte_mbuf *buffer, const uint8_t *at,
                                                 size_t size, size_t token_size,
                                                 const struct crumb_face *face)
{
    const size_t header_size = token_size != 0 ? CRUMB_TOKEN_HEADER_BYTES : 0;
    const size_t offset = (size_t)(at - (const uint8_t *)buffer->buf_addr);
    return CRUMB_LIKELY(token_size <= CRUMB_SHORT_TOKEN_BYTES) &&
           CRUMB_LIKELY(header_size + size <= face->mtu_bytes) &&
           CRUMB_LIKELY(offset >= CRUMB_LINK_HEADER_BYTES + header_size) &&
           CRUMB_LIKELY(offset + size <= buffer->buf_len);
}

/* Sends such a packet to the face in the buffer's metadata. `sum` is its Internet checksum, or 0.
 */
static CRUMB_INLINE void crumb_send_in_place(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                             const uint8_t *at, size_t size, uint16_t sum,
                                             uint64_t token, size_t token_size)
{
    const uint8_t *start =
        token_size != 0 ? crumb_prepend_token((uint8_t *)at, size, token, token_size, &sum) : at;
    size += (size_t)(at - start);
    buffer->data_off = (uint16_t)(start - (const uint8_t *)buffer->buf_addr);
    buffer->data_len = (uint16_t)size;
    buffer->pkt_len = (uint32_t)size;
    crumb_metadata(buffer)->sum = sum;
    crumb_queue(worker, buffer);
}

/* Sends any packet, as crumb_worker_send does. `sum` is the Internet checksum of `wire`, or 0.
 * `from` is the face that the packet came by, or NULL for the store: a program that has asked for
 * local fields is told of it. */
void crumb_forward(struct crumb_worker *worker, const struct crumb_face *from,
                   const struct crumb_face *to, struct crumb_bytes wire, uint16_t sum,
                   struct crumb_envelope *envelope, struct rte_mbuf *spare);

/* Whether the face's program has asked for local fields. */
static inline bool crumb_has_local_fields(const struct crumb_settings *settings,
                                          const struct crumb_face *face)
{
    const struct crumb_face_entry *entry =
        settings->faces != NULL && settings->faces->any_local_fields
            ? crumb_face_table_find(settings->faces, face)
            : NULL;
    return entry != NULL && entry->local_fields;
}
