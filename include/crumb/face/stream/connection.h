/* One non-blocking stream connection: cutting what it reads into packets, and queueing what the
 * other end has not taken yet. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

#define CRUMB_STREAM_INPUT_BYTES 65536

struct crumb_connection {
    int descriptor;
    size_t input_start, input_end;
    uint8_t *queue; /* a ring, which grows as needed */
    size_t queue_start, queue_size, queue_capacity;
    /* NULL, or the sum of several queues' capacities, to keep within CRUMB_STREAM_SHARED_BYTES. */
    size_t *shared_bytes;
    uint8_t input[CRUMB_STREAM_INPUT_BYTES];
};

enum crumb_cut {
    CRUMB_CUT_PACKET,
    CRUMB_CUT_PARTIAL, /* more must be read first */
    CRUMB_CUT_GARBAGE, /* the start of the next packet is lost for good, as with the next */
    CRUMB_CUT_OVERSIZED,
};

/* Looks at the packet at the front of `input`. */
enum crumb_cut crumb_stream_cut(struct crumb_bytes input, struct crumb_bytes *packet);

/* Takes the descriptor. Returns NULL if there is no memory. */
struct crumb_connection *crumb_connection_create(int descriptor);
void crumb_connection_free(struct crumb_connection *connection);

/* Takes the next packet that has been read. It stays valid until the next read. */
enum crumb_cut crumb_connection_next(struct crumb_connection *connection,
                                     struct crumb_bytes *packet);

/* Each makes at most one system call, and returns false if the connection has ended. */
bool crumb_connection_read(struct crumb_connection *connection);
bool crumb_connection_flush(struct crumb_connection *connection);

/* Moves what has not been taken to the front of `input`, for one who fills that by itself. */
void crumb_connection_compact(struct crumb_connection *connection);

/* Makes room to queue `size` more bytes, within CRUMB_STREAM_MOST_QUEUE_BYTES, or returns false. */
bool crumb_connection_reserve(struct crumb_connection *connection, size_t size);
/* Gives the queue's memory back, if it is empty. */
void crumb_connection_shrink(struct crumb_connection *connection);
/* Queues a packet whole, or returns false. */
bool crumb_connection_queue(struct crumb_connection *connection, struct crumb_bytes packet);
