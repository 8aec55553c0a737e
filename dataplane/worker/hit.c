/* The short way for the usual hit: a plain Interest that the store answers as it is. The stages run
 * over a whole burst, and each prefetches what the next reads, so the cache misses overlap.
 *
 * This is only a short cut. What it does not answer it leaves untouched and uncounted, for the
 * full parser to judge. */
#include "worker.h"

#include <crumb/checksum.h>

/* The first bytes of an object are prefetched with the look-up, and the rest this many answers
 * ahead, since a core can have only so many lines on their way. */
#define HEAD_BYTES 256
#define TAILS_AHEAD 3
#define MOST_PREFETCH_BYTES 2048 /* beyond that the processor sees the pattern */

struct glance {
    struct rte_mbuf *buffer;
    const uint8_t *name;
    const struct crumb_object *object;
    const struct crumb_store *store;
    uint64_t hash;
    uint32_t slot;
    uint8_t place; /* in the burst */
    uint8_t name_size;
    uint8_t token_size; /* the token starts at the packet's fifth byte */
    bool can_be_prefix, must_be_fresh;
};

/* Whether an element of `type` with a value of `size` bytes starts at `at`. */
static CRUMB_INLINE bool starts(const uint8_t *at, uint8_t type, uint8_t size)
{
    return crumb_load16(at) == crumb_load16((const uint8_t[]){type, size});
}

/* Whether the bytes are one Interest of under 253 bytes, alone or with a PitToken, whose elements
 * are all of the usual ones. It may read a few bytes past their end, which a buffer has.
 *
 * The name is not checked. If the store has the same bytes, they are a valid name. */
static CRUMB_INLINE bool skim(struct crumb_bytes bytes, struct glance *glance)
{
    const uint8_t *at = bytes.at;
    size_t size = (size_t)at[1] + 2;
    const uint8_t *end = at + size;
    if (CRUMB_UNLIKELY(size > bytes.size || at[1] >= 253))
        return false;
    glance->token_size = 0;
    if (at[0] == CRUMB_LP_PACKET) {
        glance->token_size = at[3];
        if (at[2] != CRUMB_LP_TOKEN || at[3] == 0 || at[3] > CRUMB_MAX_TOKEN_BYTES ||
            (size_t)at[3] + 8 > size)
            return false;
        at += 4 + at[3] + 2;
        if (!starts(at - 2, CRUMB_LP_FRAGMENT, (uint8_t)(end - at)) || at + 2 + at[1] != end)
            return false;
    }
    const struct crumb_bytes name = {at + 4, at[3]};
    if (at[0] != CRUMB_TLV_INTEREST || at[2] != CRUMB_TLV_NAME || name.size == 0 ||
        name.at + name.size > end || crumb_scope_of(name) != CRUMB_SCOPE_GLOBAL)
        return false;
    at = name.at + name.size;
    glance->name = name.at;
    glance->name_size = (uint8_t)name.size;
    glance->can_be_prefix = glance->must_be_fresh = false;
    if (!starts(at, CRUMB_TLV_NONCE, 4)) {
        glance->can_be_prefix = starts(at, CRUMB_TLV_CAN_BE_PREFIX, 0);
        at += glance->can_be_prefix ? 2 : 0;
        glance->must_be_fresh = starts(at, CRUMB_TLV_MUST_BE_FRESH, 0);
        at += glance->must_be_fresh ? 2 : 0;
        if (!starts(at, CRUMB_TLV_NONCE, 4))
            return false;
    }
    at += 6;
    if (at == end)
        return true;
    if (at < end && at[0] == CRUMB_TLV_LIFETIME && (at[1] == 1 || at[1] == 2 || at[1] == 4))
        at += 2 + at[1];
    if (at < end && starts(at, CRUMB_TLV_HOP_LIMIT, 1) && at[2] != 0)
        at += 3;
    return at == end;
}

static CRUMB_INLINE void prefetch_lines(const struct crumb_object *object, size_t from, size_t to)
{
#pragma GCC unroll 4
    for (size_t offset = from; offset < to; offset += 64)
        __builtin_prefetch((const uint8_t *)object + offset);
}

static CRUMB_INLINE bool is_answer(const struct glance *glance, uint64_t now_ns)
{
    const struct crumb_object *object = glance->object;
    return crumb_bytes_equal(crumb_object_key(object),
                             (struct crumb_bytes){glance->name, glance->name_size}) &&
           crumb_object_suits(object, glance->can_be_prefix, glance->must_be_fresh, now_ns);
}

/* Sends the object back, in the request's own buffer if it fits. */
static CRUMB_INLINE void send_object(struct crumb_worker *worker, const struct glance *glance)
{
    const struct crumb_object *object = glance->object;
    struct rte_mbuf *buffer = glance->buffer;
    struct crumb_note *note = crumb_note(buffer);
    uint8_t *at = rte_pktmbuf_mtod(buffer, uint8_t *);
    const uint16_t size = object->size;
    if (CRUMB_LIKELY(glance->token_size == 0 && size <= note->face.mtu_bytes &&
                     buffer->data_off >= CRUMB_LINK_HEADER_BYTES &&
                     buffer->data_off + size <= buffer->buf_len)) {
        buffer->pkt_len = buffer->data_len = size;
        note->sum = object->sum;
        memcpy(at, object->wire, size);
        crumb_queue(worker, buffer);
        return;
    }
    const struct crumb_envelope envelope = {.token = at + 4, .token_size = glance->token_size};
    crumb_send_summed(worker, &note->face, crumb_object_bytes(object), object->sum, &envelope,
                      buffer);
}

/* Returns whether `glance` now holds a request. */
static CRUMB_INLINE bool begin(const struct crumb_dataplane *plane, struct rte_mbuf *buffer,
                               struct glance *glance)
{
    if (!skim(crumb_buffer_bytes(buffer), glance) ||
        CRUMB_UNLIKELY(crumb_note(buffer)->face.flags & CRUMB_FACE_UPWARD_ONLY))
        return false;
    glance->buffer = buffer;
    glance->hash = crumb_hash(&plane->key, (struct crumb_bytes){glance->name, glance->name_size});
    glance->store = crumb_store_of(plane, glance->hash);
    crumb_table_prefetch(&glance->store->table, glance->hash);
    return true;
}

static CRUMB_INLINE void look_up(struct glance *glance)
{
    glance->slot = crumb_table_find(&glance->store->table, glance->hash);
    glance->object = crumb_store_object(glance->store, glance->slot);
    if (CRUMB_LIKELY(glance->object != NULL))
        prefetch_lines(glance->object, 0, HEAD_BYTES);
}

static CRUMB_INLINE bool answer(struct crumb_worker *worker, const struct glance *glance,
                                const struct glance *end)
{
    if (glance->object == NULL || !is_answer(glance, worker->lane.now_ns) ||
        !crumb_store_hit(glance->store, &worker->policy, glance->slot, glance->hash))
        return false;
    if (glance->object->size > HEAD_BYTES && end - glance > TAILS_AHEAD) {
        const struct crumb_object *coming = glance[TAILS_AHEAD].object;
        if (coming != NULL)
            prefetch_lines(coming, HEAD_BYTES, CRUMB_MIN(coming->size + 64U, MOST_PREFETCH_BYTES));
    }
    if (CRUMB_UNLIKELY(glance->hash <= CRUMB_PEEK(worker->plane->sample_limit)))
        crumb_tally(worker, glance->hash);
    send_object(worker, glance);
    return true;
}

__attribute__((flatten)) unsigned crumb_answer_plain_hits(struct crumb_worker *worker,
                                                          struct rte_mbuf **buffers, unsigned count)
{
    struct glance glances[CRUMB_BURST];
    struct glance *end = glances;
    for (unsigned i = 0; i < count; i++) {
        end->place = (uint8_t)i;
        end += begin(worker->plane, buffers[i], end);
    }
    for (struct glance *glance = glances; glance < end; glance++)
        look_up(glance);
    unsigned hits = 0;
    for (const struct glance *glance = glances; glance < end; glance++) {
        if (answer(worker, glance, end)) {
            buffers[glance->place] = NULL;
            hits++;
        }
    }
    crumb_add(&worker->lane.stats, CRUMB_STAT_REQUESTS, hits);
    crumb_add(&worker->lane.stats, CRUMB_STAT_HITS, hits);

    unsigned left = 0;
    for (unsigned i = 0; hits < count && i < count; i++) {
        buffers[left] = buffers[i];
        left += buffers[i] != NULL;
    }
    return left;
}
