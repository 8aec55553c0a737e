#include <crumb/search/packets.h>

/* The name of the Data that carries a piece of a summary: /localhop/crumb/summary. */
static const char summary_name[] = "\x08\x08localhop\x08\005crumb\x08\x07summary";

struct turn {
    struct crumb_search_turn turn;
    struct crumb_search *search;
    const struct crumb_parsed *parsed;
    struct crumb_bytes content; /* the Data to answer with */
};

static void count(const struct crumb_search *search, enum crumb_stat stat)
{
    crumb_count(crumb_worker_stats(search->worker), stat);
}

static bool is_question(const struct crumb_walker *message)
{
    return message->step == CRUMB_STEP_ASK || message->step == CRUMB_STEP_FETCH ||
           (message->step == CRUMB_STEP_WALK && !message->ended);
}

/* NULL for a router that is no peer of this one. */
static const struct crumb_face *face_of(const struct crumb_search *search, uint32_t id)
{
    int peer = crumb_domain_find_id(&search->settings->domain, id);
    return peer >= 0 ? &search->settings->domain.faces[peer] : NULL;
}

static struct crumb_envelope enclose(const struct crumb_search *search,
                                     const struct crumb_walker *message, struct crumb_bytes wire,
                                     uint8_t field[CRUMB_MAX_WALKER_BYTES])
{
    struct crumb_writer writer = crumb_writer_on(field, CRUMB_MAX_WALKER_BYTES);
    crumb_walker_write(&writer, message);
    crumb_seal_write(search->setup->seal, &writer, wire);
    return (struct crumb_envelope){.walker = field, .walker_size = (uint16_t)writer.size};
}

static bool hold(struct turn *turn, const struct crumb_face *face,
                 const struct crumb_envelope *envelope, uint64_t due_ns)
{
    struct crumb_search *search = turn->search;
    if (search->held_count == CRUMB_HELD_WALKERS) {
        count(search, CRUMB_DROP_CONTROL_BUSY);
        return false;
    }
    struct rte_mbuf *buffer = crumb_new_buffer(search->worker);
    if (buffer == NULL)
        return false;
    struct crumb_writer frame =
        crumb_writer_on(rte_pktmbuf_mtod(buffer, void *), rte_pktmbuf_tailroom(buffer));
    crumb_write_envelope(&frame, envelope, NULL, turn->parsed->packet.wire.size);
    crumb_write_bytes(&frame, turn->parsed->packet.wire);
    rte_pktmbuf_append(buffer, (uint16_t)frame.size);
    crumb_metadata(buffer)->face = *face;
    search->held[search->held_count++] =
        (struct crumb_held_walker){due_ns, turn->turn.deadline_ns, buffer};
    return true;
}

static bool send_message(struct crumb_search_turn *base, uint32_t to, struct crumb_walker *message,
                         uint64_t wait_ns)
{
    struct turn *turn = (struct turn *)base;
    const struct crumb_face *face = face_of(turn->search, to);
    if (face == NULL)
        return false;
    /* Clocks differ, so a message carries the time left, and each router takes off its own part. */
    uint64_t due_ns = base->now_ns + wait_ns;
    uint64_t left_ns = base->deadline_ns - CRUMB_MIN(due_ns, base->deadline_ns);
    message->time_left_us = (uint32_t)CRUMB_MIN(left_ns / CRUMB_US, UINT32_MAX);
    uint8_t field[CRUMB_MAX_WALKER_BYTES];
    struct crumb_envelope envelope =
        enclose(turn->search, message, turn->parsed->packet.wire, field);
    if (wait_ns > 0)
        return hold(turn, face, &envelope, due_ns);
    if (is_question(message))
        count(turn->search, CRUMB_STAT_WALKERS_SENT);
    crumb_worker_send(turn->search->worker, face, turn->parsed->packet.wire, &envelope, NULL);
    return true;
}

static bool holds(struct crumb_search_turn *base)
{
    struct turn *turn = (struct turn *)base;
    turn->content = crumb_worker_peek(turn->search->worker, turn->parsed);
    return turn->content.at != NULL;
}

static void answer(struct crumb_search_turn *base, uint32_t to, uint32_t number)
{
    struct turn *turn = (struct turn *)base;
    struct crumb_search *search = turn->search;
    struct crumb_walker found;
    crumb_walker_init(&found, CRUMB_STEP_FOUND, number, 0);
    uint8_t field[CRUMB_MAX_WALKER_BYTES];
    /* Without a key a walker's answer goes bare, and so past the entry router's control thread. */
    struct crumb_envelope envelope = {0};
    if (number != 0 || search->setup->seal != NULL)
        envelope = enclose(search, &found, turn->content, field);
    if (turn->parsed->packet.kind == CRUMB_INTEREST)
        count(search, CRUMB_STAT_WALKERS_ANSWERED);
    crumb_worker_send(search->worker, face_of(search, to), turn->content, &envelope, NULL);
}

static void share(struct crumb_search_turn *base, struct crumb_bytes piece)
{
    struct crumb_search *search = ((struct turn *)base)->search;
    uint8_t storage[2 * CRUMB_SUMMARY_PIECE_BYTES];
    struct crumb_writer data = crumb_writer_on(storage, sizeof(storage));
    struct crumb_bytes name = {(const uint8_t *)summary_name, sizeof(summary_name) - 1};
    crumb_write_data(&data, &(struct crumb_data_spec){.name = name, .content = piece});
    struct crumb_walker message;
    crumb_walker_init(&message, CRUMB_STEP_SUMMARY, 0, 0);
    uint8_t field[CRUMB_MAX_WALKER_BYTES];
    struct crumb_envelope envelope = enclose(search, &message, crumb_written(&data), field);
    const struct crumb_domain *domain = &search->settings->domain;
    for (uint32_t peer = 0; peer < domain->count; peer++) {
        count(search, CRUMB_STAT_PIECES_SENT);
        crumb_worker_send(search->worker, &domain->faces[peer], crumb_written(&data), &envelope,
                          NULL);
    }
}

static bool scan(struct crumb_search_turn *base, uint64_t *cursor)
{
    uint64_t names[CRUMB_SCAN_NAMES];
    unsigned found;
    bool more = crumb_worker_scan(((struct turn *)base)->search->worker, cursor, names, &found);
    for (unsigned i = 0; i < found; i++)
        crumb_summary_add(base->searcher, names[i]);
    return more;
}

static void begin_turn(struct turn *turn, struct crumb_search *search)
{
    static const struct crumb_search_host host = {holds, send_message, answer, share, scan};
    turn->search = search;
    turn->turn = (struct crumb_search_turn){
        .host = &host, .searcher = &search->setup->searcher, .now_ns = search->now_ns};
}

/* A walker from an entry router that is no peer has come through others, and so lists them, unless
 * it may revisit. */
static bool has_way_back(const struct crumb_search *search, const struct crumb_walker *walker)
{
    return walker->entry == 0 || walker->visited_count > 0 || walker->revisit ||
           face_of(search, walker->entry) != NULL;
}

/* Reads the message that a peer sent, and says why it is to be dropped, or CRUMB_OK. */
static enum crumb_stat admit(struct turn *turn, const struct crumb_metadata *metadata,
                             struct crumb_walker *message)
{
    const struct crumb_search *search = turn->search;
    const struct crumb_packet *packet = &turn->parsed->packet;
    struct crumb_bytes field = {packet->envelope.walker, packet->envelope.walker_size};
    if (!crumb_domain_has(&search->settings->domain, &metadata->face)) /* since the worker looked */
        return CRUMB_DROP_FOREIGN_WALKER;
    if (!crumb_seal_check(search->setup->seal, &field, packet->wire))
        return CRUMB_DROP_BAD_MAC;
    if (!crumb_walker_parse(field, message) ||
        (packet->kind == CRUMB_DATA) != crumb_step_has_data(message->step))
        return CRUMB_DROP_BAD_WALKER;
    if (message->step == CRUMB_STEP_WALK && !message->ended && !has_way_back(search, message))
        return CRUMB_DROP_FOREIGN_WALKER;

    turn->turn.deadline_ns = metadata->received_ns + message->time_left_us * CRUMB_US;
    if (is_question(message))
        count(search, CRUMB_STAT_WALKERS_RECEIVED);
    if (message->step == CRUMB_STEP_SUMMARY) {
        count(search, CRUMB_STAT_PIECES_RECEIVED);
        turn->turn.piece = packet->data.content;
    }
    turn->content = packet->wire;
    return CRUMB_OK;
}

static void end_turn(struct turn *turn, struct rte_mbuf *buffer, enum crumb_search_verdict verdict)
{
    struct crumb_worker *worker = turn->search->worker;
    switch (verdict) {
    case CRUMB_SEARCH_FOUND:
        crumb_worker_search_found(worker, buffer);
        break;
    case CRUMB_SEARCH_FAILED:
        crumb_worker_search_failed(worker, buffer);
        break;
    case CRUMB_SEARCH_DUPLICATE:
        count(turn->search, CRUMB_STAT_SEARCH_DUPLICATES);
        rte_pktmbuf_free(buffer);
        break;
    case CRUMB_SEARCH_LATE:
        crumb_worker_drop(worker, buffer, CRUMB_DROP_LATE_WALKER);
        break;
    case CRUMB_SEARCH_BAD_PIECE:
        crumb_worker_drop(worker, buffer, CRUMB_DROP_BAD_WALKER);
        break;
    default:
        rte_pktmbuf_free(buffer);
    }
}

void crumb_search_handle(struct crumb_search *search, struct rte_mbuf *buffer)
{
    const struct crumb_metadata *metadata = crumb_metadata(buffer);
    struct turn turn;
    begin_turn(&turn, search);
    turn.parsed = crumb_parsed(buffer);
    turn.turn.name = crumb_shared_hash(turn.parsed->packet.name);
    turn.turn.from = crumb_peer_id(&metadata->face);
    if (turn.parsed->packet.kind == CRUMB_INTEREST && turn.parsed->packet.interest.nonce != NULL)
        memcpy(&turn.turn.request, turn.parsed->packet.interest.nonce, sizeof(turn.turn.request));
    turn.turn.request ^= (uint32_t)turn.turn.name;
    if (metadata->handoff == CRUMB_HANDOFF_SEARCH) {
        turn.turn.deadline_ns = metadata->deadline_ns;
        end_turn(&turn, buffer, crumb_search_start(&turn.turn));
        return;
    }
    struct crumb_walker message;
    enum crumb_stat reason = admit(&turn, metadata, &message);
    if (reason == CRUMB_OK)
        end_turn(&turn, buffer, crumb_search_receive(&turn.turn, &message));
    else
        crumb_worker_drop(search->worker, buffer, reason);
}

static void release(struct crumb_search *search, const struct crumb_held_walker *held)
{
    struct crumb_packet packet;
    if (held->deadline_ns <= search->now_ns ||
        crumb_parse(crumb_buffer_bytes(held->buffer), &packet) != CRUMB_OK) {
        crumb_worker_drop(search->worker, held->buffer, CRUMB_DROP_LATE_WALKER);
        return;
    }
    count(search, CRUMB_STAT_WALKERS_SENT);
    crumb_worker_send(search->worker, &crumb_metadata(held->buffer)->face, packet.wire,
                      &packet.envelope, held->buffer);
}

unsigned crumb_search_upkeep(struct crumb_search *search)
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
    if (crumb_summary_due(&search->setup->searcher) > search->now_ns)
        return before - kept;
    struct turn turn;
    begin_turn(&turn, search);
    crumb_summary_work(&turn.turn);
    return before - kept + 1;
}

uint64_t crumb_search_deadline(const struct crumb_search *search)
{
    uint64_t deadline_ns = crumb_summary_due(&search->setup->searcher);
    for (unsigned i = 0; i < search->held_count; i++)
        deadline_ns = CRUMB_MIN(deadline_ns, search->held[i].due_ns);
    return deadline_ns;
}
