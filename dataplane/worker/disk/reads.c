#include "reads.h"
#include "dataplane/worker/output/send.h"
#include "dataplane/worker/pending/erase.h"
#include "dataplane/worker/pending/search.h"
#include "level.h"
#include "writes.h"

bool crumb_start_read(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                      struct rte_mbuf *buffer)
{
    if (worker->settings->store.serves_nothing ||
        !crumb_disk_has(worker->disk->client, breadcrumb->hash) ||
        crumb_is_in_memory(worker, breadcrumb->hash))
        return false;
    if (!crumb_ask_disk(worker, breadcrumb->hash, (struct crumb_read_note){0})) {
        crumb_worker_count(worker, CRUMB_STAT_DISK_SKIPPED);
        return false;
    }
    /* Half of the Interest's lifetime is left for the way up. */
    const uint64_t now_ns = worker->lcore.now_ns;
    const uint64_t time_ns =
        CRUMB_MIN(worker->disk->time_ns, (breadcrumb->expires_ns - now_ns) / 2);
    breadcrumb->searching = breadcrumb->reading = true;
    crumb_timer_set(&worker->breadcrumbs.timers, &breadcrumb->timer, now_ns + time_ns);
    rte_pktmbuf_free(buffer);
    return true;
}

/* The Interest's own buffer was not held for the wait, so a search gets a new one. */
static bool search_instead(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    struct rte_mbuf *buffer = crumb_new_buffer(worker);
    if (buffer == NULL)
        return false;
    struct crumb_parsed interest = {.hash = breadcrumb->hash};
    memcpy(rte_pktmbuf_append(buffer, breadcrumb->wire_size), breadcrumb->wire,
           breadcrumb->wire_size);
    crumb_metadata(buffer)->face = breadcrumb->in.face;
    if (crumb_parse(crumb_buffer_bytes(buffer), &interest.packet) == CRUMB_OK &&
        crumb_start_search(worker, breadcrumb, buffer, &interest))
        return true;
    rte_pktmbuf_free(buffer);
    return false;
}

/* Takes the step that the request would have taken with no disk. */
static void go_on(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    breadcrumb->searching = breadcrumb->reading = false;
    if (breadcrumb->out_count == 0 && breadcrumb->expires_ns > worker->lcore.now_ns &&
        crumb_has_domain(worker->settings) && !crumb_is_for_group(worker, breadcrumb) &&
        search_instead(worker, breadcrumb))
        return;
    crumb_stop_waiting(worker, breadcrumb);
}

void crumb_read_is_overdue(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    crumb_worker_count(worker, CRUMB_STAT_DISK_SKIPPED);
    go_on(worker, breadcrumb);
}

const struct crumb_object *crumb_move_up(struct crumb_worker *worker,
                                         const struct crumb_disk_result *result)
{
    const struct crumb_disk_object *object = &result->object;
    const uint64_t hash = result->read.hash;
    struct crumb_packet data;
    if (worker->settings->store.admits_nothing || crumb_is_in_memory(worker, hash) ||
        crumb_parse(object->wire, &data) != CRUMB_OK)
        return NULL;
    /* What is left was measured at some time since the read was asked for. */
    const uint64_t waited_ns = worker->lcore.now_ns - result->read.asked_ns;
    data.data.freshness_ms = (object->fresh_ns - CRUMB_MIN(object->fresh_ns, waited_ns)) / CRUMB_MS;
    const struct crumb_object *copy =
        crumb_store_offer(worker->store, &worker->policy, hash, object->key_size, &data);
    if (copy != NULL && !copy->longer && crumb_prefix_index_may_want(&data))
        crumb_prefix_index_add(&worker->plane->prefix_index, &worker->plane->key, data.name, hash);
    return copy;
}

static void answer(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                   struct crumb_bytes wire, uint16_t sum)
{
    /* Hits first, so that the disk's are never more than all. */
    crumb_worker_count(worker, CRUMB_STAT_HITS);
    crumb_worker_count(worker, CRUMB_STAT_DISK_HITS);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_HIT_BYTES, (int64_t)wire.size);
    for (const struct crumb_record *in = &breadcrumb->in; in != NULL; in = in->next) {
        struct crumb_envelope envelope = {.token = crumb_record_token(in),
                                          .token_size = in->token_size,
                                          .hit_mark = in->hit_mark != 0 ? CRUMB_MARK_HIT : 0};
        if (in->expires_ns >= worker->lcore.now_ns)
            crumb_forward(worker, NULL, &in->face, wire, sum, &envelope, NULL);
    }
    crumb_erase(worker, breadcrumb);
}

void crumb_serve_read(struct crumb_worker *worker, const struct crumb_disk_result *result)
{
    const uint64_t hash = result->read.hash;
    if (result->overdue) /* so its breadcrumb's timer has run out */
        return;
    /* Most purges are for other names. */
    if (result->object.wire.at != NULL && crumb_predates_purge(worker, result) &&
        crumb_ask_disk(worker, hash, (struct crumb_read_note){0}))
        return;
    const struct crumb_disk_object *object = crumb_usable_object(worker, result);
    const struct crumb_object *copy = NULL;
    bool is_first = true;
    struct crumb_breadcrumb *next = crumb_breadcrumbs_chain(&worker->breadcrumbs, hash);
    while (next != NULL) {
        struct crumb_breadcrumb *breadcrumb = next;
        next = crumb_breadcrumb_at(&worker->breadcrumbs, breadcrumb->next);
        if (breadcrumb->hash != hash || !breadcrumb->reading)
            continue;
        struct crumb_packet interest;
        crumb_breadcrumb_interest(breadcrumb, &interest);
        if (object == NULL || !crumb_disk_object_answers(object, &interest)) {
            go_on(worker, breadcrumb);
            continue;
        }
        if (is_first && result->aging && !crumb_is_in_memory(worker, hash))
            crumb_write_to_disk(worker, hash, object);
        if (is_first)
            copy = crumb_move_up(worker, result);
        is_first = false;
        answer(worker, breadcrumb, object->wire, copy != NULL ? copy->sum : 0);
    }
}
