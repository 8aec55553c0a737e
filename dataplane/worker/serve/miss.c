#include "miss.h"
#include "dataplane/worker/disk/reads.h"
#include "dataplane/worker/pending/erase.h"
#include "dataplane/worker/pending/review.h"
#include "dataplane/worker/pending/search.h"
#include "hit.h"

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
CRUMB_COLD static void refuse(struct crumb_worker *worker, struct rte_mbuf *buffer,
                              const struct crumb_packet *packet, enum crumb_stat reason)
{
    crumb_worker_count(worker, CRUMB_STAT_REFUSED);
    crumb_worker_count(worker, reason);
    struct crumb_envelope envelope = crumb_reply_envelope(&packet->envelope);
    envelope.nack = nack_for(reason);
    if (envelope.nack != 0 && (crumb_metadata(buffer)->face.flags & CRUMB_FACE_GROUP) == 0)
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
        struct crumb_interest_changes changes = crumb_no_changes(&packet->interest);
        changes.nonce = (uint32_t)crumb_random_next(&worker->random);
        crumb_write_changed(&interest, packet, &changes);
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

static bool has_nonce(const struct crumb_record *record, uint32_t nonce)
{
    while (record != NULL && record->nonce != nonce)
        record = record->next;
    return record != NULL;
}

/* The same name and nonce as before, but from another face. `breadcrumb` may be NULL. */
static CRUMB_INLINE bool is_loop(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                                 const struct crumb_parsed *interest, const struct crumb_face *face)
{
    const uint32_t nonce = crumb_load32(interest->packet.interest.nonce);
    if (CRUMB_UNLIKELY(breadcrumb != NULL)) {
        const struct crumb_record *own = crumb_record_find(&breadcrumb->in, face);
        if (own != NULL && own->nonce == nonce)
            return false;
        if (has_nonce(&breadcrumb->in, nonce) || has_nonce(crumb_out_records(breadcrumb), nonce))
            return true;
    }
    return crumb_dead_nonce_loops(&worker->dead_nonces, interest->hash, nonce, face,
                                  worker->lcore.now_ns);
}

/* Multicast makes duplicates as a matter of course, so it Nacks none. */
CRUMB_COLD static void end_loop(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                const struct crumb_packet *interest)
{
    if (!crumb_is_multicast(
            crumb_routes_match(worker->settings->routes, interest->name, SIZE_MAX))) {
        refuse(worker, buffer, interest, CRUMB_DROP_LOOP);
        return;
    }
    crumb_worker_count(worker, CRUMB_STAT_REFUSED);
    crumb_worker_drop(worker, buffer, CRUMB_DROP_LOOP);
}

static CRUMB_INLINE bool names_next_hop(const struct crumb_worker *worker,
                                        const struct crumb_request *request)
{
    return CRUMB_UNLIKELY(request->interest->envelope.next_hop_face_id != 0) &&
           crumb_has_local_fields(worker->settings, request->from);
}

/* For an Interest with a NextHopFaceId, which passes over routes and suppression. */
CRUMB_COLD static enum crumb_stat go_to_named_hop(struct crumb_worker *worker,
                                                  struct crumb_breadcrumb *breadcrumb,
                                                  const struct crumb_request *request)
{
    const uint8_t *hop_limit = request->interest->interest.hop_limit;
    struct crumb_face to;
    if (!crumb_face_of_id(worker->settings->faces, request->interest->envelope.next_hop_face_id,
                          &to))
        return CRUMB_DROP_NO_ROUTE;
    if (crumb_scope_of(request->interest->name) == CRUMB_SCOPE_HOST &&
        (to.flags & CRUMB_FACE_LOCAL) == 0)
        return CRUMB_DROP_SCOPE;
    if (hop_limit != NULL && *hop_limit <= 1 && (to.flags & CRUMB_FACE_LOCAL) == 0)
        return CRUMB_DROP_HOP_LIMIT;
    breadcrumb->pinned |= breadcrumb->out_count == 0 && !breadcrumb->searching;
    return crumb_ask(worker, breadcrumb, request, NULL, &to) ? CRUMB_OK
                                                             : CRUMB_DROP_BREADCRUMBS_FULL;
}

/* Sends a new breadcrumb's request on its way: to the disk, the domain, or upward. Returns
 * CRUMB_OK, having taken the buffer and counted the request, or why there is no way. */
static CRUMB_INLINE enum crumb_stat take_first_step(struct crumb_worker *worker,
                                                    struct crumb_breadcrumb *breadcrumb,
                                                    struct rte_mbuf *buffer,
                                                    const struct crumb_parsed *interest)
{
    const struct crumb_request request = {&interest->packet, &breadcrumb->in.face, buffer};
    if (names_next_hop(worker, &request)) {
        const enum crumb_stat verdict = go_to_named_hop(worker, breadcrumb, &request);
        crumb_add(&worker->lcore.stats, CRUMB_STAT_FORWARDED, verdict == CRUMB_OK);
        return verdict;
    }
    if (CRUMB_UNLIKELY(worker->disk != NULL) && crumb_start_read(worker, breadcrumb, buffer))
        return CRUMB_OK;
    struct crumb_next_hops hops;
    const enum crumb_stat verdict = crumb_find_next_hops(worker->settings->routes, request.interest,
                                                         request.from, false, &hops);
    if (crumb_has_domain(worker->settings) && !crumb_is_multicast(hops.route) &&
        crumb_start_search(worker, breadcrumb, buffer, interest))
        return CRUMB_OK;
    if (CRUMB_UNLIKELY(verdict != CRUMB_OK)) {
        if (!crumb_is_multicast(hops.route))
            return verdict;
        /* The only member of a group waits for the next to join. */
        crumb_worker_count(worker, CRUMB_STAT_REFUSED);
        crumb_worker_drop(worker, buffer, verdict);
        return CRUMB_OK;
    }
    crumb_go_upward(worker, breadcrumb, &request, &hops); /* the first upstream always has room */
    if (CRUMB_UNLIKELY(breadcrumb->has_replicas))
        crumb_await(worker, breadcrumb, hops.route);
    crumb_worker_count(worker, CRUMB_STAT_FORWARDED);
    return CRUMB_OK;
}

static CRUMB_INLINE void start(struct crumb_worker *worker, struct rte_mbuf *buffer,
                               const struct crumb_parsed *interest)
{
    const struct crumb_packet *packet = &interest->packet;
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    struct crumb_breadcrumbs *table = &worker->breadcrumbs;
    const struct crumb_charge charge = crumb_charge_for(&worker->shares, table, packet, face);
    if (CRUMB_UNLIKELY(crumb_shares_spent(&worker->shares, table, charge,
                                          worker->settings->guard.face_share) ||
                       crumb_shares_crowded(table, interest->hash, packet, face))) {
        refuse(worker, buffer, packet, CRUMB_DROP_FACE_SHARE);
        return;
    }
    struct crumb_breadcrumb *breadcrumb =
        crumb_breadcrumb_add(table, interest->hash, packet, face, worker->lcore.now_ns);
    if (CRUMB_UNLIKELY(breadcrumb == NULL)) {
        refuse(worker, buffer, packet, CRUMB_DROP_BREADCRUMBS_FULL);
        return;
    }
    breadcrumb->charge = charge;
    crumb_count_breadcrumb(worker, breadcrumb, 1);
    const enum crumb_stat verdict = take_first_step(worker, breadcrumb, buffer, interest);
    if (CRUMB_UNLIKELY(verdict != CRUMB_OK)) {
        crumb_erase(worker, breadcrumb);
        refuse(worker, buffer, packet, verdict);
    }
}

/* Whether the Interests that upstreams hold do not do for a later asker: its own lives longer or
 * may travel further, or it is one of those upstreams itself. Of askers with one lifetime, each
 * outlives the one before; that counts once it comes to a quarter of the lifetime. */
static bool needs_own_trip(struct crumb_breadcrumb *breadcrumb, const struct crumb_record *in,
                           const struct crumb_asked *asked, uint64_t now_ns)
{
    const uint64_t lifetime_ns = in->expires_ns - now_ns;
    return lifetime_ns > asked->lifetime_ns ||
           in->expires_ns > asked->lapses_ns + lifetime_ns / 4 ||
           (in->hop_limit != 0 ? in->hop_limit : UINT8_MAX + 1U) > asked->hop_limit ||
           crumb_record_find(crumb_out_records(breadcrumb), &in->face) != NULL;
}

/* Whether no upstream is left for the breadcrumb's first asker either. */
static bool is_stranded(const struct crumb_worker *worker,
                        const struct crumb_breadcrumb *breadcrumb)
{
    struct crumb_packet first;
    struct crumb_next_hops hops;
    crumb_breadcrumb_interest(breadcrumb, &first);
    return !breadcrumb->pinned &&
           crumb_find_next_hops(worker->settings->routes, &first, &breadcrumb->in.face,
                                breadcrumb->by_name, &hops) == CRUMB_DROP_NO_ROUTE &&
           !crumb_is_multicast(hops.route);
}

/* Sends a joining request upward if that is called for now, or else gives it a later turn. Returns
 * its outcome: CRUMB_STAT_FORWARDED, having taken the buffer; CRUMB_STAT_AGGREGATED; or a drop. */
static enum crumb_stat take_next_step(struct crumb_worker *worker,
                                      struct crumb_breadcrumb *breadcrumb, struct crumb_record *in,
                                      const struct crumb_request *request, bool retransmitted)
{
    const uint64_t now_ns = worker->lcore.now_ns;
    if (names_next_hop(worker, request)) {
        const enum crumb_stat verdict = go_to_named_hop(worker, breadcrumb, request);
        return verdict == CRUMB_OK ? CRUMB_STAT_FORWARDED : verdict;
    }
    in->turn = CRUMB_TURN_ON_LAPSE;
    if (breadcrumb->searching)
        return CRUMB_STAT_AGGREGATED;
    struct crumb_next_hops hops;
    const enum crumb_stat verdict = crumb_find_next_hops(
        worker->settings->routes, request->interest, request->from, breadcrumb->by_name, &hops);
    if (verdict != CRUMB_OK) {
        in->turn = CRUMB_TURN_TAKEN;
        return is_stranded(worker, breadcrumb) ? verdict : CRUMB_STAT_AGGREGATED;
    }
    const struct crumb_asked asked = crumb_asked_of(breadcrumb);
    const bool needed = needs_own_trip(breadcrumb, in, &asked, now_ns);
    /* After a change of routes the upstream that was asked may be gone, and its successor knows
     * nothing of the Interest. */
    const bool at_once = asked.lapses_ns <= now_ns ||
                         worker->settings->routes_changed_ns > asked.sent_ns ||
                         crumb_is_multicast(hops.route);
    if ((at_once ||
         ((needed || retransmitted) && now_ns - asked.sent_ns >= CRUMB_SUPPRESSION_NS)) &&
        crumb_go_upward(worker, breadcrumb, request, &hops)) {
        in->turn = CRUMB_TURN_TAKEN;
        breadcrumb->pinned = false;
        crumb_await(worker, breadcrumb, hops.route);
        return CRUMB_STAT_FORWARDED;
    }
    if (needed)
        in->turn = CRUMB_TURN_SOON;
    const uint64_t turn_ns = crumb_turn_ns(in, &asked);
    if (turn_ns < breadcrumb->timer.due_ns)
        crumb_timer_set(&worker->breadcrumbs.timers, &breadcrumb->timer, turn_ns);
    return CRUMB_STAT_AGGREGATED;
}

__attribute__((noinline)) static void join(struct crumb_worker *worker,
                                           struct crumb_breadcrumb *breadcrumb,
                                           struct rte_mbuf *buffer,
                                           const struct crumb_packet *interest)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    const struct crumb_record *earlier = crumb_record_find(&breadcrumb->in, face);
    /* Its earlier Interest may still be on its way round. */
    if (earlier != NULL && earlier->nonce != crumb_load32(interest->interest.nonce))
        crumb_dead_nonce_add(&worker->dead_nonces, breadcrumb->hash, earlier->nonce, face,
                             worker->lcore.now_ns);
    struct crumb_record *in = crumb_breadcrumb_note_in(&worker->breadcrumbs, breadcrumb, interest,
                                                       face, worker->lcore.now_ns);
    if (in == NULL) {
        refuse(worker, buffer, interest, CRUMB_DROP_BREADCRUMBS_FULL);
        return;
    }
    const struct crumb_request request = {interest, &in->face, buffer};
    const enum crumb_stat outcome =
        take_next_step(worker, breadcrumb, in, &request, earlier != NULL);
    if (outcome == CRUMB_STAT_FORWARDED || outcome == CRUMB_STAT_AGGREGATED) {
        crumb_worker_count(worker, outcome);
        rte_pktmbuf_free(outcome == CRUMB_STAT_AGGREGATED ? buffer : NULL);
    } else {
        in->expires_ns = 0;
        refuse(worker, buffer, interest, outcome);
    }
}

/* The Data may have come since the look-up, or be stored under a longer name. */
__attribute__((noinline)) static bool serve_after_all(struct crumb_worker *worker,
                                                      struct rte_mbuf *buffer,
                                                      const struct crumb_parsed *interest,
                                                      uint32_t slot)
{
    if (worker->settings->store.serves_nothing)
        return false;
    struct crumb_found found = crumb_found_at(worker->store, slot);
    if (found.object != NULL && crumb_serve_hit(worker, buffer, interest, &found))
        return true;
    if (!interest->packet.interest.can_be_prefix)
        return false;
    uint64_t hash = interest->hash;
    found = crumb_find_longer(worker, &interest->packet, &hash);
    return found.object != NULL &&
           crumb_serve_object(worker, buffer, &interest->packet, &found, hash);
}

void crumb_serve_miss(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      struct crumb_parsed *interest)
{
    struct crumb_packet *packet = &interest->packet;
    const uint32_t slot = crumb_table_find(&worker->store->table, interest->hash);
    if (CRUMB_UNLIKELY(crumb_store_object(worker->store, slot) != NULL ||
                       packet->interest.can_be_prefix) &&
        serve_after_all(worker, buffer, interest, slot))
        return;
    crumb_store_miss(worker->store, &worker->policy, interest->hash, slot);
    if (CRUMB_UNLIKELY(packet->interest.nonce == NULL) &&
        (buffer = add_nonce(worker, buffer, packet)) == NULL) {
        crumb_worker_count(worker, CRUMB_STAT_REFUSED);
        return;
    }
    struct crumb_breadcrumb *breadcrumb =
        crumb_breadcrumb_find(&worker->breadcrumbs, interest->hash, packet);
    if (CRUMB_UNLIKELY(is_loop(worker, breadcrumb, interest, &crumb_metadata(buffer)->face)))
        end_loop(worker, buffer, packet);
    else if (breadcrumb != NULL)
        join(worker, breadcrumb, buffer, packet);
    else
        start(worker, buffer, interest);
}
