/* A burst from a link, in stages. Each stage prefetches what the next one reads, so the cache
 * misses of a whole burst overlap. */
#include "dataplane/worker/worker.h"
#include "screen.h"

struct job {
    struct crumb_packet packet;
    struct rte_mbuf *buffer;
    uint64_t hash;
    const struct crumb_store *store;
    const struct crumb_object *object;
    uint32_t slot;
    bool may_hit; /* it is a request that has not been looked up */
};

/* Takes the buffer, and returns one with the whole packet if this fragment completes it. */
static struct rte_mbuf *reassemble(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                   const struct crumb_packet *fragment)
{
    struct rte_mbuf *whole = crumb_new_buffer(worker);
    if (whole != NULL) {
        const struct crumb_face *face = &crumb_metadata(buffer)->face;
        struct crumb_writer writer =
            crumb_writer_on(rte_pktmbuf_mtod(whole, void *), rte_pktmbuf_tailroom(whole));
        if (crumb_reassemble(&worker->reassembly, face, fragment, worker->lcore.now_ns, &writer,
                             &worker->lcore.stats)) {
            rte_pktmbuf_append(whole, (uint16_t)writer.size);
            crumb_metadata(whole)->face = *face;
        } else {
            rte_pktmbuf_free(whole);
            whole = NULL;
        }
    }
    rte_pktmbuf_free(buffer);
    return whole;
}

/* Why a packet may not come in by this face, or CRUMB_OK. */
static CRUMB_INLINE enum crumb_stat screen(const struct crumb_packet *packet,
                                           const struct crumb_face *face)
{
    if (CRUMB_UNLIKELY(crumb_scope_of(packet->name) == CRUMB_SCOPE_HOST) &&
        (face->flags & CRUMB_FACE_LOCAL) == 0)
        return CRUMB_DROP_SCOPE;
    if (packet->kind != CRUMB_INTEREST)
        return CRUMB_OK;
    if (CRUMB_UNLIKELY(packet->interest.hop_limit != NULL && *packet->interest.hop_limit == 0))
        return CRUMB_DROP_HOP_LIMIT;
    if (CRUMB_UNLIKELY((face->flags & CRUMB_FACE_UPWARD_ONLY) != 0) &&
        packet->envelope.walker_size == 0)
        return CRUMB_DROP_NOT_LISTENING;
    return CRUMB_OK;
}

/* NFD's management names. A command never leaves the router, so a sender on this machine may use
 * /localhost for it even over UDP. */
static bool is_command(const struct crumb_packet *packet, const struct crumb_face *face)
{
    enum crumb_scope scope = crumb_scope_of(packet->name);
    if (!crumb_is_request(packet) || scope == CRUMB_SCOPE_GLOBAL ||
        (scope == CRUMB_SCOPE_HOST && (face->flags & CRUMB_FACE_THIS_MACHINE) == 0))
        return false;
    size_t scope_size = 2 + (size_t)packet->name.at[1];
    struct crumb_bytes rest = {packet->name.at + scope_size, packet->name.size - scope_size};
    return crumb_bytes_start_with(rest, (struct crumb_bytes){(const uint8_t *)"\x08\x03nfd", 5}) &&
           (face->flags & CRUMB_FACE_UPWARD_ONLY) == 0;
}

static void hand_off_walker(struct crumb_worker *worker, const struct job *job)
{
    crumb_metadata(job->buffer)->walker_hash = crumb_hash(&worker->plane->key, job->packet.name);
    crumb_hand_off(worker, worker->plane->worker_count, job->buffer, CRUMB_HANDOFF_WALKER);
}

/* Deals with all that is not a request or a reply. Returns whether `job` now holds one. */
__attribute__((noinline)) static bool divert(struct crumb_worker *worker, struct job *job,
                                             enum crumb_stat verdict)
{
    const struct crumb_packet *packet = &job->packet;
    if (verdict == CRUMB_OK && packet->kind == CRUMB_FRAGMENT) {
        job->buffer = reassemble(worker, job->buffer, packet);
        if (job->buffer == NULL)
            return false;
        verdict = crumb_parse(crumb_buffer_bytes(job->buffer), &job->packet);
    }
    const struct crumb_face *face = &crumb_metadata(job->buffer)->face;
    crumb_metadata(job->buffer)->received_ns = worker->lcore.now_ns;
    if (verdict == CRUMB_OK && is_command(packet, face)) {
        crumb_hand_off(worker, worker->plane->worker_count, job->buffer, CRUMB_HANDOFF_COMMAND);
        return false;
    }
    if (verdict == CRUMB_OK) {
        verdict = screen(packet, face);
        if (verdict != CRUMB_OK && crumb_is_request(packet)) {
            crumb_worker_count(worker, CRUMB_STAT_REQUESTS);
            crumb_worker_count(worker, CRUMB_STAT_REFUSED);
        }
    }
    if (verdict != CRUMB_OK)
        crumb_worker_drop(worker, job->buffer, verdict);
    else if (packet->kind == CRUMB_KEEP_ALIVE && crumb_domain_has(&worker->settings->domain, face))
        crumb_hand_off(worker, worker->plane->worker_count, job->buffer, CRUMB_HANDOFF_KEEP_ALIVE);
    else if (packet->kind == CRUMB_KEEP_ALIVE)
        rte_pktmbuf_free(job->buffer);
    else if (packet->kind == CRUMB_NACK || packet->envelope.walker_size == 0)
        return true;
    else if (crumb_domain_has(&worker->settings->domain, face))
        hand_off_walker(worker, job);
    else
        crumb_worker_drop(worker, job->buffer, CRUMB_DROP_FOREIGN_WALKER);
    return false;
}

/* Returns the number of jobs, each a request, Data or a Nack. */
static CRUMB_INLINE unsigned parse(struct crumb_worker *worker, struct rte_mbuf **buffers,
                                   unsigned count, struct job *jobs)
{
    const struct crumb_dataplane *plane = worker->plane;
    struct job *job = jobs;
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_packet *packet = &job->packet;
        job->buffer = buffers[i];
        enum crumb_stat verdict = crumb_parse(crumb_buffer_bytes(job->buffer), &job->packet);
        bool plain = verdict == CRUMB_OK && packet->kind <= CRUMB_NACK &&
                     packet->envelope.walker_size == 0 &&
                     crumb_scope_of(packet->name) == CRUMB_SCOPE_GLOBAL &&
                     screen(packet, &crumb_metadata(job->buffer)->face) == CRUMB_OK;
        if (CRUMB_UNLIKELY(!plain) && !divert(worker, job, verdict))
            continue;
        /* The short cuts take a digest for a part of the name. */
        const bool missed = plain && crumb_metadata(job->buffer)->missed_hash != 0 &&
                            packet->interest.digest == NULL;
        job->hash = missed ? crumb_metadata(job->buffer)->missed_hash
                           : crumb_hash(&plane->key, packet->name);
        job->store = crumb_store_of(plane, job->hash);
        job->may_hit = packet->kind == CRUMB_INTEREST && !missed;
        job++;
    }
    return (unsigned)(job - jobs);
}

static CRUMB_INLINE void look_up(struct job *job)
{
    job->slot = job->may_hit ? crumb_table_find(&job->store->table, job->hash) : CRUMB_NO_SLOT;
    job->object = crumb_store_object(job->store, job->slot);
    for (size_t offset = 0; job->object != NULL && offset < 256; offset += 64)
        __builtin_prefetch((const uint8_t *)job->object + offset);
}

/* What a miss or a reply will touch. */
static CRUMB_INLINE void prefetch_places(struct crumb_worker *worker, const struct job *job)
{
    const struct crumb_table *table = &job->store->table;
    const struct crumb_bucket *home = crumb_table_home(table, job->hash);
    __builtin_prefetch(home);
    if (job->store == worker->store) {
        __builtin_prefetch(&table->bits[(size_t)(home - table->buckets) * CRUMB_BUCKET_SLOTS / 64]);
        __builtin_prefetch(crumb_breadcrumbs_chain(&worker->breadcrumbs, job->hash));
    }
}

static CRUMB_INLINE bool answer(struct crumb_worker *worker, const struct job *job)
{
    if (job->object == NULL ||
        !crumb_object_answers(job->object, &job->packet, worker->lcore.now_ns) ||
        !crumb_store_hit(job->store, &worker->policy,
                         crumb_slot_word(&job->store->table, job->slot), job->hash))
        return false;
    const struct crumb_envelope *asked = &job->packet.envelope;
    struct crumb_envelope envelope = crumb_reply_envelope(asked);
    envelope.hit_mark = asked->hit_mark != 0 ? CRUMB_MARK_HIT : 0;
    crumb_send_summed(worker, &crumb_metadata(job->buffer)->face, crumb_object_bytes(job->object),
                      job->object->sum, &envelope, job->buffer);
    return true;
}

bool crumb_answer_from_store(struct crumb_worker *worker, struct rte_mbuf *buffer,
                             const struct crumb_packet *packet, uint64_t hash, uint32_t slot)
{
    struct job job;
    job.hash = hash;
    job.store = worker->store;
    job.slot = slot;
    job.object = crumb_store_object(job.store, slot);
    if (job.object == NULL)
        return false;
    job.packet = *packet;
    job.buffer = buffer;
    return answer(worker, &job);
}

static void pass_to_owner(struct crumb_worker *worker, struct job *job)
{
    if (job->packet.kind != CRUMB_INTEREST)
        crumb_route_reply(worker, job->buffer, &job->packet, job->hash);
    else if (job->store == worker->store)
        crumb_handle_miss(worker, job->buffer, &job->packet, job->hash);
    else
        crumb_hand_off(worker, (unsigned)(job->store - worker->plane->stores), job->buffer,
                       CRUMB_HANDOFF_REQUEST);
}

/* Keeps the faces that have routes from being closed as idle. */
__attribute__((noinline)) static void note_heard(const struct crumb_worker *worker,
                                                 struct rte_mbuf **buffers, unsigned count)
{
    const struct crumb_watch_list *watched = &worker->settings->watched;
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_face *face = &crumb_metadata(buffers[i])->face;
        if (i > 0 && crumb_face_equal(face, &crumb_metadata(buffers[i - 1])->face))
            continue;
        struct crumb_watched_face *entry = watched->slots[crumb_watch_slot(watched, face)];
        if (entry != NULL)
            CRUMB_POKE(entry->heard_ns, worker->lcore.now_ns);
    }
}

void crumb_handle_burst(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count,
                        bool turned)
{
    struct job jobs[CRUMB_BURST];
    if (worker->settings->unscreened != NULL)
        count = crumb_screen_burst(worker, buffers, count);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_PACKETS_RECEIVED, count);
    if (worker->settings->watched.count > 0)
        note_heard(worker, buffers, count);
    for (uint64_t at; CRUMB_UNLIKELY((at = worker->sampler.next) < count);)
        crumb_sample_name(worker, buffers[at]);
    worker->sampler.next -= count;
    count = crumb_answer_plain_hits(worker, buffers, count, turned);
    if (count == 0)
        return;
    count = parse(worker, buffers, count, jobs);

    for (unsigned i = 0; i < count; i++)
        prefetch_places(worker, &jobs[i]);
    for (unsigned i = 0; i < count; i++)
        look_up(&jobs[i]);

    struct job *rest[CRUMB_BURST];
    unsigned rest_count = 0;
    unsigned requests = 0;
    uint64_t sample_limit = CRUMB_PEEK(worker->plane->sample_limit);
    for (unsigned i = 0; i < count; i++) {
        bool request = jobs[i].packet.kind == CRUMB_INTEREST;
        requests += request;
        if (request && jobs[i].hash <= sample_limit)
            crumb_tally(worker, jobs[i].hash);
        if (!request || !answer(worker, &jobs[i]))
            rest[rest_count++] = &jobs[i];
    }
    crumb_add(&worker->lcore.stats, CRUMB_STAT_REQUESTS, requests);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_HITS, count - rest_count);

    for (unsigned i = 0; i < rest_count; i++)
        pass_to_owner(worker, rest[i]);
}
