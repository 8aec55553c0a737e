/* The server's side of a WebSocket (RFC 6455) on a stream connection. Each binary message is one
 * NDN packet. What arrives is unwrapped into the connection's input, and what is sent is wrapped
 * into its queue, so the connection is otherwise used as any other. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/base/stats.h>
#include <crumb/face/stream/connection.h>

/* The most that a frame adds to a packet. */
#define CRUMB_WEBSOCKET_HEADER_BYTES 4

struct crumb_websocket;

/* The connection must outlast it. NULL for no memory. */
struct crumb_websocket *crumb_websocket_create(struct crumb_connection *connection);
void crumb_websocket_free(struct crumb_websocket *websocket);

/* These two read what has come, and may queue an answer. They return CRUMB_OK while the connection
 * goes on, CRUMB_DROP_STREAM_CLOSED once the client has ended it, and otherwise why it must end.
 * The first is for the time until crumb_websocket_is_open. */
enum crumb_stat crumb_websocket_shake_hands(struct crumb_websocket *websocket,
                                            const struct crumb_websocket_config *config);
enum crumb_stat crumb_websocket_read(struct crumb_websocket *websocket);

bool crumb_websocket_is_open(const struct crumb_websocket *websocket);
/* Whether a web server on this machine might be passing it on for a client elsewhere. */
bool crumb_websocket_may_be_proxied(const struct crumb_websocket *websocket);

/* The caller has reserved room for the packet and its header. False for no memory. */
bool crumb_websocket_queue(struct crumb_websocket *websocket, struct crumb_bytes packet);
