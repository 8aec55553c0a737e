/* The short way for the usual hit on any link: a plain Interest that the store answers as it is.
 * What it does not answer it leaves untouched and uncounted, for the full parser to judge. */
#include "glance.h"

/* Sends the object back, in the request's own buffer if it goes bare and fits. */
static CRUMB_INLINE void reply(struct crumb_worker *worker, const struct crumb_glance *glance,
                               struct rte_mbuf *buffer)
{
    const struct crumb_object *object = glance->object;
    struct crumb_metadata *metadata = crumb_metadata(buffer);
    uint8_t *at = rte_pktmbuf_mtod(buffer, uint8_t *);
    const uint16_t size = object->size;
    if (CRUMB_LIKELY(glance->interest.token_size == 0 && size <= metadata->face.mtu_bytes &&
                     buffer->data_off >= CRUMB_LINK_HEADER_BYTES &&
                     buffer->data_off + size <= buffer->buf_len)) {
        buffer->pkt_len = buffer->data_len = size;
        metadata->sum = object->sum;
        crumb_glance_copy(at, glance);
        crumb_queue(worker, buffer);
        return;
    }
    const struct crumb_envelope envelope = {.token = at + CRUMB_SKIMMED_TOKEN_AT,
                                            .token_size = glance->interest.token_size};
    crumb_send_moved(worker, &metadata->face, crumb_object_bytes(object), object->sum, &envelope,
                     buffer);
}

__attribute__((flatten)) unsigned crumb_answer_plain_hits(struct crumb_worker *worker,
                                                          struct rte_mbuf **buffers, unsigned count,
                                                          bool turned)
{
    struct crumb_glance glances[CRUMB_GLANCES];
    struct crumb_glance *end = glances;
    uint32_t left = 0;
    for (size_t place = 0; place < count; place++) {
        struct crumb_metadata *metadata = crumb_metadata(buffers[place]);
        if (!turned)
            metadata->missed_hash = 0;
        if (metadata->missed_hash == 0 &&
            crumb_skim(crumb_buffer_bytes(buffers[place]), &end->interest) &&
            CRUMB_LIKELY((metadata->face.flags & CRUMB_FACE_UPWARD_ONLY) == 0))
            crumb_glance_begin(worker->plane, glances, end++, &buffers[place]);
        else
            left |= 1U << place;
    }
    if (end == glances)
        return count;
    crumb_glances_look_up(glances, end, worker->usual_size);

    const uint64_t sample_limit = CRUMB_PEEK(worker->plane->sample_limit);
    for (struct crumb_glance *glance = glances; glance < end; glance++) {
        if (crumb_glance_matches(glance, worker->usual_size, worker->lcore.now_ns) &&
            crumb_glance_count(worker, glance, sample_limit)) {
            reply(worker, glance, *glance->place);
        } else {
            crumb_metadata(*glance->place)->missed_hash = glance->hash;
            left |= 1U << (glance->place - buffers);
        }
    }
    crumb_glances_end(worker, end);
    unsigned rest = crumb_gather(buffers, left);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_REQUESTS, count - rest);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_HITS, count - rest);
    return rest;
}
