/* A WebSocket's opening handshake (RFC 6455, section 4.2), with the check of its Origin. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/base/stats.h>

struct crumb_handshake {
    enum crumb_stat refusal; /* CRUMB_OK if it is accepted */
    bool may_be_proxied;
    char response[384];
};

/* `request` is all that the client has sent. Returns false while more must come. */
bool crumb_handshake_answer(struct crumb_bytes request, const struct crumb_websocket_config *config,
                            struct crumb_handshake *handshake);
