#include "upward.h"
#include "dataplane/worker/output/send.h"
#include "dataplane/worker/upstream/health/silence.h"
#include "select.h"

static CRUMB_INLINE uint8_t hit_mark_for(const struct crumb_settings *settings,
                                         const struct crumb_breadcrumb *breadcrumb,
                                         const struct crumb_next_hops *hops)
{
    if (CRUMB_UNLIKELY(settings->places) && crumb_placement_marks(&settings->placement))
        return crumb_placement_mark(&settings->placement, breadcrumb->highest_mark);
    return hops != NULL && hops->route->replicas != NULL &&
                   hops->route->select.kind == CRUMB_SELECT_WINNER
               ? CRUMB_MARK_ASK
               : 0;
}

__attribute__((noinline)) static void send_any(struct crumb_worker *worker,
                                               const struct crumb_breadcrumb *breadcrumb,
                                               const struct crumb_request *request,
                                               const struct crumb_next_hops *hops,
                                               const struct crumb_face *to)
{
    const struct crumb_packet *interest = request->interest;
    struct crumb_envelope envelope = {.congestion_mark = interest->envelope.congestion_mark,
                                      .hit_mark = hit_mark_for(worker->settings, breadcrumb, hops)};
    struct crumb_interest_changes changes = crumb_no_changes(&interest->interest);
    changes.without_hint = hops != NULL && hops->without_hint;
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_bytes wire = interest->wire;
    if (changes.hop_limit > 0 || changes.without_hint) {
        struct crumb_writer writer = crumb_writer_on(storage, sizeof(storage));
        changes.hop_limit -= changes.hop_limit > 0;
        crumb_write_changed(&writer, interest, &changes);
        wire = crumb_written(&writer);
    }
    crumb_forward(worker, request->from, to, wire, 0, &envelope, request->buffer);
}

bool crumb_ask(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
               const struct crumb_request *request, const struct crumb_next_hops *hops,
               const struct crumb_face *to)
{
    const struct crumb_packet *interest = request->interest;
    struct rte_mbuf *buffer = request->buffer;
    if (crumb_breadcrumb_note_out(&worker->breadcrumbs, breadcrumb, interest, to,
                                  worker->lcore.now_ns) == NULL)
        return false;
    if (CRUMB_UNLIKELY(
            buffer == NULL || interest->interest.hint.size > 0 ||
            interest->envelope.congestion_mark != 0 ||
            hit_mark_for(worker->settings, breadcrumb, hops) != 0 ||
            !crumb_can_send_in_place(buffer, interest->wire.at, interest->wire.size, 0, to))) {
        send_any(worker, breadcrumb, request, hops, to);
        return true;
    }
    if (interest->interest.hop_limit != NULL)
        --*(uint8_t *)interest->interest.hop_limit;
    crumb_metadata(buffer)->face = *to;
    crumb_send_in_place(worker, buffer, interest->wire.at, interest->wire.size, 0, 0, 0);
    return true;
}

/* After the first trip: an upstream that has not been asked, or else the one that was asked longest
 * ago. One that has Nacked comes last. */
static unsigned choose_again(struct crumb_worker *worker, struct crumb_next_hops hops,
                             struct crumb_breadcrumb *breadcrumb)
{
    unsigned alive = hops.allowed & ~crumb_upstreams_from(hops.route, CRUMB_UPSTREAM_DOWN);
    hops.allowed = alive != 0 ? alive : hops.allowed;
    unsigned unasked = crumb_unasked(&hops, breadcrumb);
    if (unasked != 0)
        return crumb_select_among(worker, hops.route, unasked, crumb_breadcrumb_name(breadcrumb));
    unsigned chosen = 0;
    uint64_t best = UINT64_MAX;
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        int via = crumb_route_find(hops.route, &out->face);
        uint64_t order = (uint64_t)(out->nack != 0) << 63 | out->sent_ns;
        if (via >= 0 && (hops.allowed >> via & 1) != 0 && order < best) {
            best = order;
            chosen = (unsigned)via;
        }
    }
    return chosen;
}

bool crumb_multicast(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                     const struct crumb_request *request, const struct crumb_next_hops *hops,
                     bool repeats)
{
    /* The Interest lies in the buffer, so every upstream gets a copy. */
    const struct crumb_request copy = {request->interest, request->from, NULL};
    bool sent = false;
    for (const struct crumb_route *part = hops->route; part != NULL; part = part->more) {
        for (const struct crumb_face *to = part->via; to < part->via + part->via_count; to++) {
            const struct crumb_record *out = crumb_record_find(crumb_out_records(breadcrumb), to);
            if (!crumb_may_go(request->interest, request->from, to) ||
                (out != NULL &&
                 (!repeats || worker->lcore.now_ns - out->sent_ns < CRUMB_SUPPRESSION_NS)))
                continue;
            if (crumb_ask(worker, breadcrumb, &copy, hops, to))
                sent = true;
            else
                crumb_worker_count(worker, CRUMB_DROP_BREADCRUMBS_FULL);
        }
    }
    if (sent)
        rte_pktmbuf_free(request->buffer);
    return sent;
}

__attribute__((noinline)) static bool go_by_choice(struct crumb_worker *worker,
                                                   struct crumb_breadcrumb *breadcrumb,
                                                   const struct crumb_request *request,
                                                   const struct crumb_next_hops *hops)
{
    const struct crumb_route *route = hops->route;
    struct crumb_choice choice = {0};
    breadcrumb->has_replicas = route->replicas != NULL && !crumb_is_multicast(route);
    if (crumb_is_multicast(route))
        return crumb_multicast(worker, breadcrumb, request, hops, true);
    if (breadcrumb->out_count == 0)
        choice = crumb_select_first(worker, hops, request->interest);
    else
        choice.via = choose_again(worker, *hops, breadcrumb);
    if (choice.copies == 0)
        return crumb_ask(worker, breadcrumb, request, hops, &route->via[choice.via]);
    /* The Interest lies in the buffer, so every upstream gets a copy. */
    const struct crumb_request copy = {request->interest, request->from, NULL};
    if (!crumb_ask(worker, breadcrumb, &copy, hops, &route->via[choice.via]))
        return false;
    for (unsigned copies = choice.copies; copies != 0; copies &= copies - 1) {
        if (!crumb_ask(worker, breadcrumb, &copy, hops, &route->via[__builtin_ctz(copies)]))
            crumb_worker_count(worker, CRUMB_DROP_BREADCRUMBS_FULL);
    }
    rte_pktmbuf_free(request->buffer);
    return true;
}

/* For a request that is sent again, or to an upstream that is in doubt. Its answer is noted. */
__attribute__((noinline)) static bool go_to_sole_upstream(struct crumb_worker *worker,
                                                          struct crumb_breadcrumb *breadcrumb,
                                                          const struct crumb_request *request,
                                                          const struct crumb_next_hops *hops)
{
    const struct crumb_face *to = &hops->route->via[0];
    const struct crumb_record *out = crumb_record_find(crumb_out_records(breadcrumb), to);
    if (out != NULL && out->nack == 0)
        crumb_note_silence(worker, hops->route);
    breadcrumb->has_replicas = true;
    return crumb_ask(worker, breadcrumb, request, hops, to);
}

bool crumb_go_upward(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                     const struct crumb_request *request, const struct crumb_next_hops *hops)
{
    if (CRUMB_UNLIKELY(hops->route->via_count > 1 || breadcrumb->out_count > 0 ||
                       CRUMB_PEEK(hops->route->silence.misses) != 0))
        return crumb_route_has_sole_upstream(hops->route)
                   ? go_to_sole_upstream(worker, breadcrumb, request, hops)
                   : go_by_choice(worker, breadcrumb, request, hops);
    return crumb_ask(worker, breadcrumb, request, hops, &hops->route->via[0]);
}
