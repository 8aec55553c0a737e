/* The parse stage: what each packet is, and the hash of its name. */
#include "burst.h"
#include "dataplane/worker/output/handoff.h"
#include "dataplane/worker/sampling/sampling.h"
#include "echo.h"

/* Buckets are prefetched this many at once, so that their page walks overlap. */
#define HOMES_AT_ONCE 8

static bool is_request(const struct crumb_packet *packet)
{
    return packet->kind == CRUMB_INTEREST && packet->envelope.walker_size == 0;
}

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
static CRUMB_INLINE enum crumb_stat check_arrival(const struct crumb_packet *packet,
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
    if (!is_request(packet) || scope == CRUMB_SCOPE_GLOBAL ||
        (scope == CRUMB_SCOPE_HOST && (face->flags & CRUMB_FACE_THIS_MACHINE) == 0))
        return false;
    size_t scope_size = 2 + (size_t)packet->name.at[1];
    struct crumb_bytes rest = {packet->name.at + scope_size, packet->name.size - scope_size};
    return crumb_bytes_start_with(rest, (struct crumb_bytes){(const uint8_t *)"\x08\x03nfd", 5}) &&
           (face->flags & CRUMB_FACE_UPWARD_ONLY) == 0;
}

/* Deals with all that is not a request or a reply. Returns whether `item` now holds one. */
__attribute__((noinline)) static bool divert(struct crumb_worker *worker, struct crumb_item *item,
                                             enum crumb_stat verdict)
{
    struct crumb_packet *packet = &item->parsed.packet;
    if (verdict == CRUMB_OK && packet->kind == CRUMB_FRAGMENT) {
        item->buffer = reassemble(worker, item->buffer, packet);
        if (item->buffer == NULL)
            return false;
        verdict = crumb_parse(crumb_buffer_bytes(item->buffer), packet);
    }
    const struct crumb_face *face = &crumb_metadata(item->buffer)->face;
    crumb_metadata(item->buffer)->received_ns = worker->lcore.now_ns;
    item->parsed.hash = 0;
    if (verdict == CRUMB_OK && crumb_take_echo(worker, item->buffer, packet))
        return false;
    if (verdict == CRUMB_OK && is_command(packet, face)) {
        crumb_hand_to_control(worker, item->buffer, &item->parsed, CRUMB_HANDOFF_COMMAND);
        return false;
    }
    if (verdict == CRUMB_OK) {
        verdict = check_arrival(packet, face);
        if (verdict != CRUMB_OK && is_request(packet)) {
            crumb_worker_count(worker, CRUMB_STAT_REQUESTS);
            crumb_worker_count(worker, CRUMB_STAT_REFUSED);
        }
    }
    if (verdict != CRUMB_OK) {
        crumb_worker_drop(worker, item->buffer, verdict);
    } else if (packet->kind == CRUMB_KEEP_ALIVE &&
               crumb_domain_has(&worker->settings->domain, face)) {
        crumb_hand_to_control(worker, item->buffer, &item->parsed, CRUMB_HANDOFF_KEEP_ALIVE);
    } else if (packet->kind == CRUMB_KEEP_ALIVE) {
        rte_pktmbuf_free(item->buffer);
    } else if (packet->kind == CRUMB_NACK || packet->envelope.walker_size == 0) {
        return true;
    } else if (crumb_domain_has(&worker->settings->domain, face)) {
        item->parsed.hash = crumb_hash(&worker->plane->key, packet->name);
        crumb_hand_to_control(worker, item->buffer, &item->parsed, CRUMB_HANDOFF_WALKER);
    } else {
        crumb_worker_drop(worker, item->buffer, CRUMB_DROP_FOREIGN_WALKER);
    }
    return false;
}

static CRUMB_INLINE bool is_plain(const struct crumb_packet *packet, const struct crumb_face *face)
{
    return CRUMB_LIKELY(packet->kind <= CRUMB_NACK && packet->envelope.walker_size == 0) &&
           CRUMB_LIKELY(crumb_scope_of(packet->name) == CRUMB_SCOPE_GLOBAL) &&
           CRUMB_LIKELY(check_arrival(packet, face) == CRUMB_OK);
}

/* Returns whether `item` holds a request, Data or a Nack. Otherwise the buffer is gone. */
static CRUMB_INLINE bool parse(struct crumb_worker *worker, struct crumb_item *item)
{
    struct crumb_packet *packet = &item->parsed.packet;
    const struct crumb_bytes bytes = crumb_buffer_bytes(item->buffer);
    const struct crumb_face *face = &crumb_metadata(item->buffer)->face;
    if (crumb_parse_usual_interest(bytes, packet))
        return is_plain(packet, face) || divert(worker, item, CRUMB_OK);
    const enum crumb_stat verdict = crumb_parse(bytes, packet);
    return (CRUMB_LIKELY(verdict == CRUMB_OK) && is_plain(packet, face)) ||
           divert(worker, item, verdict);
}

static CRUMB_INLINE void locate(const struct crumb_dataplane *plane, struct crumb_item *item)
{
    item->found.store = crumb_store_of(plane, item->parsed.hash);
    item->home = crumb_table_home(&item->found.store->table, item->parsed.hash);
}

static CRUMB_INLINE void prefetch_homes(const struct crumb_item *item, const struct crumb_item *end)
{
#pragma GCC unroll 8
    for (; item < end; item++)
        __builtin_prefetch(item->home);
}

__attribute__((flatten)) void crumb_parse_burst(struct crumb_worker *worker,
                                                struct crumb_burst *burst)
{
    const struct crumb_dataplane *plane = worker->plane;
    const uint64_t sample_limit = CRUMB_PEEK(plane->sample_limit);
    struct crumb_item *item = burst->items, *unfetched = item;
    unsigned requests = 0;
    for (struct rte_mbuf **next = burst->buffers, **end = next + burst->count; next < end; next++) {
        item->buffer = *next;
        if (CRUMB_UNLIKELY(!parse(worker, item)))
            continue;
        const uint64_t hash = item->parsed.hash = crumb_hash(&plane->key, item->parsed.packet.name);
        locate(plane, item);
        requests += item->parsed.packet.kind == CRUMB_INTEREST;
        if (CRUMB_UNLIKELY(hash <= sample_limit) && item->parsed.packet.kind == CRUMB_INTEREST)
            crumb_tally(worker, hash);
        if (++item == unfetched + HOMES_AT_ONCE) {
            prefetch_homes(unfetched, unfetched + HOMES_AT_ONCE);
            unfetched = item;
        }
    }
    prefetch_homes(unfetched, item);
    burst->count = (unsigned)(item - burst->items);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_REQUESTS, requests);
}

unsigned crumb_collect(struct crumb_worker *worker, struct crumb_burst *burst)
{
    const unsigned collected = crumb_worker_collect(worker, burst->buffers);
    for (unsigned i = 0; i < collected; i++) {
        const uint8_t *metadata = (const uint8_t *)crumb_metadata(burst->buffers[i]);
        __builtin_prefetch(burst->buffers[i]);
        for (size_t at = 0;
             at < offsetof(struct crumb_metadata, handed_over) + sizeof(struct crumb_parsed);
             at += 64)
            __builtin_prefetch(metadata + at);
    }
    struct crumb_item *item = burst->items;
    for (unsigned i = 0; i < collected; i++) {
        item->buffer = burst->buffers[i];
        if (crumb_metadata(item->buffer)->handoff == CRUMB_HANDOFF_SEND) {
            crumb_queue(worker, item->buffer);
            continue;
        }
        item->parsed = *crumb_parsed(item->buffer);
        __builtin_prefetch(item->parsed.packet.name.at);
        locate(worker->plane, item++);
    }
    prefetch_homes(burst->items, item);
    burst->count = (unsigned)(item - burst->items);
    burst->handed_over = true;
    return collected;
}
