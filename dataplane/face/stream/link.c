/* The stream link: a table of connections under one epoll descriptor. */
#include "dial_list.h"

#include <crumb/face/stream/connection.h>
#include <crumb/face/stream/sockets.h>
#include <crumb/face/stream/stream.h>
#include <crumb/forward/routes.h>
#include <crumb/wire/packet.h>

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define REDIAL_NS (200 * CRUMB_MS)

/* A connection is known by a number whose remainder is its slot. Numbers are not used twice, so a
 * packet for a connection that has ended cannot reach the slot's next one. The first slots are for
 * upstreams, which keep their number while they are dialed again and again. */
struct slot {
    uint32_t number; /* 0 in a free slot; the control thread reads it */
    struct crumb_connection *connection;
    struct crumb_face face;
    uint32_t events;    /* what epoll watches for */
    bool is_producer;   /* it has been sent an Interest */
    bool has_backlog;   /* it has whole packets that the last burst had no room for */
    uint64_t redial_ns; /* an upstream is not dialed before this */
};

struct listener {
    struct crumb_address address;
    int descriptor;
};

struct stream_link {
    struct crumb_link link;
    int epoll;
    int reserve; /* a descriptor to give up, in order to refuse a client when none is left */
    struct listener listeners[CRUMB_MAX_LISTENERS];
    unsigned listener_count;
    bool in_use; /* false while nothing can arrive, which saves the system call */
    struct crumb_dial_list upstreams;
    struct slot slots[CRUMB_MAX_STREAMS];
    uint32_t generation;
    unsigned backlogs;
    unsigned next_turn;
};

/* In epoll's data: a slot's index, or this plus a listener's. */
#define LISTENER_MARK CRUMB_MAX_STREAMS

static uint32_t number_of(const struct crumb_face *face)
{
    uint32_t number;
    memcpy(&number, face->next_hop, sizeof(number));
    return number;
}

static struct crumb_face face_for(const struct stream_link *link, const struct crumb_address *peer,
                                  uint32_t number)
{
    struct crumb_face face = crumb_stream_face(peer, number);
    face.link = link->link.index;
    memcpy(face.next_hop, &number, sizeof(number));
    return face;
}

static void set_backlog(struct stream_link *link, struct slot *slot, bool has_backlog)
{
    link->backlogs += (unsigned)has_backlog - (unsigned)slot->has_backlog;
    slot->has_backlog = has_backlog;
}

static void hang_up(struct stream_link *link, struct crumb_lcore *lcore, struct slot *slot)
{
    epoll_ctl(link->epoll, EPOLL_CTL_DEL, slot->connection->descriptor, NULL);
    crumb_connection_free(slot->connection);
    slot->connection = NULL;
    slot->redial_ns = lcore->now_ns + REDIAL_NS;
    set_backlog(link, slot, false);
    CRUMB_POKE(slot->number, 0);
    crumb_count(&lcore->stats, CRUMB_STAT_STREAMS_CLOSED);
    crumb_add(&lcore->stats, CRUMB_GAUGE_STREAMS, -1);
    lcore->face_closed = true;
}

static bool attach(struct stream_link *link, struct crumb_lcore *lcore, int descriptor,
                   const struct crumb_face *face)
{
    uint32_t index = number_of(face) % CRUMB_MAX_STREAMS;
    struct slot *slot = &link->slots[index];
    struct epoll_event event = {.events = EPOLLIN, .data.u32 = index};
    struct crumb_connection *connection = crumb_connection_create(descriptor);
    if (connection == NULL || epoll_ctl(link->epoll, EPOLL_CTL_ADD, descriptor, &event) != 0) {
        crumb_connection_free(connection);
        return false;
    }
    slot->connection = connection;
    slot->face = *face;
    slot->events = EPOLLIN;
    slot->is_producer = false;
    CRUMB_POKE(slot->number, number_of(face));
    crumb_add(&lcore->stats, CRUMB_GAUGE_STREAMS, 1);
    return true;
}

static void accept_client(struct stream_link *link, struct crumb_lcore *lcore, int listener)
{
    struct crumb_address peer;
    int descriptor = crumb_stream_accept(listener, &peer);
    bool no_descriptor = descriptor < 0 && (errno == EMFILE || errno == ENFILE);
    if (no_descriptor) {
        close(link->reserve);
        descriptor = crumb_stream_accept(listener, &peer);
    }
    uint32_t index = CRUMB_MAX_DIALED_STREAMS;
    while (index < CRUMB_MAX_STREAMS && link->slots[index].connection != NULL)
        index++;
    if (descriptor >= 0 && (no_descriptor || index == CRUMB_MAX_STREAMS)) {
        close(descriptor);
        crumb_count(&lcore->stats, CRUMB_DROP_FACES_FULL);
    } else if (descriptor >= 0) {
        struct crumb_face face =
            face_for(link, &peer, ++link->generation * CRUMB_MAX_STREAMS + index);
        if (!attach(link, lcore, descriptor, &face))
            crumb_count(&lcore->stats, CRUMB_DROP_FACES_FULL);
    }
    if (no_descriptor)
        link->reserve = open("/", O_RDONLY | O_CLOEXEC);
}

/* A consumer that is slow to take its Data is not read from for a while, which slows it without
 * loss. A producer is always read: it may be waiting to write before it reads again. */
static bool is_paused(const struct slot *slot)
{
    return !slot->is_producer && slot->connection->queue_size > CRUMB_STREAM_QUEUE_BYTES / 2;
}

/* Writes what it can, and tells epoll what the connection now waits for. False if it has ended. */
static bool flush(struct stream_link *link, struct crumb_lcore *lcore, struct slot *slot)
{
    if (!crumb_connection_flush(slot->connection)) {
        hang_up(link, lcore, slot);
        return false;
    }
    struct epoll_event event = {
        .events = (is_paused(slot) ? 0 : EPOLLIN) |
                  (slot->connection->queue_size > 0 ? (uint32_t)EPOLLOUT : 0),
        .data.u32 = (uint32_t)(slot - link->slots),
    };
    if (event.events != slot->events)
        epoll_ctl(link->epoll, EPOLL_CTL_MOD, slot->connection->descriptor, &event);
    slot->events = event.events;
    return true;
}

/* Turns what has been read into up to `room` buffers, and returns their number. */
static unsigned take_packets(struct stream_link *link, struct crumb_lcore *lcore, struct slot *slot,
                             struct rte_mbuf **buffers, unsigned room)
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
    set_backlog(link, slot, cut == CRUMB_CUT_PACKET);
    if (cut == CRUMB_CUT_GARBAGE || cut == CRUMB_CUT_OVERSIZED) {
        crumb_count(&lcore->stats,
                    cut == CRUMB_CUT_GARBAGE ? CRUMB_DROP_STREAM_GARBAGE : CRUMB_DROP_OVERSIZED);
        hang_up(link, lcore, slot);
    }
    return count;
}

static void handle_event(struct stream_link *link, struct crumb_lcore *lcore,
                         const struct epoll_event *event)
{
    if (event->data.u32 >= LISTENER_MARK) {
        accept_client(link, lcore, link->listeners[event->data.u32 - LISTENER_MARK].descriptor);
        return;
    }
    struct slot *slot = &link->slots[event->data.u32];
    if (slot->connection == NULL || ((event->events & ~EPOLLIN) != 0 && !flush(link, lcore, slot)))
        return;
    if ((event->events & ~EPOLLOUT) == 0 || slot->has_backlog)
        return;
    if (crumb_connection_read(slot->connection))
        set_backlog(link, slot, true);
    else
        hang_up(link, lcore, slot);
}

static unsigned receive(struct crumb_link *base, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    struct stream_link *link = (struct stream_link *)base;
    struct epoll_event events[CRUMB_BURST];
    if (!CRUMB_PEEK(link->in_use))
        return 0;
    int ready = epoll_wait(link->epoll, events, CRUMB_BURST, 0);
    for (int i = 0; i < ready; i++)
        handle_event(link, lcore, &events[i]);

    /* Each burst starts after the connection that was served last, so a busy one starves none. */
    unsigned count = 0;
    unsigned first = link->next_turn;
    for (unsigned i = 0; i < CRUMB_MAX_STREAMS && link->backlogs > 0 && count < CRUMB_BURST; i++) {
        unsigned index = (first + i) % CRUMB_MAX_STREAMS;
        struct slot *slot = &link->slots[index];
        if (slot->has_backlog && !is_paused(slot)) {
            count += take_packets(link, lcore, slot, buffers + count, CRUMB_BURST - count);
            link->next_turn = index + 1;
        }
    }
    return count;
}

/* The face's connection, dialed now if it is an upstream's, or NULL. */
static struct slot *connection_to(struct stream_link *link, struct crumb_lcore *lcore,
                                  const struct crumb_face *face)
{
    uint32_t index = number_of(face) % CRUMB_MAX_STREAMS;
    struct slot *slot = &link->slots[index];
    if (slot->number == number_of(face))
        return slot;
    struct crumb_address address;
    if (!crumb_dial_list_find(&link->upstreams, number_of(face), &address))
        return NULL;
    if (slot->connection != NULL) /* to the upstream that had the slot before */
        hang_up(link, lcore, slot);
    if (number_of(&slot->face) == number_of(face) && lcore->now_ns < slot->redial_ns)
        return NULL;
    slot->face = *face;
    slot->redial_ns = lcore->now_ns + REDIAL_NS;
    int descriptor = crumb_stream_dial(&address);
    return descriptor >= 0 && attach(link, lcore, descriptor, face) ? slot : NULL;
}

static bool is_interest(struct crumb_bytes frame)
{
    struct crumb_packet packet;
    return frame.at[0] != CRUMB_TLV_DATA && crumb_parse(frame, &packet) == CRUMB_OK &&
           packet.kind == CRUMB_INTEREST;
}

static void send_packets(struct crumb_link *base, struct crumb_lcore *lcore,
                         struct rte_mbuf **buffers, unsigned count)
{
    struct stream_link *link = (struct stream_link *)base;
    struct slot *slots[CRUMB_BURST];
    for (unsigned i = 0; i < count; i++) {
        struct crumb_bytes packet = crumb_buffer_bytes(buffers[i]);
        slots[i] = connection_to(link, lcore, &crumb_metadata(buffers[i])->face);
        if (slots[i] == NULL)
            crumb_count(&lcore->stats, CRUMB_DROP_STREAM_CLOSED);
        else if (!crumb_connection_queue(slots[i]->connection, packet))
            crumb_count(&lcore->stats, CRUMB_DROP_STREAM_FULL);
        else if (!slots[i]->is_producer && is_interest(packet))
            slots[i]->is_producer = true;
    }
    rte_pktmbuf_free_bulk(buffers, count);
    for (unsigned i = 0; i < count; i++) {
        if (slots[i] != NULL && slots[i]->connection != NULL &&
            (i == 0 || slots[i] != slots[i - 1]))
            flush(link, lcore, slots[i]);
    }
}

static int descriptor(const struct crumb_link *base, unsigned lcore)
{
    (void)lcore;
    return ((const struct stream_link *)base)->epoll;
}

static void prepare(struct crumb_link *base, const struct crumb_config *config,
                    const struct crumb_routes *routes)
{
    struct stream_link *link = (struct stream_link *)base;
    (void)config;
    crumb_dial_list_begin(&link->upstreams);
    for (unsigned i = 0; routes != NULL && i < crumb_routes_count(routes); i++) {
        const struct crumb_route *route = crumb_routes_at(routes, i);
        for (unsigned j = 0; j < route->via_count; j++) {
            if (route->via[j].link == base->index)
                crumb_dial_list_keep(&link->upstreams, number_of(&route->via[j]));
        }
    }
}

static bool reach(struct crumb_link *base, const struct crumb_address *address,
                  struct crumb_face *face)
{
    struct stream_link *link = (struct stream_link *)base;
    uint32_t number =
        crumb_address_is_stream(address) ? crumb_dial_list_add(&link->upstreams, address) : 0;
    if (number == 0)
        return false;
    *face = face_for(link, address, number);
    CRUMB_POKE(link->in_use, true);
    return true;
}

static bool owns(const struct crumb_link *base, const struct crumb_address *address)
{
    const struct stream_link *link = (const struct stream_link *)base;
    for (unsigned i = 0; i < link->listener_count; i++) {
        if (crumb_same_place(&link->listeners[i].address, address))
            return true;
    }
    return false;
}

static bool is_open(const struct crumb_link *base, const struct crumb_face *face)
{
    const struct stream_link *link = (const struct stream_link *)base;
    return CRUMB_PEEK(link->slots[number_of(face) % CRUMB_MAX_STREAMS].number) == number_of(face);
}

static void close_link(struct crumb_link *base)
{
    struct stream_link *link = (struct stream_link *)base;
    for (size_t i = 0; i < CRUMB_MAX_STREAMS; i++)
        crumb_connection_free(link->slots[i].connection);
    for (unsigned i = 0; i < link->listener_count; i++)
        crumb_stream_unlisten(&link->listeners[i].address, link->listeners[i].descriptor);
    pthread_mutex_destroy(&link->upstreams.lock);
    close(link->epoll);
    close(link->reserve);
    free(link);
}

static const struct crumb_link_ops stream_ops = {
    .receive = receive,
    .send = send_packets,
    .descriptor = descriptor,
    .prepare = prepare,
    .reach = reach,
    .owns = owns,
    .is_open = is_open,
    .close = close_link,
};

static bool add_listener(struct stream_link *link, const struct crumb_address *address,
                         struct crumb_error *error)
{
    int listener = crumb_stream_listen(address, error);
    if (listener < 0)
        return false;
    struct epoll_event event = {.events = EPOLLIN,
                                .data.u32 = LISTENER_MARK + link->listener_count};
    link->in_use = true;
    link->listeners[link->listener_count++] = (struct listener){*address, listener};
    return epoll_ctl(link->epoll, EPOLL_CTL_ADD, listener, &event) == 0 ||
           crumb_fail(error, "cannot watch %s: %s", address->text, strerror(errno));
}

struct crumb_link *crumb_stream_link_open(const struct crumb_address *addresses, unsigned count,
                                          struct crumb_error *error)
{
    struct stream_link *link = calloc(1, sizeof(*link));
    if (link == NULL) {
        crumb_fail(error, "no memory for stream connections");
        return NULL;
    }
    link->link = (struct crumb_link){.ops = &stream_ops, .lcores = 1};
    pthread_mutex_init(&link->upstreams.lock, NULL);
    link->reserve = open("/", O_RDONLY | O_CLOEXEC);
    link->epoll = epoll_create1(EPOLL_CLOEXEC);
    bool good = link->epoll >= 0 ||
                crumb_fail(error, "cannot watch stream connections: %s", strerror(errno));
    for (unsigned i = 0; good && i < count; i++)
        good = !crumb_address_is_stream(&addresses[i]) || add_listener(link, &addresses[i], error);
    if (good)
        return &link->link;
    close_link(&link->link);
    return NULL;
}
