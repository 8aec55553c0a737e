#include "hit.h"

struct crumb_found crumb_find_longer(const struct crumb_worker *worker,
                                     const struct crumb_packet *interest, uint64_t *hash)
{
    *hash = CRUMB_PEEK(*crumb_prefix_entry(&worker->plane->prefix_index, *hash));
    const struct crumb_store *store = crumb_store_of(worker->plane, *hash);
    const struct crumb_found found =
        crumb_found_at(store, *hash != 0 ? crumb_table_find(&store->table, *hash) : CRUMB_NO_SLOT);
    if (found.object == NULL || interest->interest.digest != NULL ||
        !crumb_bytes_start_with(crumb_object_key(found.object), interest->name) ||
        !crumb_object_suits(found.object, true, interest->interest.must_be_fresh,
                            worker->lcore.now_ns))
        return (struct crumb_found){0};
    return found;
}

void crumb_send_object(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       const struct crumb_envelope *asked, const struct crumb_object *object)
{
    struct crumb_envelope envelope = crumb_reply_envelope(asked);
    envelope.hit_mark = asked->hit_mark != 0 ? CRUMB_MARK_HIT : 0;
    crumb_forward(worker, NULL, &crumb_metadata(buffer)->face, crumb_object_bytes(object),
                  object->sum, &envelope, buffer);
}
