/* Data and Nacks on their way down the breadcrumbs.
 *
 * Data can answer breadcrumbs for its own name and for any prefix of it, and each of those names
 * has its own owner. So the one buffer visits them in turn, from the shortest name to the whole. */
#include "dataplane/worker/worker.h"

/* The record that asked `face`, or NULL. On a multicast face anyone on the link may answer. */
static struct crumb_record *asked_record(const struct crumb_breadcrumb *breadcrumb,
                                         const struct crumb_face *face)
{
    struct crumb_record *asked = breadcrumb->asked.first;
    while (asked != NULL && !crumb_face_equal(&asked->face, face) &&
           ((asked->face.flags & CRUMB_FACE_GROUP) == 0 || asked->face.link != face->link ||
            asked->face.kind != face->kind))
        asked = asked->next;
    return asked;
}

void crumb_nack_askers(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       uint8_t reason)
{
    const struct crumb_packet *interest = &breadcrumb->interest;
    uint8_t *nonce = breadcrumb->wire + (interest->interest.nonce - breadcrumb->wire);
    for (const struct crumb_record *asker = breadcrumb->askers.first; asker != NULL;
         asker = asker->next) {
        struct crumb_envelope envelope = {
            .token = asker->token, .token_size = asker->token_size, .nack = reason};
        /* Each asker knows its Nack by the nonce that it last sent. */
        memcpy(nonce, &asker->nonce, sizeof(asker->nonce));
        if (asker->expires_ns >= worker->lcore.now_ns)
            crumb_worker_send(worker, &asker->face, interest->wire, &envelope, NULL);
    }
    crumb_erase(worker, breadcrumb);
}

static void take_nack(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      const struct crumb_packet *nack, uint64_t hash)
{
    struct crumb_breadcrumb *breadcrumb = crumb_breadcrumb_find(&worker->breadcrumbs, hash, nack);
    /* One neighbour's Nack does not speak for a multicast group, so this is an exact match. */
    struct crumb_record *asked =
        breadcrumb != NULL ? crumb_record_find(&breadcrumb->asked, &crumb_metadata(buffer)->face)
                           : NULL;
    if (asked == NULL || nack->interest.nonce == NULL ||
        memcmp(&asked->nonce, nack->interest.nonce, sizeof(asked->nonce)) != 0) {
        crumb_note_late_reply(worker, &crumb_metadata(buffer)->face, nack, hash);
        crumb_worker_drop(worker, buffer, CRUMB_DROP_UNSOLICITED_NACK);
        return;
    }
    crumb_worker_count(worker, CRUMB_STAT_NACKS_RECEIVED);
    asked->nack = nack->envelope.nack;
    rte_pktmbuf_free(buffer);
    crumb_follow_nack(worker, breadcrumb, asked);
}

/* Data with a walker field gets here only through the control thread, which has checked its MAC. */
static bool is_peers_answer(const struct crumb_domain *domain, const struct crumb_packet *data,
                            const struct crumb_face *face)
{
    return crumb_domain_has(domain, face) && (!domain->keyed || data->envelope.walker_size != 0);
}

/* The first breadcrumb of the chain from `breadcrumb` on that has the first `key_size` bytes of the
 * Data's name, that the Data answers, and that may take it from `face`. */
static struct crumb_breadcrumb *next_answered(const struct crumb_worker *worker,
                                              struct crumb_breadcrumb *breadcrumb, uint64_t hash,
                                              size_t key_size, const struct crumb_packet *data,
                                              const struct crumb_face *face)
{
    for (; breadcrumb != NULL; breadcrumb = breadcrumb->next) {
        if (breadcrumb->hash == hash && breadcrumb->interest.name.size == key_size &&
            (breadcrumb->searching ? is_peers_answer(&worker->settings->domain, data, face)
                                   : asked_record(breadcrumb, face) != NULL) &&
            crumb_satisfies(data, &breadcrumb->interest))
            break;
    }
    return breadcrumb;
}

/* Takes `spare`, if there is one, for the last copy. */
static void send_down(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                      const struct crumb_packet *data, uint16_t sum, struct rte_mbuf *spare)
{
    for (const struct crumb_record *asker = breadcrumb->askers.first; asker != NULL;
         asker = asker->next) {
        struct crumb_envelope envelope = {.token = asker->token,
                                          .token_size = asker->token_size,
                                          .congestion_mark = data->envelope.congestion_mark,
                                          .hit_mark = asker->hit_mark,
                                          .no_cache = data->envelope.no_cache};
        struct rte_mbuf *buffer = asker->next == NULL ? spare : NULL;
        if (asker->expires_ns >= worker->lcore.now_ns)
            crumb_send_summed(worker, &asker->face, data->wire, sum, &envelope, buffer);
        else
            rte_pktmbuf_free(buffer);
    }
}

/* Serves the breadcrumbs for the first `key_size` bytes of the name, whose hash is `hash`. At the
 * whole name, the buffer's last stop, it takes the buffer if it returns true. */
static bool serve(struct crumb_worker *worker, struct rte_mbuf *buffer,
                  const struct crumb_packet *data, size_t key_size, uint64_t hash)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    struct crumb_breadcrumb *chain = *crumb_breadcrumbs_chain(&worker->breadcrumbs, hash);
    struct crumb_breadcrumb *breadcrumb = next_answered(worker, chain, hash, key_size, data, face);
    if (breadcrumb == NULL)
        return false;
    if (!crumb_metadata(buffer)->solicited)
        crumb_worker_count(worker, CRUMB_STAT_DATA_RECEIVED);
    crumb_metadata(buffer)->solicited = true;
    const struct crumb_object *copy = NULL;
    if (!data->envelope.no_cache &&
        (CRUMB_LIKELY(!worker->settings->places) || crumb_place(worker, buffer, breadcrumb, data)))
        copy = crumb_store_offer(worker->store, &worker->policy, hash, key_size, data);
    while (breadcrumb != NULL) {
        struct crumb_breadcrumb *next =
            next_answered(worker, breadcrumb->next, hash, key_size, data, face);
        if (breadcrumb->searching)
            crumb_worker_count(worker, CRUMB_STAT_SEARCH_HITS);
        else if (breadcrumb->has_replicas)
            crumb_note_answer(worker, breadcrumb, asked_record(breadcrumb, face), data);
        send_down(worker, breadcrumb, data, copy != NULL ? copy->sum : 0,
                  next == NULL && key_size == data->name.size ? buffer : NULL);
        crumb_erase(worker, breadcrumb);
        breadcrumb = next;
    }
    return true;
}

static void serve_whole_name(struct crumb_worker *worker, struct rte_mbuf *buffer,
                             const struct crumb_packet *data, uint64_t hash)
{
    if (serve(worker, buffer, data, data->name.size, hash))
        return;
    if (!crumb_metadata(buffer)->solicited) {
        crumb_note_late_reply(worker, &crumb_metadata(buffer)->face, data, hash);
        crumb_worker_drop(worker, buffer, CRUMB_DROP_UNSOLICITED_DATA);
        return;
    }
    /* It was asked for by a prefix. That is a request for its own name too, which the asker, who
     * now knows that name, is likely to use next. */
    crumb_store_miss(worker->store, &worker->policy, hash,
                     crumb_table_find(&worker->store->table, hash));
    if (!data->envelope.no_cache && (!worker->settings->places || crumb_metadata(buffer)->placed))
        crumb_store_offer(worker->store, &worker->policy, hash, data->name.size, data);
    rte_pktmbuf_free(buffer);
}

/* The size of the first prefix of `name` from `from_size` bytes on, a component boundary, that a
 * breadcrumb may have, with its hash. The name's own size if there is none. */
static size_t next_prefix(const struct crumb_dataplane *plane, struct crumb_bytes name,
                          size_t from_size, uint64_t *hash)
{
    const struct crumb_prefixes *prefixes = plane->prefixes;
    if (CRUMB_LIKELY(CRUMB_PEEK(prefixes->count) == 0))
        return name.size;
    struct crumb_bytes rest = {name.at + from_size, name.size - from_size};
    struct crumb_tlv component;
    do {
        struct crumb_bytes prefix = {name.at, name.size - rest.size};
        if (rest.size == 0 || CRUMB_PEEK(prefixes->by_size[prefix.size % CRUMB_PREFIX_SIZES]) == 0)
            continue;
        *hash = crumb_hash(&plane->key, prefix);
        if (CRUMB_PEEK(prefixes->by_hash[*hash % CRUMB_PREFIX_HASHES]) != 0)
            return prefix.size;
    } while (crumb_tlv_next(&rest, &component));
    return name.size;
}

/* Whether this worker owns `hash`. If not, the buffer is on its way to the one that does. */
static bool stays(struct crumb_worker *worker, struct rte_mbuf *buffer, uint64_t hash)
{
    unsigned owner = crumb_hash_owner(hash, worker->plane->worker_count);
    if (owner != worker->lcore.index)
        crumb_hand_off(worker, owner, buffer, CRUMB_HANDOFF_REPLY);
    return owner == worker->lcore.index;
}

void crumb_resume_reply(struct crumb_worker *worker, struct rte_mbuf *buffer,
                        const struct crumb_packet *packet, uint64_t hash)
{
    if (packet->kind == CRUMB_NACK) {
        if (stays(worker, buffer, hash))
            take_nack(worker, buffer, packet, hash);
        return;
    }
    struct crumb_metadata *metadata = crumb_metadata(buffer);
    for (;;) {
        uint64_t prefix_hash = 0;
        metadata->key_size =
            (uint16_t)next_prefix(worker->plane, packet->name, metadata->key_size, &prefix_hash);
        if (metadata->key_size == packet->name.size)
            break;
        if (!stays(worker, buffer, prefix_hash))
            return;
        serve(worker, buffer, packet, metadata->key_size, prefix_hash);
        struct crumb_bytes rest = {packet->name.at + metadata->key_size,
                                   packet->name.size - metadata->key_size};
        struct crumb_tlv component;
        crumb_tlv_next(&rest, &component);
        metadata->key_size = (uint16_t)(packet->name.size - rest.size);
    }
    if (stays(worker, buffer, hash))
        serve_whole_name(worker, buffer, packet, hash);
}

void crumb_route_reply(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       const struct crumb_packet *packet, uint64_t hash)
{
    crumb_metadata(buffer)->key_size = 0;
    crumb_metadata(buffer)->solicited = false;
    crumb_resume_reply(worker, buffer, packet, hash);
}
