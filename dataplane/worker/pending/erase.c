#include "erase.h"
#include "dataplane/worker/output/send.h"

void crumb_count_prefix(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                        int change)
{
    struct crumb_prefixes *prefixes = worker->plane->prefixes;
    /* Relaxed is enough: the Data that depends on these comes only after the Interest has left. */
    __atomic_fetch_add(&prefixes->by_hash[breadcrumb->hash % CRUMB_PREFIX_HASHES], change,
                       __ATOMIC_RELAXED);
    __atomic_fetch_add(&prefixes->by_size[breadcrumb->name_size % CRUMB_PREFIX_SIZES], change,
                       __ATOMIC_RELAXED);
    __atomic_fetch_add(&prefixes->count, change, __ATOMIC_RELAXED);
}

void crumb_bury_nonces(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    /* A nonce that never left cannot come round. */
    for (const struct crumb_record *in = &breadcrumb->in; in != NULL && breadcrumb->out_count > 0;
         in = in->next)
        crumb_dead_nonce_add(&worker->dead_nonces, breadcrumb->hash, in->nonce, &in->face,
                             worker->lcore.now_ns);
}

void crumb_nack_asker(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                      struct crumb_record *in, uint8_t reason, const struct crumb_face *from)
{
    if (in->expires_ns < worker->lcore.now_ns || (in->face.flags & CRUMB_FACE_GROUP) != 0)
        return;
    in->expires_ns = 0;
    struct crumb_packet interest;
    crumb_breadcrumb_interest(breadcrumb, &interest);
    struct crumb_envelope envelope = {
        .token = crumb_record_token(in), .token_size = in->token_size, .nack = reason};
    /* Each asker knows its Nack by the nonce that it last sent. */
    uint8_t *nonce = breadcrumb->wire + (interest.interest.nonce - breadcrumb->wire);
    const uint32_t first_nonce = crumb_load32(nonce);
    memcpy(nonce, &in->nonce, sizeof(in->nonce));
    if (from != NULL)
        crumb_forward(worker, from, &in->face, interest.wire, 0, &envelope, NULL);
    else
        crumb_worker_send(worker, &in->face, interest.wire, &envelope, NULL);
    memcpy(nonce, &first_nonce, sizeof(first_nonce));
}

void crumb_nack_askers(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       uint8_t reason, const struct crumb_face *from)
{
    struct crumb_record *in = &breadcrumb->in;
    do
        crumb_nack_asker(worker, breadcrumb, in, reason, from);
    while ((in = in->next) != NULL);
    crumb_bury_nonces(worker, breadcrumb);
    crumb_erase(worker, breadcrumb);
}
