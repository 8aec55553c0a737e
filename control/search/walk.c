/* The random walk between real routers. */
#include "search.h"

/* A walker at this router. */
struct visit {
    struct rte_mbuf *buffer;
    const struct crumb_packet *packet;
    uint64_t deadline_ns;           /* on this router's clock */
    const struct crumb_face *entry; /* NULL at the entry router itself */
    struct crumb_walker walker;
};

static void count(struct crumb_search *search, enum crumb_stat stat)
{
    crumb_count(crumb_worker_stats(search->worker), stat);
}

static void send_walker(struct crumb_search *search, struct visit *visit,
                        const struct crumb_face *face)
{
    uint8_t field[CRUMB_MAX_WALKER_BYTES];
    struct crumb_writer writer = crumb_writer_on(field, sizeof(field));
    uint64_t left_us = (visit->deadline_ns - search->now_ns) / CRUMB_US;
    visit->walker.time_left_us = (uint32_t)CRUMB_MIN(left_us, UINT32_MAX);
    crumb_walker_write(&writer, &visit->walker);
    struct crumb_envelope envelope = {.walker = field, .walker_size = (uint16_t)writer.size};
    crumb_worker_send(search->worker, face, visit->packet->wire, &envelope, visit->buffer);
}

/* Tells the entry router that nothing was found, which saves it the wait. */
static void end(struct crumb_search *search, struct visit *visit)
{
    if (visit->entry == NULL) {
        crumb_worker_search_failed(search->worker, visit->buffer, visit->packet);
        return;
    }
    visit->walker.ended = true;
    visit->walker.hops_left = visit->walker.visited_count = 0;
    send_walker(search, visit, visit->entry);
}

static void hold(struct crumb_search *search, struct visit *visit, int next, uint64_t due_ns)
{
    if (due_ns >= visit->deadline_ns) { /* the walk is over before it arrives */
        crumb_worker_drop(search->worker, visit->buffer, CRUMB_DROP_LATE_WALKER);
    } else if (search->held_count == CRUMB_HELD_WALKERS) {
        count(search, CRUMB_DROP_CONTROL_BUSY);
        end(search, visit);
    } else {
        search->held[search->held_count++] = (struct crumb_held_walker){
            .due_ns = due_ns,
            .deadline_ns = visit->deadline_ns,
            .buffer = visit->buffer,
            .to = search->settings->domain.faces[next],
            .hops_left = visit->walker.hops_left,
        };
    }
}

static void move_on(struct crumb_search *search, struct visit *visit)
{
    const struct crumb_domain *domain = &search->settings->domain;
    uint64_t wait_ns;
    int next = crumb_walker_move(&visit->walker, domain->ids, domain->count,
                                 search->settings->search.jump_rate, &search->random, &wait_ns);
    uint64_t due_ns = search->now_ns + wait_ns;
    if (next == CRUMB_WALK_ENDS && due_ns < visit->deadline_ns) {
        end(search, visit);
    } else if (due_ns > search->now_ns) {
        hold(search, visit, next, due_ns);
    } else {
        count(search, CRUMB_STAT_WALKERS_SENT);
        send_walker(search, visit, &domain->faces[next]);
    }
}

/* Reads the walker in the visit's packet, or starts one for a packet that has none. */
static enum crumb_stat load(struct crumb_search *search, struct visit *visit)
{
    const struct crumb_envelope *envelope = &visit->packet->envelope;
    struct crumb_walker *walker = &visit->walker;
    visit->entry = NULL;
    if (envelope->walker_size == 0) {
        crumb_walker_start(walker, &search->settings->search);
        return CRUMB_OK;
    }
    if (!crumb_walker_parse((struct crumb_bytes){envelope->walker, envelope->walker_size}, walker))
        return CRUMB_DROP_BAD_WALKER;
    if (walker->ended)
        return CRUMB_OK;
    /* A router need not know the address that others know it by: the first peer fills it in. */
    if (walker->entry == 0)
        walker->entry = crumb_peer_id(&crumb_note(visit->buffer)->face);
    int entry = crumb_domain_find_id(&search->settings->domain, walker->entry);
    if (entry < 0)
        return CRUMB_DROP_FOREIGN_WALKER;
    visit->entry = &search->settings->domain.faces[entry];
    return CRUMB_OK;
}

void crumb_search_start(struct crumb_search *search, struct rte_mbuf *buffer,
                        const struct crumb_packet *packet)
{
    struct visit visit;
    visit.buffer = buffer;
    visit.packet = packet;
    visit.deadline_ns = crumb_note(buffer)->deadline_ns;
    load(search, &visit);
    if (visit.deadline_ns > search->now_ns)
        move_on(search, &visit);
    else
        crumb_worker_drop(search->worker, buffer, CRUMB_DROP_LATE_WALKER);
}

void crumb_search_visit(struct crumb_search *search, struct rte_mbuf *buffer,
                        const struct crumb_packet *packet)
{
    struct visit visit;
    visit.buffer = buffer;
    visit.packet = packet;
    enum crumb_stat verdict = load(search, &visit);
    if (verdict != CRUMB_OK) {
        crumb_worker_drop(search->worker, buffer, verdict);
        return;
    }
    if (visit.walker.ended) {
        crumb_worker_search_failed(search->worker, buffer, packet);
        return;
    }
    count(search, CRUMB_STAT_WALKERS_RECEIVED);
    /* Clocks differ, so the walker carries the time left, and this router takes off its own part.
     */
    visit.deadline_ns = crumb_note(buffer)->received_ns + visit.walker.time_left_us * CRUMB_US;
    if (visit.deadline_ns <= search->now_ns) {
        crumb_worker_drop(search->worker, buffer, CRUMB_DROP_LATE_WALKER);
        return;
    }
    struct crumb_bytes data = crumb_worker_peek(search->worker, packet);
    if (data.at == NULL) {
        move_on(search, &visit);
        return;
    }
    count(search, CRUMB_STAT_WALKERS_ANSWERED);
    crumb_worker_send(search->worker, visit.entry, data, &(struct crumb_envelope){0}, buffer);
}

/* The buffer still has the walker as it came, so the jump that was chosen is made again on it. */
static void release(struct crumb_search *search, const struct crumb_held_walker *held)
{
    struct crumb_packet packet;
    struct visit visit;
    visit.buffer = held->buffer;
    visit.packet = &packet;
    visit.deadline_ns = held->deadline_ns;
    crumb_parse(crumb_buffer_bytes(held->buffer), &packet);
    enum crumb_stat verdict = load(search, &visit);
    if (verdict == CRUMB_OK && held->deadline_ns <= search->now_ns)
        verdict = CRUMB_DROP_LATE_WALKER;
    if (verdict != CRUMB_OK) {
        crumb_worker_drop(search->worker, held->buffer, verdict);
        return;
    }
    uint32_t id = crumb_peer_id(&held->to);
    visit.walker.hops_left = held->hops_left;
    if (!visit.walker.revisit)
        visit.walker.visited[visit.walker.visited_count++] = id;
    count(search, CRUMB_STAT_WALKERS_SENT);
    send_walker(search, &visit, &held->to);
}

unsigned crumb_search_release(struct crumb_search *search)
{
    unsigned kept = 0;
    unsigned before = search->held_count;
    for (unsigned i = 0; i < before; i++) {
        if (search->held[i].due_ns <= search->now_ns)
            release(search, &search->held[i]);
        else
            search->held[kept++] = search->held[i];
    }
    search->held_count = kept;
    return before - kept;
}

uint64_t crumb_search_deadline(const struct crumb_search *search)
{
    uint64_t deadline_ns = CRUMB_NEVER;
    for (unsigned i = 0; i < search->held_count; i++)
        deadline_ns = CRUMB_MIN(deadline_ns, search->held[i].due_ns);
    return deadline_ns;
}

void crumb_search_clear(struct crumb_search *search)
{
    while (search->held_count > 0)
        rte_pktmbuf_free(search->held[--search->held_count].buffer);
}
