/* Answering a request from the store. Any worker may, whoever owns the name. */
#pragma once

#include "dataplane/worker/output/send.h"

/* Where a name was found. The object may be another name's. */
struct crumb_found {
    const struct crumb_store *store;
    uint64_t *word;
    const struct crumb_object *object; /* NULL if there is none */
};

static CRUMB_INLINE struct crumb_found crumb_found_at(const struct crumb_store *store,
                                                      uint32_t slot)
{
    const struct crumb_object *object = crumb_store_object(store, slot);
    return (struct crumb_found){store, object != NULL ? crumb_slot_word(&store->table, slot) : NULL,
                                object};
}

/* For a CanBePrefix Interest: an object with a longer name that answers it, if the prefix index
 * knows of one. `*hash` is that of the Interest's name, and becomes that of the object's. */
struct crumb_found crumb_find_longer(const struct crumb_worker *worker,
                                     const struct crumb_packet *interest, uint64_t *hash);

/* The rest of crumb_serve_object. */
void crumb_send_object(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       const struct crumb_envelope *asked, const struct crumb_object *object);

/* Counts a request in the counter of the object that answers it, and sends that back, in the
 * request's own buffer where it fits. False, with nothing done, if the policy no longer lets it be
 * served. */
static CRUMB_INLINE bool crumb_serve_object(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                            const struct crumb_packet *interest,
                                            const struct crumb_found *found, uint64_t hash)
{
    if (CRUMB_UNLIKELY(!crumb_store_hit(found->store, &worker->policy, found->word, hash)))
        return false;
    const struct crumb_object *object = found->object;
    const struct crumb_envelope *asked = &interest->envelope;
    const size_t size = object->size, token_size = asked->token_size;
    uint8_t *at =
        rte_pktmbuf_mtod_offset(buffer, uint8_t *, token_size != 0 ? CRUMB_TOKEN_HEADER_BYTES : 0);
    crumb_worker_count(worker, CRUMB_STAT_HITS);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_HIT_BYTES, (int64_t)size);
    if (CRUMB_UNLIKELY(asked->hit_mark != 0 ||
                       !crumb_can_send_in_place(buffer, at, size, token_size,
                                                &crumb_metadata(buffer)->face))) {
        crumb_send_object(worker, buffer, asked, object);
        return true;
    }
    /* The Interest follows its token, so there are eight bytes to read. */
    const uint64_t token = token_size != 0 ? crumb_load64(asked->token) : 0;
    const uint16_t sum = object->sum;
    memcpy(at, object->wire, size);
    crumb_send_in_place(worker, buffer, at, size, sum, token, token_size);
    return true;
}

/* The same for an object that was found by the name's hash, and may not answer the request. */
static CRUMB_INLINE bool crumb_serve_hit(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                         const struct crumb_parsed *interest,
                                         const struct crumb_found *found)
{
    return CRUMB_LIKELY(
               crumb_object_answers(found->object, &interest->packet, worker->lcore.now_ns)) &&
           crumb_serve_object(worker, buffer, &interest->packet, found, interest->hash);
}
