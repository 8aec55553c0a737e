/* The stream link's connections, under one epoll descriptor. Only the link's worker calls these
 * functions. The control thread may read a slot's `number`, and the rest under `lock`. */
#pragma once

#include <crumb/face/link.h>
#include <crumb/face/stream/websocket.h>

#include <pthread.h>
#include <sys/queue.h>

#define CRUMB_REDIAL_NS (200 * CRUMB_MS)

/* A connection is known by a number whose remainder is its slot. Numbers are not used twice, so a
 * packet for a connection that has ended cannot reach the slot's next one. The first slots are for
 * upstreams, which keep their number while they are dialed again and again. */
struct crumb_slot {
    uint32_t number; /* 0 in a free slot, and during a WebSocket's handshake */
    struct crumb_connection *connection;
    struct crumb_websocket *websocket; /* or NULL */
    struct crumb_face face;
    uint32_t events;        /* what epoll watches for */
    bool is_producer;       /* it has been sent an Interest */
    bool has_backlog;       /* it may have whole packets that have not been taken */
    bool is_ready;          /* and is not paused, so it is in the table's `ready` */
    enum crumb_stat ending; /* why it ends once they have been taken, or CRUMB_OK */
    TAILQ_ENTRY(crumb_slot) turn;
    uint64_t due_ns; /* a handshake must end by this, and an upstream is not dialed before it */
};

struct crumb_stream_table {
    int epoll; /* an event's data is its slot's index */
    pthread_mutex_t lock;
    struct crumb_websocket_config websocket;
    size_t queue_bytes; /* that the connections' queues take together */
    unsigned handshakes;
    uint64_t swept_ns;
    TAILQ_HEAD(, crumb_slot) ready;
    struct crumb_slot slots[CRUMB_MAX_STREAMS];
};

static inline uint32_t crumb_stream_number(const struct crumb_face *face)
{
    uint32_t number;
    memcpy(&number, face->next_hop, sizeof(number));
    return number;
}

/* For a zeroed table. False with errno set; it must be closed even then. */
bool crumb_stream_table_open(struct crumb_stream_table *table);
void crumb_stream_table_close(struct crumb_stream_table *table);

/* Takes the descriptor, into the face's slot, which must be free. */
bool crumb_stream_attach(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                         int descriptor, const struct crumb_face *face);
void crumb_stream_hang_up(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                          struct crumb_slot *slot);

/* Reads and writes what epoll's `events` allow. */
void crumb_stream_serve(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot, uint32_t events);
/* Gives up to CRUMB_BURST of the packets that have been read, from each connection in turn. Also
 * ends the handshakes that are overdue. */
unsigned crumb_stream_take(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                           struct rte_mbuf **buffers);

/* Queues a packet or counts a drop. It may end another connection, to make room. */
void crumb_stream_queue(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot, struct crumb_bytes packet);
/* Writes what it can. False if the connection has ended. */
bool crumb_stream_flush(struct crumb_stream_table *table, struct crumb_lcore *lcore,
                        struct crumb_slot *slot);
