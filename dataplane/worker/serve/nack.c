#include "nack.h"
#include "dataplane/worker/pending/review.h"
#include "dataplane/worker/upstream/health/health.h"

void crumb_serve_nack(struct crumb_worker *worker, struct rte_mbuf *buffer,
                      const struct crumb_parsed *nack)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    const uint8_t *nonce = nack->packet.interest.nonce;
    for (struct crumb_breadcrumb *breadcrumb =
             crumb_breadcrumbs_chain(&worker->breadcrumbs, nack->hash);
         breadcrumb != NULL && nonce != NULL;
         breadcrumb = crumb_breadcrumb_at(&worker->breadcrumbs, breadcrumb->next)) {
        /* One neighbour's Nack does not speak for a multicast group, so the face is an exact match.
         * The hint need not be one, since the producer's network takes it off. */
        struct crumb_record *out = crumb_record_find(crumb_out_records(breadcrumb), face);
        if (breadcrumb->hash != nack->hash || out == NULL || out->nonce != crumb_load32(nonce) ||
            !crumb_breadcrumb_is_for(breadcrumb, &nack->packet, false))
            continue;
        crumb_worker_count(worker, CRUMB_STAT_NACKS_RECEIVED);
        out->nack = nack->packet.envelope.nack;
        rte_pktmbuf_free(buffer);
        crumb_follow_nack(worker, breadcrumb, out);
        return;
    }
    crumb_note_late_reply(worker, face, &nack->packet, nack->hash);
    crumb_worker_drop(worker, buffer, CRUMB_DROP_UNSOLICITED_NACK);
}
