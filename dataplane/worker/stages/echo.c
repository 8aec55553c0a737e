#include "echo.h"
#include "dataplane/worker/output/handoff.h"
#include "dataplane/worker/upstream/health/silence.h"

/* To answer a challenge is to accept any amount of Data from its sender. A forger could draw one
 * from any router, so only those that this one asks are answered. */
static bool may_lift_limit(const struct crumb_worker *worker, const struct crumb_face *face)
{
    const struct crumb_guard *screen = worker->settings->screen;
    return screen == NULL || (face->flags & CRUMB_FACE_UPWARD_ONLY) != 0 ||
           crumb_guard_has_neighbour(screen, face);
}

static bool is_proof(struct crumb_worker *worker, const struct crumb_face *face,
                     const struct crumb_packet *packet)
{
    if (worker->settings->screen == NULL ||
        !crumb_challenge_take_echo(&worker->plane->sources, face, packet->name,
                                   worker->lcore.now_ns))
        return false;
    crumb_worker_count(worker, CRUMB_STAT_PROOFS);
    return true;
}

bool crumb_take_echo(struct crumb_worker *worker, struct rte_mbuf *buffer,
                     const struct crumb_packet *packet)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    if (packet->kind > CRUMB_NACK)
        return false;
    const bool is_challenge = crumb_is_challenge(packet->name);
    if (!is_challenge && !crumb_is_probe(packet->name))
        return false;
    if (packet->kind == CRUMB_INTEREST && is_challenge && !may_lift_limit(worker, face)) {
        crumb_worker_drop(worker, buffer, CRUMB_DROP_SCOPE);
    } else if (packet->kind == CRUMB_INTEREST) {
        struct crumb_envelope envelope = crumb_reply_envelope(&packet->envelope);
        envelope.nack = CRUMB_NACK_NO_ROUTE;
        crumb_worker_send(worker, face, packet->wire, &envelope, buffer);
    } else if (is_challenge ? packet->kind == CRUMB_NACK && is_proof(worker, face, packet)
                            : crumb_take_probe_reply(worker, face, packet->name)) {
        rte_pktmbuf_free(buffer);
    } else {
        crumb_worker_drop(worker, buffer,
                          packet->kind == CRUMB_NACK ? CRUMB_DROP_UNSOLICITED_NACK
                                                     : CRUMB_DROP_UNSOLICITED_DATA);
    }
    return true;
}
