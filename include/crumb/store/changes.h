/* Changes to a store that no request causes: a purge, and the return of counters after a restart.
 * For the store's owner. */
#pragma once

#include <crumb/store/store.h>

/* The whole name of the object's Data, which may be longer than its key. */
static inline struct crumb_bytes crumb_object_name(const struct crumb_object *object)
{
    struct crumb_packet data;
    if (object->longer && crumb_parse(crumb_object_bytes(object), &data) == CRUMB_OK)
        return data.name;
    return crumb_object_key(object);
}

/* The counter in a word. Under a policy that has none, 1 for a name that it knows. */
uint32_t crumb_word_count(struct crumb_policy *policy, uint64_t word, uint32_t tag);

/* Raises the name's counter to `count`, as if it had been asked for. With `admitted`, content that
 * is offered next will be kept. */
void crumb_store_restore_count(struct crumb_store *store, struct crumb_policy *policy,
                               uint64_t hash, uint32_t count, bool admitted);

/* Takes the slot's content away, and leaves its counter. Only if crumb_store_can_retire. Under an
 * ordered policy the caller takes the slot out of the order. */
void crumb_store_erase(struct crumb_store *store, uint32_t slot);
