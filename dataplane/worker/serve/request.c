/* A request that the store did not answer, at the worker that owns its name: it leaves or joins a
 * breadcrumb, and is searched for or sent upward. Each request ends in exactly one of the counts
 * hits, search_hits, aggregated, forwarded and refused. */
#include "dataplane/worker/worker.h"

/* As long as NFD remembers a nonce. */
#define SPENT_NONCE_NS (6 * CRUMB_SECOND)

static uint32_t nonce_of(const struct crumb_packet *interest)
{
    uint32_t nonce;
    memcpy(&nonce, interest->interest.nonce, sizeof(nonce));
    return nonce;
}

static uint8_t nack_for(enum crumb_stat reason)
{
    switch (reason) {
    case CRUMB_DROP_LOOP:
        return CRUMB_NACK_DUPLICATE;
    case CRUMB_DROP_BREADCRUMBS_FULL:
    case CRUMB_DROP_FACE_SHARE:
        return CRUMB_NACK_CONGESTION;
    case CRUMB_DROP_NO_ROUTE:
    case CRUMB_DROP_SCOPE:
        return CRUMB_NACK_NO_ROUTE;
    default:
        return 0;
    }
}

/* Sends the request back as a Nack, or drops it if no Nack fits the reason. */
static void refuse(struct crumb_worker *worker, struct rte_mbuf *buffer,
                   const struct crumb_packet *packet, enum crumb_stat reason)
{
    crumb_worker_count(worker, CRUMB_STAT_REFUSED);
    crumb_worker_count(worker, reason);
    struct crumb_envelope envelope = crumb_reply_envelope(&packet->envelope);
    envelope.nack = nack_for(reason);
    if (envelope.nack != 0)
        crumb_worker_send(worker, &crumb_metadata(buffer)->face, packet->wire, &envelope, buffer);
    else
        rte_pktmbuf_free(buffer);
}

/* Takes `buffer`, and returns one whose Interest has a Nonce, with `packet` parsed anew. */
CRUMB_COLD static struct rte_mbuf *add_nonce(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                             struct crumb_packet *packet)
{
    struct rte_mbuf *longer = crumb_new_buffer(worker);
    if (longer != NULL) {
        uint8_t wire[CRUMB_MAX_PACKET_BYTES];
        struct crumb_writer interest = crumb_writer_on(wire, sizeof(wire));
        crumb_write_with_nonce(&interest, packet, (uint32_t)crumb_random_next(&worker->random));
        struct crumb_writer frame =
            crumb_writer_on(rte_pktmbuf_mtod(longer, void *), rte_pktmbuf_tailroom(longer));
        crumb_write_envelope(&frame, &packet->envelope, NULL, interest.size);
        crumb_write_bytes(&frame, crumb_written(&interest));
        rte_pktmbuf_append(longer, (uint16_t)frame.size);
        crumb_metadata(longer)->face = crumb_metadata(buffer)->face;
        if (interest.overflowed || crumb_parse(crumb_written(&frame), packet) != CRUMB_OK) {
            crumb_worker_drop(worker, longer, CRUMB_DROP_OVERSIZED);
            longer = NULL;
        }
    }
    rte_pktmbuf_free(buffer);
    return longer;
}

static struct crumb_spent_nonce *spent_entry(struct crumb_worker *worker, uint64_t mark)
{
    return &worker->spent_nonces[mark % CRUMB_SPENT_NONCES];
}

static bool has_nonce(const struct crumb_record *record, uint32_t nonce)
{
    while (record != NULL && record->nonce != nonce)
        record = record->next;
    return record != NULL;
}

/* The same name and nonce as before, but from another face. `breadcrumb` may be NULL. */
static bool is_loop(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                    uint64_t hash, uint32_t nonce, const struct crumb_face *face)
{
    if (breadcrumb == NULL) {
        if (worker->lcore.now_ns >= worker->spent_until_ns)
            return false;
        const struct crumb_spent_nonce *spent = spent_entry(worker, hash ^ nonce);
        return spent->mark == (hash ^ nonce) && spent->expires_ns > worker->lcore.now_ns &&
               spent->asker != crumb_face_hash(face);
    }
    const struct crumb_record *asker = crumb_record_find(&breadcrumb->askers, face);
    if (asker != NULL && asker->nonce == nonce)
        return false;
    return has_nonce(breadcrumb->askers.first, nonce) || has_nonce(breadcrumb->asked.first, nonce);
}

static void count_prefix(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                         int change)
{
    struct crumb_prefixes *prefixes = worker->plane->prefixes;
    size_t size = breadcrumb->interest.name.size;
    /* Relaxed is enough: the Data that depends on these comes only after the Interest has left. */
    __atomic_fetch_add(&prefixes->by_hash[breadcrumb->hash % CRUMB_PREFIX_HASHES], change,
                       __ATOMIC_RELAXED);
    __atomic_fetch_add(&prefixes->by_size[size % CRUMB_PREFIX_SIZES], change, __ATOMIC_RELAXED);
    __atomic_fetch_add(&prefixes->count, change, __ATOMIC_RELAXED);
}

static void count_breadcrumb(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                             int change)
{
    crumb_add(&worker->lcore.stats, CRUMB_GAUGE_BREADCRUMBS, change);
    crumb_shares_add(&worker->shares, breadcrumb->charge, change);
    if (breadcrumb->interest.interest.can_be_prefix)
        count_prefix(worker, breadcrumb, change);
}

void crumb_erase(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    count_breadcrumb(worker, breadcrumb, -1);
    crumb_breadcrumb_remove(&worker->breadcrumbs, breadcrumb);
}

static uint64_t expiry_of(const struct crumb_worker *worker, const struct crumb_packet *packet)
{
    return worker->lcore.now_ns + packet->interest.lifetime_ms * CRUMB_MS;
}

static bool add_asker(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                      const struct crumb_packet *packet, const struct crumb_face *face)
{
    struct crumb_record *asker =
        crumb_record_take(&worker->breadcrumbs, breadcrumb, &breadcrumb->askers, face);
    if (asker == NULL)
        return false;
    asker->nonce = nonce_of(packet);
    asker->expires_ns = expiry_of(worker, packet);
    asker->hit_mark = packet->envelope.hit_mark != 0 ? CRUMB_MARK_MISS : 0;
    breadcrumb->for_user |= packet->envelope.hit_mark != CRUMB_MARK_RELAYED;
    asker->token_size = packet->envelope.token_size;
    if (asker->token_size != 0)
        memcpy(asker->token, packet->envelope.token, asker->token_size);
    breadcrumb->expires_ns = CRUMB_MAX(breadcrumb->expires_ns, asker->expires_ns);
    return true;
}

/* Peers are not local, and none can hold the answer to an Interest with parameters. */
static bool is_searchable(const struct crumb_worker *worker, const struct crumb_packet *packet)
{
    const struct crumb_settings *settings = worker->settings;
    const uint8_t *hop_limit = packet->interest.hop_limit;
    return settings->domain.count > 0 && settings->search.kind != CRUMB_SEARCH_NONE &&
           settings->search.hops > 0 && !packet->interest.has_parameters &&
           (hop_limit == NULL || *hop_limit > 1) &&
           crumb_scope_of(packet->name) == CRUMB_SCOPE_GLOBAL;
}

/* The breadcrumb's own timer ends the search, so it needs nothing more of the control thread. */
static void start_search(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                         struct rte_mbuf *buffer)
{
    uint64_t now_ns = worker->lcore.now_ns;
    /* Half of the Interest's lifetime is left for the way up. */
    uint64_t time_ns =
        CRUMB_MIN(worker->settings->search.time_ns, (breadcrumb->expires_ns - now_ns) / 2);
    breadcrumb->searching = true;
    crumb_breadcrumb_set_timer(&worker->breadcrumbs, breadcrumb, now_ns + time_ns);
    crumb_metadata(buffer)->deadline_ns = now_ns + time_ns;
    crumb_hand_off(worker, worker->plane->worker_count, buffer, CRUMB_HANDOFF_SEARCH);
    crumb_worker_count(worker, CRUMB_STAT_SEARCHES);
}

static void start(struct crumb_worker *worker, struct rte_mbuf *buffer,
                  const struct crumb_packet *packet, uint64_t hash)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    struct crumb_charge charge =
        crumb_charge_for(&worker->shares, &worker->breadcrumbs, packet, face);
    if (crumb_shares_spent(&worker->shares, &worker->breadcrumbs, charge,
                           worker->settings->guard.face_share) ||
        crumb_shares_crowded(&worker->breadcrumbs, hash, packet, face)) {
        refuse(worker, buffer, packet, CRUMB_DROP_FACE_SHARE);
        return;
    }
    struct crumb_breadcrumb *breadcrumb =
        crumb_breadcrumb_add(&worker->breadcrumbs, hash, packet, expiry_of(worker, packet));
    if (breadcrumb == NULL) {
        refuse(worker, buffer, packet, CRUMB_DROP_BREADCRUMBS_FULL);
        return;
    }
    breadcrumb->charge = charge;
    count_breadcrumb(worker, breadcrumb, 1);
    add_asker(worker, breadcrumb, packet, face); /* the first always has room */

    if (is_searchable(worker, packet)) {
        if (!crumb_control_is_behind(worker)) {
            start_search(worker, breadcrumb, buffer);
            return;
        }
        crumb_worker_count(worker, CRUMB_STAT_SEARCHES_SKIPPED);
    }
    enum crumb_stat verdict = crumb_go_upward(worker, breadcrumb, packet, face, buffer);
    if (verdict == CRUMB_OK) {
        crumb_worker_count(worker, CRUMB_STAT_FORWARDED);
    } else {
        crumb_erase(worker, breadcrumb);
        refuse(worker, buffer, packet, verdict);
    }
}

/* Whether an upstream still holds an Interest of ours for this breadcrumb. */
static bool is_pending(const struct crumb_breadcrumb *breadcrumb, uint64_t now_ns)
{
    const struct crumb_record *asked = breadcrumb->asked.first;
    while (asked != NULL && (asked->nack != 0 || asked->expires_ns <= now_ns))
        asked = asked->next;
    return asked != NULL;
}

static void join(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 struct rte_mbuf *buffer, const struct crumb_packet *packet)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    uint64_t now_ns = worker->lcore.now_ns;
    uint32_t askers_before = breadcrumb->askers.count;
    if (!add_asker(worker, breadcrumb, packet, face)) {
        refuse(worker, buffer, packet, CRUMB_DROP_BREADCRUMBS_FULL);
        return;
    }
    bool retransmitted = breadcrumb->askers.count == askers_before &&
                         now_ns - breadcrumb->sent_ns >= CRUMB_SUPPRESSION_MS * CRUMB_MS;
    /* The upstream that was asked may be gone, and its successor knows nothing of the Interest. */
    bool rerouted = worker->settings->routes_changed_ns > breadcrumb->sent_ns;
    if (!breadcrumb->searching && (retransmitted || rerouted || !is_pending(breadcrumb, now_ns)) &&
        crumb_go_upward(worker, breadcrumb, packet, face, buffer) == CRUMB_OK) {
        crumb_worker_count(worker, CRUMB_STAT_FORWARDED);
        return;
    }
    crumb_worker_count(worker, CRUMB_STAT_AGGREGATED);
    rte_pktmbuf_free(buffer);
}

void crumb_handle_miss(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       struct crumb_packet *packet, uint64_t hash)
{
    /* The Data may have come since the first look. */
    const uint32_t slot = crumb_table_find(&worker->store->table, hash);
    if (slot != CRUMB_NO_SLOT && crumb_answer_from_store(worker, buffer, packet, hash, slot)) {
        crumb_worker_count(worker, CRUMB_STAT_HITS);
        return;
    }
    crumb_store_miss(worker->store, &worker->policy, hash, slot);
    if (CRUMB_UNLIKELY(packet->interest.nonce == NULL)) {
        buffer = add_nonce(worker, buffer, packet);
        if (buffer == NULL) {
            crumb_worker_count(worker, CRUMB_STAT_REFUSED);
            return;
        }
    }
    struct crumb_breadcrumb *breadcrumb = crumb_breadcrumb_find(&worker->breadcrumbs, hash, packet);
    if (is_loop(worker, breadcrumb, hash, nonce_of(packet), &crumb_metadata(buffer)->face))
        refuse(worker, buffer, packet, CRUMB_DROP_LOOP);
    else if (breadcrumb != NULL)
        join(worker, breadcrumb, buffer, packet);
    else
        start(worker, buffer, packet, hash);
}

static void end_search(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       enum crumb_stat how)
{
    crumb_worker_count(worker, how);
    breadcrumb->searching = false;
    enum crumb_stat verdict =
        crumb_go_upward(worker, breadcrumb, &breadcrumb->interest, NULL, NULL);
    if (verdict == CRUMB_OK) {
        crumb_worker_count(worker, CRUMB_STAT_FORWARDED);
        return;
    }
    crumb_worker_count(worker, CRUMB_STAT_REFUSED);
    crumb_worker_count(worker, verdict);
    crumb_nack_askers(worker, breadcrumb, CRUMB_NACK_NO_ROUTE);
}

void crumb_worker_search_failed(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                const struct crumb_packet *interest)
{
    const struct crumb_dataplane *plane = worker->plane;
    unsigned owner = crumb_hash_owner(crumb_hash(&plane->key, interest->name), plane->worker_count);
    crumb_hand_off(worker, owner, buffer, CRUMB_HANDOFF_SEARCH_FAILED);
}

void crumb_handle_failed_search(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                const struct crumb_packet *packet, uint64_t hash)
{
    struct crumb_breadcrumb *breadcrumb = crumb_breadcrumb_find(&worker->breadcrumbs, hash, packet);
    /* The nonce tells this search from an earlier one for the same name. */
    if (breadcrumb == NULL || !breadcrumb->searching || packet->interest.nonce == NULL ||
        nonce_of(packet) != nonce_of(&breadcrumb->interest)) {
        crumb_worker_drop(worker, buffer, CRUMB_DROP_LATE_WALKER);
        return;
    }
    rte_pktmbuf_free(buffer);
    end_search(worker, breadcrumb, CRUMB_STAT_SEARCHES_ENDED);
}

static void expire(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    worker->spent_until_ns = worker->lcore.now_ns + SPENT_NONCE_NS;
    for (const struct crumb_record *asker = breadcrumb->askers.first; asker != NULL;
         asker = asker->next) {
        uint64_t mark = breadcrumb->hash ^ asker->nonce;
        *spent_entry(worker, mark) =
            (struct crumb_spent_nonce){mark, crumb_face_hash(&asker->face), worker->spent_until_ns};
    }
    crumb_worker_count(worker, CRUMB_STAT_EXPIRED);
    crumb_erase(worker, breadcrumb);
}

unsigned crumb_run_timers(struct crumb_worker *worker)
{
    uint64_t now_ns = worker->lcore.now_ns;
    unsigned done = 0;
    for (; done < 2 * CRUMB_BURST; done++) {
        struct crumb_breadcrumb *breadcrumb = crumb_breadcrumbs_due(&worker->breadcrumbs, now_ns);
        if (breadcrumb == NULL)
            break;
        if (breadcrumb->searching)
            end_search(worker, breadcrumb, CRUMB_STAT_SEARCHES_TIMED_OUT);
        else if (breadcrumb->expires_ns >
                 now_ns) /* an upstream is overdue, or a later asker waits */
            crumb_review(worker, breadcrumb);
        else
            expire(worker, breadcrumb);
    }
    return done;
}
