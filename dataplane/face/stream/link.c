/* The stream link: its listeners, the upstreams that it dials, and what the control thread asks. */
#include "dial_list.h"
#include "table.h"

#include <crumb/face/stream/sockets.h>
#include <crumb/face/stream/stream.h>
#include <crumb/forward/routes.h>

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

struct listener {
    struct crumb_address address;
    int descriptor;
};

struct stream_link {
    struct crumb_link link;
    int reserve; /* a descriptor to give up, in order to refuse a client when none is left */
    struct listener listeners[CRUMB_MAX_LISTENERS];
    unsigned listener_count;
    bool in_use; /* false while nothing can arrive, which saves the system call */
    uint32_t generation;
    struct crumb_dial_list upstreams;
    struct crumb_stream_table table;
};

/* In epoll's data: a slot's index, or this plus a listener's. */
#define LISTENER_MARK CRUMB_MAX_STREAMS

static struct crumb_face face_for(const struct stream_link *link, const struct crumb_address *peer,
                                  uint32_t number)
{
    struct crumb_face face = crumb_stream_face(peer, number);
    face.link = link->link.index;
    memcpy(face.next_hop, &number, sizeof(number));
    return face;
}

static void accept_client(struct stream_link *link, struct crumb_lcore *lcore,
                          const struct listener *listener)
{
    struct crumb_address peer;
    int descriptor = crumb_stream_accept(listener->descriptor, &peer);
    bool no_descriptor = descriptor < 0 && (errno == EMFILE || errno == ENFILE);
    if (no_descriptor) {
        close(link->reserve);
        descriptor = crumb_stream_accept(listener->descriptor, &peer);
    }
    uint32_t index = CRUMB_MAX_DIALED_STREAMS;
    while (index < CRUMB_MAX_STREAMS && link->table.slots[index].connection != NULL)
        index++;
    if (descriptor >= 0 && (no_descriptor || index == CRUMB_MAX_STREAMS)) {
        close(descriptor);
        crumb_count(&lcore->stats, CRUMB_DROP_FACES_FULL);
    } else if (descriptor >= 0) {
        struct crumb_face face =
            face_for(link, &peer, ++link->generation * CRUMB_MAX_STREAMS + index);
        if (listener->address.scheme == CRUMB_WEBSOCKET)
            face.flags |= CRUMB_FACE_WEBSOCKET;
        if (!crumb_stream_attach(&link->table, lcore, descriptor, &face))
            crumb_count(&lcore->stats, CRUMB_DROP_FACES_FULL);
    }
    if (no_descriptor)
        link->reserve = open("/", O_RDONLY | O_CLOEXEC);
}

static unsigned receive(struct crumb_link *base, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    struct stream_link *link = (struct stream_link *)base;
    struct epoll_event events[CRUMB_BURST];
    if (!CRUMB_PEEK(link->in_use))
        return 0;
    int ready = epoll_wait(link->table.epoll, events, CRUMB_BURST, 0);
    for (int i = 0; i < ready; i++) {
        uint32_t index = events[i].data.u32;
        if (index >= LISTENER_MARK)
            accept_client(link, lcore, &link->listeners[index - LISTENER_MARK]);
        else
            crumb_stream_serve(&link->table, lcore, &link->table.slots[index], events[i].events);
    }
    return crumb_stream_take(&link->table, lcore, buffers);
}

/* The face's connection, dialed now if it is an upstream's, or NULL. */
static struct crumb_slot *connection_to(struct stream_link *link, struct crumb_lcore *lcore,
                                        const struct crumb_face *face)
{
    uint32_t index = crumb_stream_number(face) % CRUMB_MAX_STREAMS;
    struct crumb_slot *slot = &link->table.slots[index];
    if (slot->number == crumb_stream_number(face))
        return slot;
    struct crumb_address address;
    if (!crumb_dial_list_find(&link->upstreams, crumb_stream_number(face), &address))
        return NULL;
    if (slot->connection != NULL) /* to the upstream that had the slot before */
        crumb_stream_hang_up(&link->table, lcore, slot);
    if (crumb_stream_number(&slot->face) == crumb_stream_number(face) &&
        lcore->now_ns < slot->due_ns)
        return NULL;
    slot->face = *face;
    slot->due_ns = lcore->now_ns + CRUMB_REDIAL_NS;
    int descriptor = crumb_stream_dial(&address);
    return descriptor >= 0 && crumb_stream_attach(&link->table, lcore, descriptor, face) ? slot
                                                                                         : NULL;
}

static void send_packets(struct crumb_link *base, struct crumb_lcore *lcore,
                         struct rte_mbuf **buffers, unsigned count)
{
    struct stream_link *link = (struct stream_link *)base;
    struct crumb_slot *slots[CRUMB_BURST];
    for (unsigned i = 0; i < count; i++) {
        slots[i] = connection_to(link, lcore, &crumb_metadata(buffers[i])->face);
        if (slots[i] == NULL)
            crumb_count(&lcore->stats, CRUMB_DROP_STREAM_CLOSED);
        else
            crumb_stream_queue(&link->table, lcore, slots[i], crumb_buffer_bytes(buffers[i]));
    }
    rte_pktmbuf_free_bulk(buffers, count);
    for (unsigned i = 0; i < count; i++) {
        if (slots[i] != NULL && slots[i]->connection != NULL &&
            (i == 0 || slots[i] != slots[i - 1]))
            crumb_stream_flush(&link->table, lcore, slots[i]);
    }
}

static int descriptor(const struct crumb_link *base, unsigned lcore)
{
    (void)lcore;
    return ((const struct stream_link *)base)->table.epoll;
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
                crumb_dial_list_keep(&link->upstreams, crumb_stream_number(&route->via[j]));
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
    return CRUMB_PEEK(link->table.slots[crumb_stream_number(face) % CRUMB_MAX_STREAMS].number) ==
           crumb_stream_number(face);
}

static unsigned connections(struct crumb_link *base, struct crumb_face *faces, unsigned most)
{
    struct crumb_stream_table *table = &((struct stream_link *)base)->table;
    unsigned count = 0;
    pthread_mutex_lock(&table->lock);
    for (size_t i = CRUMB_MAX_DIALED_STREAMS; i < CRUMB_MAX_STREAMS && count < most; i++) {
        if (table->slots[i].number != 0)
            faces[count++] = table->slots[i].face;
    }
    pthread_mutex_unlock(&table->lock);
    return count;
}

/* The worker then reads the end of the stream, as if the other side had closed it. */
static void disconnect(struct crumb_link *base, const struct crumb_face *face)
{
    struct crumb_stream_table *table = &((struct stream_link *)base)->table;
    const struct crumb_slot *slot = &table->slots[crumb_stream_number(face) % CRUMB_MAX_STREAMS];
    pthread_mutex_lock(&table->lock);
    if (slot->number != 0 && slot->number == crumb_stream_number(face))
        shutdown(slot->connection->descriptor, SHUT_RDWR);
    pthread_mutex_unlock(&table->lock);
}

static void close_link(struct crumb_link *base)
{
    struct stream_link *link = (struct stream_link *)base;
    crumb_stream_table_close(&link->table);
    for (unsigned i = 0; i < link->listener_count; i++)
        crumb_stream_unlisten(&link->listeners[i].address, link->listeners[i].descriptor);
    pthread_mutex_destroy(&link->upstreams.lock);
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
    .connections = connections,
    .disconnect = disconnect,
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
    return epoll_ctl(link->table.epoll, EPOLL_CTL_ADD, listener, &event) == 0 ||
           crumb_fail(error, "cannot watch %s: %s", address->text, strerror(errno));
}

struct crumb_link *crumb_stream_link_open(const struct crumb_config *config,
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
    bool good = crumb_stream_table_open(&link->table) ||
                crumb_fail(error, "cannot watch stream connections: %s", strerror(errno));
    link->table.websocket = config->websocket;
    for (unsigned i = 0; good && i < config->listen_count; i++)
        good = !crumb_address_is_stream(&config->listen[i]) ||
               add_listener(link, &config->listen[i], error);
    if (good)
        return &link->link;
    close_link(&link->link);
    return NULL;
}
