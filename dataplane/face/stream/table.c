#include "table.h"

#include <crumb/wire/packet.h>

#include <sys/epoll.h>
#include <unistd.h>

bool crumb_stream_table_open(struct crumb_stream_table *table)
{
    pthread_mutex_init(&table->lock, NULL);
    TAILQ_INIT(&table->ready);
    table->epoll = epoll_create1(EPOLL_CLOEXEC);
    return table->epoll >= 0;
}

void crumb_stream_table_close(struct crumb_stream_table *table)
{
    for (size_t i = 0; i < CRUMB_MAX_STREAMS; i++) {
        crumb_websocket_free(table->slots[i].websocket);
        crumb_connection_free(table->slots[i].connection);
    }
    pthread_mutex_destroy(&table->lock);
    close(table->epoll);
}

static bool is_shaking_hands(const struct crumb_slot *slot)
{
    return slot->websocket != NULL && slot->number == 0;
}

/* A consumer that is slow to take its Data is not read from for a while, which slows it without
 * loss. A producer is always read: it may be waiting to write before it reads again. */
static bool is_paused(const struct crumb_slot *slot)
{
    return !slot->is_producer && slot->connection->queue_size > CRUMB_STREAM_QUEUE_BYTES / 2;
}

/* One that becomes ready goes to the back of the line. */
static void set_backlog(struct crumb_stream_table *table, struct crumb_slot *slot, bool has_backlog)
{
    bool is_ready = has_backlog && !is_paused(slot);
    if (is_ready && !slot->is_ready)
        TAILQ_INSERT_TAIL(&table->ready, slot, turn);
    else if (!is_ready && slot->is_ready)
        TAILQ_REMOVE(&table->ready, slot, turn);
    slot->has_backlog = has_backlog;
    slot->is_ready = is_ready;
}

void crumb_stream_hang_up(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                          struct crumb_slot *slot)
{
    epoll_ctl(table->epoll, EPOLL_CTL_DEL, slot->connection->descriptor, NULL);
    set_backlog(table, slot, false);
    table->handshakes -= is_shaking_hands(slot);
    pthread_mutex_lock(&table->lock);
    CRUMB_POKE(slot->number, 0);
    pthread_mutex_unlock(&table->lock);
    crumb_websocket_free(slot->websocket);
    crumb_connection_free(slot->connection);
    slot->websocket = NULL;
    slot->connection = NULL;
    slot->due_ns = lcore->now_ns + CRUMB_REDIAL_NS;
    crumb_count(&lcore->stats, CRUMB_STAT_STREAMS_CLOSED);
    crumb_add(&lcore->stats, CRUMB_GAUGE_STREAMS, -1);
    lcore->face_closed = true;
}

/* Its last words, such as a refusal, are sent if the socket takes them at once. */
static void end_for(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                    struct crumb_slot *slot, enum crumb_stat reason)
{
    if (reason != CRUMB_DROP_STREAM_CLOSED)
        crumb_count(&lcore->stats, reason);
    crumb_connection_flush(slot->connection);
    crumb_stream_hang_up(table, lcore, slot);
}

/* From here on, the control thread knows of the connection. */
static void announce(struct crumb_stream_table *table, struct crumb_slot *slot)
{
    pthread_mutex_lock(&table->lock);
    CRUMB_POKE(slot->number, crumb_stream_number(&slot->face));
    pthread_mutex_unlock(&table->lock);
}

bool crumb_stream_attach(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                         int descriptor, const struct crumb_face *face)
{
    uint32_t index = crumb_stream_number(face) % CRUMB_MAX_STREAMS;
    struct epoll_event event = {.events = EPOLLIN, .data.u32 = index};
    struct crumb_connection *connection = crumb_connection_create(descriptor);
    if (connection == NULL)
        return false;
    bool is_websocket = (face->flags & CRUMB_FACE_WEBSOCKET) != 0;
    struct crumb_websocket *websocket = is_websocket ? crumb_websocket_create(connection) : NULL;
    if ((is_websocket && websocket == NULL) ||
        epoll_ctl(table->epoll, EPOLL_CTL_ADD, descriptor, &event) != 0) {
        crumb_websocket_free(websocket);
        crumb_connection_free(connection);
        return false;
    }
    connection->shared_bytes = &table->queue_bytes;
    struct crumb_slot *slot = &table->slots[index];
    slot->connection = connection;
    slot->websocket = websocket;
    slot->face = *face;
    slot->events = EPOLLIN;
    slot->is_producer = false;
    slot->ending = CRUMB_OK;
    slot->due_ns = lcore->now_ns + CRUMB_WEBSOCKET_HANDSHAKE_SECONDS * CRUMB_SECOND;
    table->handshakes += is_websocket;
    if (!is_websocket)
        announce(table, slot);
    crumb_add(&lcore->stats, CRUMB_GAUGE_STREAMS, 1);
    return true;
}

bool crumb_stream_flush(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot)
{
    if (!crumb_connection_flush(slot->connection)) {
        crumb_stream_hang_up(table, lcore, slot);
        return false;
    }
    struct epoll_event event = {
        .events = (is_paused(slot) ? 0 : EPOLLIN) |
                  (slot->connection->queue_size > 0 ? (uint32_t)EPOLLOUT : 0),
        .data.u32 = (uint32_t)(slot - table->slots),
    };
    if (event.events != slot->events)
        epoll_ctl(table->epoll, EPOLL_CTL_MOD, slot->connection->descriptor, &event);
    slot->events = event.events;
    set_backlog(table, slot, slot->has_backlog);
    return true;
}

static void shake_hands(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot)
{
    enum crumb_stat outcome = crumb_websocket_shake_hands(slot->websocket, &table->websocket);
    if (outcome != CRUMB_OK) {
        end_for(table, lcore, slot, outcome);
    } else if (crumb_websocket_is_open(slot->websocket)) {
        if (crumb_websocket_may_be_proxied(slot->websocket))
            slot->face.flags = CRUMB_FACE_WEBSOCKET;
        table->handshakes--;
        announce(table, slot);
        crumb_stream_flush(table, lcore, slot);
    }
}

void crumb_stream_serve(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot, uint32_t events)
{
    if (slot->connection == NULL ||
        ((events & ~EPOLLIN) != 0 && !crumb_stream_flush(table, lcore, slot)) ||
        (events & ~EPOLLOUT) == 0 || slot->has_backlog)
        return;
    if (is_shaking_hands(slot)) {
        shake_hands(table, lcore, slot);
    } else if (slot->websocket != NULL) {
        slot->ending = crumb_websocket_read(slot->websocket);
        slot->has_backlog = true;
        crumb_stream_flush(table, lcore, slot); /* it may owe a pong */
    } else if (crumb_connection_read(slot->connection)) {
        set_backlog(table, slot, true);
    } else {
        crumb_stream_hang_up(table, lcore, slot);
    }
}

/* Turns what has been read into up to `room` buffers, and returns their number. */
static unsigned take_packets(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                             struct crumb_slot *slot, struct rte_mbuf **buffers, unsigned room)
{
    unsigned count = 0;
    enum crumb_cut cut = CRUMB_CUT_PACKET;
    struct crumb_bytes packet;
    while (count < room &&
           (cut = crumb_connection_next(slot->connection, &packet)) == CRUMB_CUT_PACKET) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(lcore->pool);
        if (buffer == NULL) {
            crumb_count(&lcore->stats, CRUMB_DROP_NO_BUFFER);
            continue;
        }
        memcpy(rte_pktmbuf_mtod(buffer, void *), packet.at, packet.size);
        buffer->pkt_len = buffer->data_len = (uint16_t)packet.size;
        crumb_metadata(buffer)->face = slot->face;
        buffers[count++] = buffer;
    }
    set_backlog(table, slot, false);
    if (cut == CRUMB_CUT_PACKET)
        set_backlog(table, slot, true);
    else if (cut != CRUMB_CUT_PARTIAL)
        end_for(table, lcore, slot,
                cut == CRUMB_CUT_GARBAGE ? CRUMB_DROP_STREAM_GARBAGE : CRUMB_DROP_OVERSIZED);
    else if (slot->ending != CRUMB_OK)
        end_for(table, lcore, slot, slot->ending);
    return count;
}

static void end_overdue_handshakes(struct crumb_stream_table *table, struct crumb_lcore *lcore)
{
    table->swept_ns = lcore->now_ns;
    for (size_t i = 0; i < CRUMB_MAX_STREAMS; i++) {
        struct crumb_slot *slot = &table->slots[i];
        if (is_shaking_hands(slot) && slot->due_ns <= lcore->now_ns)
            end_for(table, lcore, slot, CRUMB_DROP_WEBSOCKET_REFUSED);
    }
}

unsigned crumb_stream_take(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                           struct rte_mbuf **buffers)
{
    if (table->handshakes > 0 && lcore->now_ns >= table->swept_ns + CRUMB_SECOND)
        end_overdue_handshakes(table, lcore);
    unsigned count = 0;
    while (count < CRUMB_BURST && !TAILQ_EMPTY(&table->ready))
        count += take_packets(table, lcore, TAILQ_FIRST(&table->ready), buffers + count,
                              CRUMB_BURST - count);
    return count;
}

/* When all queues together have reached their bound, the idle ones give their memory back, and then
 * the connection that is furthest behind is ended, unless that is `needy`. */
static void relieve(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                    const struct crumb_slot *needy)
{
    size_t before_bytes = table->queue_bytes;
    struct crumb_slot *longest = NULL;
    for (struct crumb_slot *slot = table->slots; slot < table->slots + CRUMB_MAX_STREAMS; slot++) {
        if (slot->connection == NULL || slot == needy)
            continue;
        crumb_connection_shrink(slot->connection);
        if (longest == NULL || slot->connection->queue_size > longest->connection->queue_size)
            longest = slot;
    }
    if (table->queue_bytes == before_bytes && longest != NULL &&
        longest->connection->queue_size > needy->connection->queue_size)
        end_for(table, lcore, longest, CRUMB_DROP_STREAM_FULL);
}

static bool is_interest(struct crumb_bytes frame)
{
    struct crumb_packet packet;
    return frame.at[0] != CRUMB_TLV_DATA && crumb_parse(frame, &packet) == CRUMB_OK &&
           packet.kind == CRUMB_INTEREST;
}

void crumb_stream_queue(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot, struct crumb_bytes packet)
{
    struct crumb_connection *connection = slot->connection;
    size_t size = packet.size + CRUMB_WEBSOCKET_HEADER_BYTES;
    size_t wanted_bytes = connection->queue_size + size;
    /* Answers get the longer queue, since the other end asked for them. Requests do not: anyone
     * can send those, and they would expire in it. */
    bool is_long = wanted_bytes > CRUMB_STREAM_QUEUE_BYTES;
    bool is_request = (is_long || !slot->is_producer) && is_interest(packet);
    bool fits = (!is_long || !is_request) && wanted_bytes <= CRUMB_STREAM_MOST_QUEUE_BYTES;
    if (fits && !crumb_connection_reserve(connection, size)) {
        relieve(table, lcore, slot);
        fits = crumb_connection_reserve(connection, size);
    }
    if (fits && (slot->websocket != NULL ? crumb_websocket_queue(slot->websocket, packet)
                                         : crumb_connection_queue(connection, packet)))
        slot->is_producer |= is_request;
    else
        crumb_count(&lcore->stats, CRUMB_DROP_STREAM_FULL);
}
