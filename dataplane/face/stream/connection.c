#include <crumb/face/stream/connection.h>
#include <crumb/wire/tlv.h>

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define LEAST_QUEUE_BYTES 16384

enum crumb_cut crumb_stream_cut(struct crumb_bytes input, struct crumb_bytes *packet)
{
    if (input.size > 0 && input.at[0] != CRUMB_TLV_INTEREST && input.at[0] != CRUMB_TLV_DATA &&
        input.at[0] != CRUMB_LP_PACKET)
        return CRUMB_CUT_GARBAGE;
    if (input.size >= 2 && input.at[1] > 253) /* a length of 4 or 8 bytes */
        return CRUMB_CUT_OVERSIZED;
    if (input.size < 2 || (input.at[1] == 253 && input.size < 4))
        return CRUMB_CUT_PARTIAL;
    struct crumb_bytes rest = {input.at + 1, input.size - 1};
    uint32_t length;
    if (!crumb_tlv_number(&rest, &length))
        return CRUMB_CUT_GARBAGE;
    *packet = (struct crumb_bytes){input.at, input.size - rest.size + length};
    if (packet->size > CRUMB_MAX_PACKET_BYTES + CRUMB_MAX_ENVELOPE_BYTES)
        return CRUMB_CUT_OVERSIZED;
    return packet->size <= input.size ? CRUMB_CUT_PACKET : CRUMB_CUT_PARTIAL;
}

struct crumb_connection *crumb_connection_create(int descriptor)
{
    struct crumb_connection *connection = malloc(sizeof(*connection));
    if (connection == NULL) {
        close(descriptor);
        return NULL;
    }
    memset(connection, 0, offsetof(struct crumb_connection, input));
    connection->descriptor = descriptor;
    return connection;
}

static void replace_queue(struct crumb_connection *connection, uint8_t *queue, size_t capacity)
{
    if (connection->shared_bytes != NULL)
        *connection->shared_bytes += capacity - connection->queue_capacity;
    free(connection->queue);
    connection->queue = queue;
    connection->queue_capacity = capacity;
    connection->queue_start = 0;
}

void crumb_connection_free(struct crumb_connection *connection)
{
    if (connection == NULL)
        return;
    close(connection->descriptor);
    replace_queue(connection, NULL, 0);
    free(connection);
}

enum crumb_cut crumb_connection_next(struct crumb_connection *connection,
                                     struct crumb_bytes *packet)
{
    struct crumb_bytes input = {connection->input + connection->input_start,
                                connection->input_end - connection->input_start};
    enum crumb_cut cut = crumb_stream_cut(input, packet);
    if (cut == CRUMB_CUT_PACKET)
        connection->input_start += packet->size;
    return cut;
}

static bool only_for_now(void)
{
    return errno == EAGAIN || errno == EINTR;
}

void crumb_connection_compact(struct crumb_connection *connection)
{
    size_t kept = connection->input_end - connection->input_start;
    memmove(connection->input, connection->input + connection->input_start, kept);
    connection->input_start = 0;
    connection->input_end = kept;
}

bool crumb_connection_read(struct crumb_connection *connection)
{
    crumb_connection_compact(connection);
    size_t kept = connection->input_end;
    ssize_t got =
        recv(connection->descriptor, connection->input + kept, sizeof(connection->input) - kept, 0);
    if (got > 0)
        connection->input_end += (size_t)got;
    return got > 0 || (got < 0 && only_for_now());
}

/* The queued bytes that lie before the end of the ring. */
static size_t first_part(const struct crumb_connection *connection)
{
    return CRUMB_MIN(connection->queue_size, connection->queue_capacity - connection->queue_start);
}

bool crumb_connection_reserve(struct crumb_connection *connection, size_t size)
{
    if (connection->queue != NULL && connection->queue_size + size <= connection->queue_capacity)
        return true;
    size_t capacity = LEAST_QUEUE_BYTES;
    while (capacity < connection->queue_size + size)
        capacity *= 2;
    const size_t *shared_bytes = connection->shared_bytes;
    if (capacity > CRUMB_STREAM_MOST_QUEUE_BYTES ||
        (shared_bytes != NULL &&
         *shared_bytes + capacity - connection->queue_capacity > CRUMB_STREAM_SHARED_BYTES))
        return false;
    uint8_t *queue = malloc(capacity);
    if (queue == NULL)
        return false;
    if (connection->queue != NULL) {
        size_t first = first_part(connection);
        memcpy(queue, connection->queue + connection->queue_start, first);
        memcpy(queue + first, connection->queue, connection->queue_size - first);
    }
    replace_queue(connection, queue, capacity);
    return true;
}

void crumb_connection_shrink(struct crumb_connection *connection)
{
    if (connection->queue_size == 0)
        replace_queue(connection, NULL, 0);
}

bool crumb_connection_queue(struct crumb_connection *connection, struct crumb_bytes packet)
{
    if (!crumb_connection_reserve(connection, packet.size))
        return false;
    size_t end = (connection->queue_start + connection->queue_size) % connection->queue_capacity;
    size_t first = CRUMB_MIN(packet.size, connection->queue_capacity - end);
    memcpy(connection->queue + end, packet.at, first);
    memcpy(connection->queue, packet.at + first, packet.size - first);
    connection->queue_size += packet.size;
    return true;
}

bool crumb_connection_flush(struct crumb_connection *connection)
{
    if (connection->queue_size == 0)
        return true;
    size_t first = first_part(connection);
    struct iovec parts[] = {{connection->queue + connection->queue_start, first},
                            {connection->queue, connection->queue_size - first}};
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = CRUMB_LENGTH(parts)};
    ssize_t sent = sendmsg(connection->descriptor, &message, MSG_NOSIGNAL);
    if (sent < 0)
        return only_for_now();
    connection->queue_size -= (size_t)sent;
    connection->queue_start += (size_t)sent;
    /* An empty queue starts over, so a connection that keeps up stays in the same few pages. */
    connection->queue_start =
        connection->queue_size > 0 ? connection->queue_start % connection->queue_capacity : 0;
    if (connection->queue_capacity > CRUMB_STREAM_QUEUE_BYTES)
        crumb_connection_shrink(connection);
    return true;
}
