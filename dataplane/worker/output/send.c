#include "send.h"
#include "handoff.h"

/* LpPacket and Fragment headers, Sequence, FragIndex and FragCount. */
#define FRAGMENT_HEADER_BYTES (4 + 4 + 10 + 3 + 3)

struct rte_mbuf *crumb_new_buffer(struct crumb_worker *worker)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(worker->lcore.pool);
    if (buffer == NULL)
        crumb_worker_count(worker, CRUMB_DROP_NO_BUFFER);
    return buffer;
}

void crumb_count_queue(struct crumb_worker *worker, unsigned link)
{
    if (worker->lcore.index < worker->plane->links.at[link]->lcores)
        crumb_face_table_count(worker->settings->faces, worker->lcore.index, CRUMB_OUT,
                               worker->outgoing[link].buffers, worker->outgoing[link].count,
                               worker->lcore.now_ns);
}

void crumb_flush_link(struct crumb_worker *worker, unsigned link_index)
{
    struct crumb_link *link = worker->plane->links.at[link_index];
    struct crumb_batch *batch = &worker->outgoing[link_index];
    if (CRUMB_LIKELY(worker->lcore.index < link->lcores)) {
        crumb_add(&worker->lcore.stats, CRUMB_STAT_PACKETS_SENT, batch->count);
        link->ops->send(link, &worker->lcore, batch->buffers, batch->count);
    } else {
        for (unsigned i = 0; i < batch->count; i++)
            crumb_hand_off(worker, worker->lcore.index % link->lcores, batch->buffers[i], NULL,
                           CRUMB_HANDOFF_SEND);
    }
    batch->count = 0;
    worker->links_to_send &= ~(1U << link_index);
}

/* The checksum of `header` followed by bytes whose checksum is `sum` (RFC 1071, section 2). */
static uint16_t sum_after(struct crumb_bytes header, uint16_t sum)
{
    if (sum == 0 || header.size == 0)
        return sum;
    uint32_t total = header.size % 2 != 0 ? __builtin_bswap16(sum) : sum;
    total += crumb_checksum(header);
    return crumb_fold32(total);
}

/* Where in `buffer` a payload can start behind a header, or 0 if they do not fit. A payload that is
 * in the buffer already stays where it is, if the header has room before it. */
static size_t payload_offset(const struct rte_mbuf *buffer, size_t header_size,
                             struct crumb_bytes payload)
{
    size_t least = CRUMB_LINK_HEADER_BYTES + header_size;
    size_t present = (uintptr_t)payload.at - (uintptr_t)buffer->buf_addr;
    if (present >= least && present < buffer->buf_len)
        return present;
    size_t fresh = RTE_PKTMBUF_HEADROOM + header_size;
    return fresh + payload.size <= buffer->buf_len ? fresh : 0;
}

/* `header` is not in `spare`; `payload` and `face` may be. */
static void emit(struct crumb_worker *worker, const struct crumb_face *face,
                 struct crumb_bytes header, struct crumb_bytes payload, uint16_t sum,
                 struct rte_mbuf *spare)
{
    struct rte_mbuf *buffer = spare;
    size_t offset = spare != NULL ? payload_offset(spare, header.size, payload) : 0;
    if (offset == 0) {
        buffer = crumb_new_buffer(worker);
        offset = RTE_PKTMBUF_HEADROOM + header.size;
    }
    if (buffer != NULL) {
        uint8_t *at = (uint8_t *)buffer->buf_addr + offset;
        if (at != payload.at)
            memmove(at, payload.at, payload.size);
        if (header.size > 0)
            memcpy(at - header.size, header.at, header.size);
        buffer->data_off = (uint16_t)(offset - header.size);
        buffer->pkt_len = buffer->data_len = (uint16_t)(header.size + payload.size);
        crumb_metadata(buffer)->face = *face;
        crumb_metadata(buffer)->sum = sum_after(header, sum);
        crumb_queue(worker, buffer);
    }
    if (buffer != spare)
        rte_pktmbuf_free(spare);
}

/* `fields_size` is at least that of the envelope's fields, which only the first fragment has. */
static void send_fragments(struct crumb_worker *worker, const struct crumb_face *face,
                           struct crumb_bytes wire, const struct crumb_envelope *envelope,
                           size_t fields_size)
{
    size_t room = (size_t)CRUMB_MAX(face->mtu_bytes, CRUMB_MIN_MTU_BYTES) - FRAGMENT_HEADER_BYTES;
    if (fields_size >= room) {
        crumb_worker_count(worker, CRUMB_DROP_OVERSIZED);
        return;
    }
    size_t count = (fields_size + wire.size + room - 1) / room;
    struct crumb_fragment fragment = {.count = (uint32_t)count};
    for (; fragment.index < count; fragment.index++) {
        struct crumb_bytes piece = {wire.at, fragment.index == 0 ? room - fields_size : room};
        piece.size = CRUMB_MIN(piece.size, wire.size);
        wire = (struct crumb_bytes){wire.at + piece.size, wire.size - piece.size};
        uint8_t storage[CRUMB_MAX_ENVELOPE_BYTES];
        struct crumb_writer header = crumb_writer_on(storage, sizeof(storage));
        fragment.sequence = worker->sequence++;
        crumb_write_envelope(&header, envelope, &fragment, piece.size);
        emit(worker, face, crumb_written(&header), piece, 0, NULL);
    }
}

static void send_any(struct crumb_worker *worker, const struct crumb_face *face,
                     struct crumb_bytes wire, uint16_t sum, const struct crumb_envelope *envelope,
                     struct rte_mbuf *spare)
{
    uint8_t storage[CRUMB_MAX_ENVELOPE_BYTES];
    struct crumb_writer header = crumb_writer_on(storage, sizeof(storage));
    if (!crumb_envelope_is_empty(envelope))
        crumb_write_envelope(&header, envelope, NULL, wire.size);
    if (CRUMB_LIKELY(face->mtu_bytes == 0 || header.size + wire.size <= face->mtu_bytes)) {
        emit(worker, face, crumb_written(&header), wire, sum, spare);
    } else {
        send_fragments(worker, face, wire, envelope, header.size);
        rte_pktmbuf_free(spare);
    }
}

void crumb_worker_send(struct crumb_worker *worker, const struct crumb_face *face,
                       struct crumb_bytes wire, const struct crumb_envelope *envelope,
                       struct rte_mbuf *spare)
{
    send_any(worker, face, wire, 0, envelope, spare);
}

void crumb_forward(struct crumb_worker *worker, const struct crumb_face *from,
                   const struct crumb_face *to, struct crumb_bytes wire, uint16_t sum,
                   struct crumb_envelope *envelope, struct rte_mbuf *spare)
{
    if (crumb_has_local_fields(worker->settings, to))
        envelope->incoming_face_id =
            from != NULL ? crumb_face_id(worker->settings->faces, from) : CRUMB_STORE_FACE_ID;
    send_any(worker, to, wire, sum, envelope, spare);
}
