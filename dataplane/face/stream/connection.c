#include <crumb/face/stream/connection.h>
#include <crumb/wire/tlv.h>

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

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

void crumb_connection_free(struct crumb_connection *connection)
{
    if (connection != NULL)
        close(connection->descriptor);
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

bool crumb_connection_read(struct crumb_connection *connection)
{
    size_t kept = connection->input_end - connection->input_start;
    memmove(connection->input, connection->input + connection->input_start, kept);
    connection->input_start = 0;
    connection->input_end = kept;
    ssize_t got =
        recv(connection->descriptor, connection->input + kept, sizeof(connection->input) - kept, 0);
    if (got > 0)
        connection->input_end += (size_t)got;
    return got > 0 || (got < 0 && only_for_now());
}

bool crumb_connection_queue(struct crumb_connection *connection, struct crumb_bytes packet)
{
    if (packet.size > sizeof(connection->queue) - connection->queue_size)
        return false;
    size_t end = (connection->queue_start + connection->queue_size) % sizeof(connection->queue);
    size_t first = CRUMB_MIN(packet.size, sizeof(connection->queue) - end);
    memcpy(connection->queue + end, packet.at, first);
    memcpy(connection->queue, packet.at + first, packet.size - first);
    connection->queue_size += packet.size;
    return true;
}

bool crumb_connection_flush(struct crumb_connection *connection)
{
    if (connection->queue_size == 0)
        return true;
    size_t first =
        CRUMB_MIN(connection->queue_size, sizeof(connection->queue) - connection->queue_start);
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
        connection->queue_size > 0 ? connection->queue_start % sizeof(connection->queue) : 0;
    return true;
}
