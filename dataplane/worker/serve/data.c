#include "data.h"
#include "dataplane/worker/disk/writes.h"
#include "dataplane/worker/output/handoff.h"
#include "dataplane/worker/output/place.h"
#include "dataplane/worker/output/send.h"
#include "dataplane/worker/pending/erase.h"
#include "dataplane/worker/upstream/health/health.h"

/* Past this many faces, one that waits on several of the Data's breadcrumbs may get several copies.
 */
#define REMEMBERED_FACES 12

/* How far the Data has come. It travels with the buffer, after the crumb_parsed. */
struct progress {
    uint16_t key_size; /* how much of its name the next breadcrumbs have */
    bool solicited;    /* a breadcrumb has taken it */
    bool placed;       /* the placement offers it to the store */
    uint8_t served_count;
    uint64_t served[REMEMBERED_FACES]; /* the hashes of faces without tokens that have had it */
};

static_assert(sizeof(struct crumb_parsed) + sizeof(struct progress) <=
                  sizeof((struct crumb_metadata){0}.handed_over),
              "both fit a buffer's metadata");

struct delivery {
    struct crumb_worker *worker;
    struct rte_mbuf *buffer;
    const struct crumb_packet *data;
    struct crumb_face from;
    struct progress progress;
};

static struct progress *progress_of(struct rte_mbuf *buffer)
{
    return (struct progress *)(crumb_parsed(buffer) + 1);
}

static void copy_progress(struct progress *to, const struct progress *from)
{
    memcpy(to, from, offsetof(struct progress, served));
    for (unsigned i = 0; i < from->served_count; i++)
        to->served[i] = from->served[i];
}

/* The out-record for `face`, or NULL. On a multicast face anyone on the link may answer. */
static CRUMB_INLINE struct crumb_record *out_record_of(struct crumb_breadcrumb *breadcrumb,
                                                       const struct crumb_face *face)
{
    struct crumb_record *out = crumb_out_records(breadcrumb);
    while (out != NULL && CRUMB_UNLIKELY(!crumb_face_equal(&out->face, face)) &&
           ((out->face.flags & CRUMB_FACE_GROUP) == 0 || out->face.link != face->link ||
            out->face.kind != face->kind))
        out = out->next;
    return out;
}

/* Data with a walker field gets here only through the control thread, which has checked its MAC. */
static bool is_peers_answer(const struct delivery *delivery)
{
    const struct crumb_domain *domain = &delivery->worker->settings->domain;
    return crumb_domain_has(domain, &delivery->from) &&
           !crumb_is_held(&delivery->worker->settings->purges, delivery->data->name) &&
           (!domain->keyed || delivery->data->envelope.walker_size != 0);
}

static CRUMB_INLINE bool answers(const struct crumb_packet *data,
                                 const struct crumb_breadcrumb *breadcrumb)
{
    if (CRUMB_UNLIKELY((breadcrumb->selectors & CRUMB_HAS_DIGEST) != 0)) {
        struct crumb_packet interest;
        crumb_breadcrumb_interest(breadcrumb, &interest);
        return crumb_satisfies(data, &interest);
    }
    return (CRUMB_LIKELY(breadcrumb->name_size == data->name.size) ||
            (breadcrumb->selectors & CRUMB_CAN_BE_PREFIX) != 0) &&
           crumb_bytes_start_with(data->name, crumb_breadcrumb_name(breadcrumb));
}

/* The first breadcrumb of the chain from `breadcrumb` on that has this much of the Data's name,
 * that the Data answers, and that may take it from its sender. */
static CRUMB_INLINE struct crumb_breadcrumb *
next_answered(const struct delivery *delivery, struct crumb_breadcrumb *breadcrumb, uint64_t hash)
{
    for (; breadcrumb != NULL;
         breadcrumb = crumb_breadcrumb_at(&delivery->worker->breadcrumbs, breadcrumb->next)) {
        if (breadcrumb->hash == hash && breadcrumb->name_size == delivery->progress.key_size &&
            (CRUMB_LIKELY(out_record_of(breadcrumb, &delivery->from) != NULL) ||
             (breadcrumb->searching && !breadcrumb->reading && is_peers_answer(delivery))) &&
            answers(delivery->data, breadcrumb))
            break;
    }
    return breadcrumb;
}

/* A face without tokens matches Data by name, so one copy answers all of its Interests. */
__attribute__((noinline)) static bool has_had_it(struct progress *progress,
                                                 const struct crumb_face *face)
{
    const uint64_t hash = crumb_face_hash(face) + face->link + ((uint64_t)face->kind << 8);
    for (unsigned i = 0; i < progress->served_count; i++) {
        if (progress->served[i] == hash)
            return true;
    }
    if (progress->served_count < REMEMBERED_FACES)
        progress->served[progress->served_count++] = hash;
    return false;
}

/* With `is_last` it takes the buffer, since no further breadcrumb can want the Data. */
static CRUMB_INLINE void send_down(struct delivery *delivery,
                                   const struct crumb_breadcrumb *breadcrumb, uint16_t sum,
                                   bool is_last)
{
    struct crumb_worker *worker = delivery->worker;
    const struct crumb_packet *data = delivery->data;
    const bool is_alone = is_last && delivery->progress.served_count == 0;
    for (const struct crumb_record *in = &breadcrumb->in; in != NULL; in = in->next) {
        struct rte_mbuf *buffer = is_last && in->next == NULL ? delivery->buffer : NULL;
        if (CRUMB_UNLIKELY(
                in->expires_ns < worker->lcore.now_ns ||
                crumb_face_equal(&in->face, &delivery->from) ||
                (!is_alone && in->token_size == 0 && has_had_it(&delivery->progress, &in->face)))) {
            rte_pktmbuf_free(buffer);
        } else if (CRUMB_LIKELY(buffer != NULL &&
                                (in->hit_mark | data->envelope.congestion_mark |
                                 data->envelope.no_cache) == 0 &&
                                crumb_can_send_in_place(buffer, data->wire.at, data->wire.size,
                                                        in->token_size, &in->face))) {
            crumb_metadata(buffer)->face = in->face;
            crumb_send_in_place(worker, buffer, data->wire.at, data->wire.size, sum,
                                in->short_token, in->token_size);
        } else {
            struct crumb_envelope envelope = {.token = crumb_record_token(in),
                                              .token_size = in->token_size,
                                              .congestion_mark = data->envelope.congestion_mark,
                                              .hit_mark = in->hit_mark,
                                              .no_cache = data->envelope.no_cache};
            crumb_forward(worker, &delivery->from, &in->face, data->wire, sum, &envelope, buffer);
        }
    }
}

/* Offers the store a copy under the present key. Returns the Data's checksum, or 0 if it kept none.
 */
static CRUMB_INLINE uint16_t keep(struct delivery *delivery, uint64_t hash)
{
    struct crumb_worker *worker = delivery->worker;
    const struct crumb_packet *data = delivery->data;
    if (CRUMB_UNLIKELY(!delivery->progress.placed || data->envelope.no_cache))
        return 0;
    const struct crumb_purges *purges = &worker->settings->purges;
    if (CRUMB_UNLIKELY(((uintptr_t)worker->disk | (uintptr_t)purges->prefix.at) != 0)) {
        if (crumb_is_being_purged(purges, data->name))
            return 0;
        if (worker->disk != NULL)
            crumb_offer_to_disk(worker, hash, delivery->progress.key_size, data);
    }
    const struct crumb_object *copy =
        crumb_store_offer(worker->store, &worker->policy, hash, delivery->progress.key_size, data);
    if (copy == NULL)
        return 0;
    if (crumb_prefix_index_may_want(data) && delivery->progress.key_size == data->name.size)
        crumb_prefix_index_add(&worker->plane->prefix_index, &worker->plane->key, data->name, hash);
    return copy->sum;
}

/* What is learnt from the answer, for the few breadcrumbs that have anything to learn. */
__attribute__((noinline)) static void note_answer(struct delivery *delivery,
                                                  struct crumb_breadcrumb *breadcrumb)
{
    struct crumb_worker *worker = delivery->worker;
    const struct crumb_packet *data = delivery->data;
    const struct crumb_record *out = out_record_of(breadcrumb, &delivery->from);
    if (breadcrumb->searching)
        crumb_worker_count(worker, out != NULL ? CRUMB_STAT_FORWARDED : CRUMB_STAT_SEARCH_HITS);
    if (out != NULL && breadcrumb->has_replicas)
        crumb_note_answer(worker, breadcrumb, out, data);
    /* The store ends a loop, unless its copy will be stale or there is none. */
    if (data->envelope.no_cache || ((breadcrumb->selectors & CRUMB_MUST_BE_FRESH) != 0 &&
                                    data->data.freshness_ms < CRUMB_DEAD_NONCE_MS))
        crumb_bury_nonces(worker, breadcrumb);
}

/* Serves the breadcrumbs for the first `key_size` bytes of the name, whose hash is `hash`. At the
 * whole name, the buffer's last stop, it takes the buffer if it returns true. */
static CRUMB_INLINE bool serve_key(struct delivery *delivery, uint64_t hash)
{
    struct crumb_worker *worker = delivery->worker;
    const struct crumb_packet *data = delivery->data;
    struct crumb_breadcrumb *breadcrumb =
        next_answered(delivery, crumb_breadcrumbs_chain(&worker->breadcrumbs, hash), hash);
    if (CRUMB_UNLIKELY(breadcrumb == NULL))
        return false;
    if (CRUMB_LIKELY(!delivery->progress.solicited)) {
        crumb_worker_count(worker, CRUMB_STAT_DATA_RECEIVED);
        crumb_add(&worker->lcore.stats, CRUMB_STAT_FETCHED_BYTES, (int64_t)data->wire.size);
    }
    delivery->progress.solicited = true;
    delivery->progress.placed =
        CRUMB_LIKELY(!worker->settings->places) || crumb_place(worker, breadcrumb, data);
    const uint16_t sum = keep(delivery, hash);
    do {
        struct crumb_breadcrumb *next = next_answered(
            delivery, crumb_breadcrumb_at(&worker->breadcrumbs, breadcrumb->next), hash);
        if (CRUMB_UNLIKELY(breadcrumb->searching || breadcrumb->has_replicas ||
                           (breadcrumb->selectors & CRUMB_MUST_BE_FRESH) != 0 ||
                           data->envelope.no_cache))
            note_answer(delivery, breadcrumb);
        send_down(delivery, breadcrumb, sum,
                  next == NULL && delivery->progress.key_size == data->name.size);
        crumb_erase(worker, breadcrumb);
        breadcrumb = next;
    } while (CRUMB_UNLIKELY(breadcrumb != NULL));
    return true;
}

/* For Data whose whole name has no breadcrumb. */
__attribute__((noinline)) static void finish(struct delivery *delivery, uint64_t hash)
{
    struct crumb_worker *worker = delivery->worker;
    if (!delivery->progress.solicited) {
        crumb_note_late_reply(worker, &delivery->from, delivery->data, hash);
        crumb_worker_drop(worker, delivery->buffer, CRUMB_DROP_UNSOLICITED_DATA);
        return;
    }
    /* It was asked for by a prefix. That is a request for its own name too, which the asker, who
     * now knows that name, is likely to use next. */
    crumb_store_miss(worker->store, &worker->policy, hash,
                     crumb_table_find(&worker->store->table, hash));
    keep(delivery, hash);
    rte_pktmbuf_free(delivery->buffer);
}

/* The size of the first prefix of `name` from `from_size` bytes on, a component boundary, that a
 * breadcrumb may have, with its hash. The name's own size if there is none. */
static size_t next_prefix(const struct crumb_dataplane *plane, struct crumb_bytes name,
                          size_t from_size, uint64_t *hash)
{
    const struct crumb_prefixes *prefixes = plane->prefixes;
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
static CRUMB_INLINE bool stays(struct delivery *delivery, const struct crumb_parsed *data,
                               uint64_t hash)
{
    const unsigned owner = crumb_hash_owner(hash, delivery->worker->plane->worker_count);
    if (owner == delivery->worker->lcore.index)
        return true;
    copy_progress(progress_of(delivery->buffer), &delivery->progress);
    crumb_hand_off(delivery->worker, owner, delivery->buffer, data, CRUMB_HANDOFF_REPLY);
    return false;
}

/* Returns false if the buffer has gone to the owner of a prefix. */
__attribute__((noinline)) static bool serve_prefixes(struct delivery *delivery,
                                                     const struct crumb_parsed *data)
{
    const struct crumb_bytes name = data->packet.name;
    uint16_t *key_size = &delivery->progress.key_size;
    for (;;) {
        uint64_t hash = 0;
        *key_size = (uint16_t)next_prefix(delivery->worker->plane, name, *key_size, &hash);
        if (*key_size == name.size)
            return true;
        if (!stays(delivery, data, hash))
            return false;
        serve_key(delivery, hash);
        struct crumb_bytes rest = {name.at + *key_size, name.size - *key_size};
        struct crumb_tlv component;
        crumb_tlv_next(&rest, &component);
        *key_size = (uint16_t)(name.size - rest.size);
    }
}

void crumb_serve_data(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      const struct crumb_parsed *data, bool resumed)
{
    struct delivery delivery;
    delivery.worker = worker;
    delivery.buffer = buffer;
    delivery.data = &data->packet;
    delivery.from = crumb_metadata(buffer)->face;
    if (resumed)
        copy_progress(&delivery.progress, progress_of(buffer));
    else
        memset(&delivery.progress, 0, offsetof(struct progress, served));
    if (CRUMB_PEEK(worker->plane->prefixes->count) != 0 && !serve_prefixes(&delivery, data))
        return;
    delivery.progress.key_size = (uint16_t)data->packet.name.size;
    if (stays(&delivery, data, data->hash) && CRUMB_UNLIKELY(!serve_key(&delivery, data->hash)))
        finish(&delivery, data->hash);
}

void crumb_worker_search_found(struct crumb_worker *worker, struct rte_mbuf *buffer)
{
    /* The control thread owns no name, so this hands the Data to a worker that does. */
    crumb_serve_data(worker, buffer, crumb_parsed(buffer), false);
}
