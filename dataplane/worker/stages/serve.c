/* The serve stage. Misses and Data come first, which gives the objects of the hits time to arrive.
 */
#include "burst.h"
#include "dataplane/worker/output/handoff.h"
#include "dataplane/worker/pending/search.h"
#include "dataplane/worker/serve/data.h"
#include "dataplane/worker/serve/miss.h"
#include "dataplane/worker/serve/nack.h"

/* The first line of each object has been prefetched, and the rest is this many hits ahead. Beyond
 * some lines the processor's own prefetcher keeps up. */
#define OBJECTS_AHEAD 4
#define MOST_PREFETCHED_BYTES 1536

static CRUMB_INLINE void prefetch_object(const struct crumb_item *item)
{
    const uint8_t *at = (const uint8_t *)item->found.object;
    const uint8_t *last =
        at + CRUMB_MIN(crumb_object_size(item->found.object), MOST_PREFETCHED_BYTES) - 1;
    for (at += 64; at < last; at += 64)
        __builtin_prefetch(at);
    __builtin_prefetch(last);
}

/* For all that the store has not answered. */
static void serve_other(struct crumb_worker *worker, const struct crumb_burst *burst,
                        struct crumb_item *item)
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
    for (uint32_t others = crumb_others(burst); others != 0; others &= others - 1)
        serve_other(worker, burst, crumb_first_of(burst, others));
    uint32_t ahead = burst->hits;
    for (unsigned i = 0; i < OBJECTS_AHEAD && ahead != 0; i++, ahead &= ahead - 1)
        prefetch_object(crumb_first_of(burst, ahead));
    for (uint32_t hits = burst->hits; hits != 0; hits &= hits - 1, ahead &= ahead - 1) {
        struct crumb_item *item = crumb_first_of(burst, hits);
        if (ahead != 0)
            prefetch_object(crumb_first_of(burst, ahead));
        if (CRUMB_UNLIKELY(!crumb_serve_hit(worker, item->buffer, &item->parsed, &item->found)))
            serve_other(worker, burst, item);
    }
}
