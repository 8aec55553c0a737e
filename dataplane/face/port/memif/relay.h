/* A thread that stands between memif peers and DPDK's driver, on the control socket only.
 *
 * When a peer leaves, the driver unmaps the rings at once, even under a worker that is in a burst.
 * So the relay owns the socket that the user named, and the driver gets a private one. A port runs
 * only between the end of the handshake and the next event on its connection, and is paused before
 * the driver hears of that event. As a client, the relay also dials until there is a server. */
#pragma once

#include "socket.h"

#include <crumb/face/port/state.h>

struct crumb_relay_connection {
    int peer, driver;        /* sockets, or -1 */
    struct crumb_port *port; /* NULL until a client has said which it wants */
    unsigned rings;
    bool is_established;
};

/* Servers that have one socket and different ids share a relay. */
struct crumb_relay {
    struct crumb_memif_address public, private;
    bool is_server;
    int listener;    /* a server's for peers, and a client's for the driver */
    int driver_file; /* a server's way to the driver's socket file, which has no name; or -1 */
    unsigned port_count;
    struct crumb_port *ports[CRUMB_MAX_PORTS];
    uint32_t ids[CRUMB_MAX_PORTS];

    /* The thread's own. */
    pthread_t thread;
    int stop; /* an eventfd, or -1 while there is no thread */
    char last_complaint[128];
    struct crumb_relay_connection connections[CRUMB_MEMIF_CONNECTIONS];
};

/* Its ports must have been started, and be paused. */
bool crumb_relay_start(struct crumb_relay *relay, struct crumb_error *error);
/* Ends every connection and the thread, if there is one. The ports stay paused. */
void crumb_relay_stop(struct crumb_relay *relay);
