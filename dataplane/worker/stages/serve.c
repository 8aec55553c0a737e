/* The serve stage. Misses and Data come first, which gives the objects of the hits time to arrive.
 */
#include "burst.h"
#include "dataplane/worker/output/handoff.h"
#include "dataplane/worker/pending/search.h"
#include "dataplane/worker/serve/data.h"
#include "dataplane/worker/serve/miss.h"
#include "dataplane/worker/serve/nack.h"

#include <crumb/base/memory/prefetch.h>

/* The look-up has prefetched the start of each object. All of it is prefetched this many hits
 * ahead. */
#define OBJECTS_AHEAD 6

/* For all that the store has not answered. */
__attribute__((noinline)) static void
serve_other(struct crumb_worker *worker, const struct crumb_burst *burst, struct crumb_item *item)
{
    struct crumb_parsed *parsed = &item->parsed;
    const bool is_nack = parsed->packet.kind == CRUMB_NACK;
    if (parsed->packet.kind == CRUMB_DATA)
        crumb_serve_data(worker, item->buffer, parsed, burst->handed_over);
    else if (item->found.store != worker->store)
        crumb_hand_off(worker, (unsigned)(item->found.store - worker->plane->stores), item->buffer,
                       parsed, is_nack ? CRUMB_HANDOFF_REPLY : CRUMB_HANDOFF_REQUEST);
    else if (CRUMB_UNLIKELY(is_nack))
        crumb_serve_nack(worker, item->buffer, parsed);
    else if (burst->handed_over &&
             crumb_metadata(item->buffer)->handoff == CRUMB_HANDOFF_SEARCH_FAILED)
        crumb_serve_failed_search(worker, item->buffer, parsed);
    else
        crumb_serve_miss(worker, item->buffer, parsed);
}

void crumb_serve(struct crumb_worker *worker, struct crumb_burst *burst)
{
    /* To read an object's size would be to wait for it, so an earlier one's stands in. */
    const size_t usual_size = offsetof(struct crumb_object, wire) + worker->last_hit_bytes;
    struct crumb_item *hits[CRUMB_BURST], **end = hits, **ahead = hits;
    for (uint32_t set = burst->hits; set != 0; set &= set - 1)
        *end++ = crumb_first_of(burst, set);
    for (; ahead < end && ahead < hits + OBJECTS_AHEAD; ahead++)
        crumb_prefetch_range((*ahead)->found.object, usual_size);
    for (uint32_t others = crumb_others(burst); others != 0; others &= others - 1)
        serve_other(worker, burst, crumb_first_of(burst, others));
    for (struct crumb_item **next = hits; next < end; next++) {
        struct crumb_item *item = *next;
        if (ahead < end)
            crumb_prefetch_range((*ahead++)->found.object, usual_size);
        if (CRUMB_UNLIKELY(!crumb_serve_hit(worker, item->buffer, &item->parsed, &item->found)))
            serve_other(worker, burst, item);
    }
    if (end > hits)
        worker->last_hit_bytes = end[-1]->found.object->size;
}
