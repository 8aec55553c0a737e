/* wslay does the framing: masks, fragments, pings and the closing handshake. */
#include "handshake.h"

#include <crumb/face/stream/websocket.h>

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <wslay/wslay.h>

#define MESSAGE_BYTES (CRUMB_MAX_PACKET_BYTES + CRUMB_MAX_ENVELOPE_BYTES)
/* System calls in one turn, so that a client who sends only pings holds up nobody. */
#define MOST_READS 16

struct crumb_websocket {
    struct crumb_connection *connection;
    wslay_event_context_ptr context;
    bool is_open, may_be_proxied;
    enum crumb_stat ending;
    unsigned reads_left;
};

/* wslay asks only when it has no whole frame left, so all that it may then deliver is the message
 * that it has begun and what it is given now. */
static ssize_t receive_bytes(wslay_event_context_ptr context, uint8_t *into, size_t size, int flags,
                             void *own)
{
    (void)flags;
    struct crumb_websocket *websocket = own;
    const struct crumb_connection *connection = websocket->connection;
    wslay_event_set_error(context, WSLAY_ERR_WOULDBLOCK);
    if (websocket->ending != CRUMB_OK || websocket->reads_left == 0 ||
        connection->input_end + MESSAGE_BYTES + size > sizeof(connection->input))
        return -1;
    ssize_t got = recv(connection->descriptor, into, size, 0);
    websocket->reads_left = got == (ssize_t)size ? websocket->reads_left - 1 : 0;
    if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR))
        websocket->ending = CRUMB_DROP_STREAM_CLOSED;
    return got > 0 ? got : -1;
}

static ssize_t send_bytes(wslay_event_context_ptr context, const uint8_t *bytes, size_t size,
                          int flags, void *own)
{
    (void)flags;
    const struct crumb_websocket *websocket = own;
    if (crumb_connection_queue(websocket->connection, (struct crumb_bytes){bytes, size}))
        return (ssize_t)size;
    wslay_event_set_error(context, WSLAY_ERR_CALLBACK_FAILURE);
    return -1;
}

static void take_message(wslay_event_context_ptr context,
                         const struct wslay_event_on_msg_recv_arg *message, void *own)
{
    struct crumb_websocket *websocket = own;
    struct crumb_connection *connection = websocket->connection;
    if (websocket->ending != CRUMB_OK)
        return;
    if (message->opcode == WSLAY_CONNECTION_CLOSE)
        websocket->ending = CRUMB_DROP_STREAM_CLOSED;
    if (wslay_is_ctrl_frame(message->opcode))
        return;
    struct crumb_bytes packet;
    if (message->opcode != WSLAY_BINARY_FRAME || message->msg_length == 0 ||
        crumb_stream_cut((struct crumb_bytes){message->msg, message->msg_length}, &packet) !=
            CRUMB_CUT_PACKET ||
        packet.size != message->msg_length ||
        packet.size > sizeof(connection->input) - connection->input_end) {
        websocket->ending = CRUMB_DROP_STREAM_GARBAGE;
        wslay_event_queue_close(context, WSLAY_CODE_UNSUPPORTED_DATA, NULL, 0);
        return;
    }
    memcpy(connection->input + connection->input_end, packet.at, packet.size);
    connection->input_end += packet.size;
}

struct crumb_websocket *crumb_websocket_create(struct crumb_connection *connection)
{
    static const struct wslay_event_callbacks callbacks = {.recv_callback = receive_bytes,
                                                           .send_callback = send_bytes,
                                                           .on_msg_recv_callback = take_message};
    struct crumb_websocket *websocket = calloc(1, sizeof(*websocket));
    if (websocket == NULL ||
        wslay_event_context_server_init(&websocket->context, &callbacks, websocket) != 0) {
        free(websocket);
        return NULL;
    }
    websocket->connection = connection;
    wslay_event_config_set_max_recv_msg_length(websocket->context, MESSAGE_BYTES);
    return websocket;
}

void crumb_websocket_free(struct crumb_websocket *websocket)
{
    if (websocket != NULL)
        wslay_event_context_free(websocket->context);
    free(websocket);
}

enum crumb_stat crumb_websocket_shake_hands(struct crumb_websocket *websocket,
                                            const struct crumb_websocket_config *config)
{
    struct crumb_connection *connection = websocket->connection;
    struct crumb_handshake handshake = {0};
    if (!crumb_connection_read(connection))
        return CRUMB_DROP_STREAM_CLOSED;
    if (!crumb_handshake_answer((struct crumb_bytes){connection->input, connection->input_end},
                                config, &handshake))
        return CRUMB_OK;
    connection->input_end = 0;
    if (!crumb_connection_queue(connection, crumb_text_bytes(handshake.response)))
        return CRUMB_DROP_STREAM_FULL;
    websocket->is_open = handshake.refusal == CRUMB_OK;
    websocket->may_be_proxied = handshake.may_be_proxied;
    return handshake.refusal;
}

enum crumb_stat crumb_websocket_read(struct crumb_websocket *websocket)
{
    wslay_event_context_ptr context = websocket->context;
    crumb_connection_compact(websocket->connection);
    websocket->reads_left = MOST_READS;
    if (wslay_event_recv(context) != 0 || wslay_event_send(context) != 0)
        return CRUMB_DROP_STREAM_FULL;
    if (websocket->ending == CRUMB_OK && !wslay_event_want_read(context))
        websocket->ending = wslay_event_get_status_code_sent(context) == WSLAY_CODE_MESSAGE_TOO_BIG
                                ? CRUMB_DROP_OVERSIZED
                                : CRUMB_DROP_STREAM_GARBAGE;
    return websocket->ending;
}

bool crumb_websocket_is_open(const struct crumb_websocket *websocket)
{
    return websocket->is_open;
}

bool crumb_websocket_may_be_proxied(const struct crumb_websocket *websocket)
{
    return websocket->may_be_proxied;
}

bool crumb_websocket_queue(struct crumb_websocket *websocket, struct crumb_bytes packet)
{
    const struct wslay_event_msg message = {WSLAY_BINARY_FRAME, packet.at, packet.size};
    return wslay_event_queue_msg(websocket->context, &message) == 0 &&
           wslay_event_send(websocket->context) == 0;
}
