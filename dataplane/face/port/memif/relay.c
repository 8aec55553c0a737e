#include "relay.h"

#include <crumb/base/log/log.h>
#include <crumb/face/port/device.h>

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#define DIAL_AGAIN_MS 100
#define DRIVER_PATIENCE_MS 10000 /* it runs on a thread of this process, and answers at once */

/* A client that is refused keeps dialling, so a reason is logged only when it is new. */
static void complain(struct crumb_relay *relay, const struct crumb_memif_message *message)
{
    const char *reason = message->disconnect.reason;
    const int size = (int)strnlen(reason, sizeof(message->disconnect.reason));
    if (strncmp(relay->last_complaint, reason, (size_t)size) == 0)
        return;
    snprintf(relay->last_complaint, sizeof(relay->last_complaint), "%.*s", size, reason);
    crumb_log_warning("memif socket %s: a connection was refused: %s", relay->public.path,
                      relay->last_complaint);
}

static void close_socket(int *socket)
{
    if (*socket >= 0)
        close(*socket);
    *socket = -1;
}

/* Returns once the driver has let go of the connection's memory. */
static void end(struct crumb_relay_connection *connection)
{
    if (connection->is_established)
        crumb_device_pause(connection->port);
    close_socket(&connection->peer);
    struct pollfd driver = {.fd = connection->driver, .events = POLLRDHUP};
    if (connection->driver >= 0 && shutdown(connection->driver, SHUT_WR) == 0) {
        while (poll(&driver, 1, DRIVER_PATIENCE_MS) < 0 && errno == EINTR)
            continue;
    }
    close_socket(&connection->driver);
    *connection = (struct crumb_relay_connection){.peer = -1, .driver = -1};
}

/* A client's driver maps the rings only after it has read the last message. */
static bool establish(struct crumb_relay *relay, struct crumb_relay_connection *connection)
{
    struct crumb_port *port = connection->port;
    struct pollfd driver = {.fd = connection->driver, .events = POLLIN};
    for (unsigned waited_ms = 0; port != NULL && waited_ms < DRIVER_PATIENCE_MS; waited_ms++) {
        struct rte_eth_link link = {0};
        if (rte_eth_link_get_nowait(port->device, &link) == 0 && link.link_status) {
            connection->is_established = true;
            relay->last_complaint[0] = '\0';
            crumb_device_resume(port);
            return true;
        }
        if (poll(&driver, 1, 1) > 0)
            break;
    }
    return false;
}

/* The driver would take too few rings, and then have two workers read the same one. */
static bool has_every_ring(struct crumb_relay *relay, struct crumb_relay_connection *connection)
{
    if (connection->port == NULL || connection->rings >= 2U * connection->port->queues)
        return true;
    struct crumb_memif_message refusal = {.type = CRUMB_MEMIF_DISCONNECT};
    snprintf(refusal.disconnect.reason, sizeof(refusal.disconnect.reason),
             "both ends need %u queues", connection->port->queues);
    crumb_memif_write(connection->peer, &refusal, -1);
    complain(relay, &refusal);
    return false;
}

/* Follows the handshake, in which each type of message goes only one way. */
static bool follow(struct crumb_relay *relay, struct crumb_relay_connection *connection,
                   const struct crumb_memif_message *message)
{
    for (unsigned i = 0; message->type == CRUMB_MEMIF_INIT && i < relay->port_count; i++) {
        if (connection->port == NULL && relay->ids[i] == message->init.id)
            connection->port = relay->ports[i];
    }
    connection->rings += message->type == CRUMB_MEMIF_ADD_RING;
    if (message->type == CRUMB_MEMIF_DISCONNECT)
        complain(relay, message);
    return message->type != CRUMB_MEMIF_CONNECT || has_every_ring(relay, connection);
}

/* Passes one message on, or returns false if the connection is over. */
static bool pass(struct crumb_relay *relay, struct crumb_relay_connection *connection,
                 bool from_peer)
{
    if (connection->is_established) /* all that can follow the handshake is a goodbye */
        return false;
    struct crumb_memif_message message;
    int file;
    bool good =
        crumb_memif_read(from_peer ? connection->peer : connection->driver, &message, &file);
    good = good && follow(relay, connection, &message) &&
           crumb_memif_write(from_peer ? connection->driver : connection->peer, &message, file);
    close_socket(&file);
    const bool from_server = from_peer != relay->is_server;
    return good &&
           (message.type != CRUMB_MEMIF_CONNECTED || (from_server && establish(relay, connection)));
}

/* In a full table, one that has not finished its handshake gives way. There are fewer ports than
 * places, so there is one. */
static struct crumb_relay_connection *free_place(struct crumb_relay *relay)
{
    static_assert(CRUMB_MEMIF_CONNECTIONS > CRUMB_MAX_PORTS, "a place for a newcomer");
    struct crumb_relay_connection *place = relay->connections;
    for (unsigned i = 0; i < CRUMB_MEMIF_CONNECTIONS && place->peer >= 0; i++) {
        if (!relay->connections[i].is_established)
            place = &relay->connections[i];
    }
    end(place);
    return place;
}

static void admit(struct crumb_relay *relay)
{
    const int peer = accept4(relay->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (peer < 0) {
        poll(NULL, 0, DIAL_AGAIN_MS); /* out of descriptors, with the listener still readable */
        return;
    }
    struct crumb_relay_connection *connection = free_place(relay);
    connection->peer = peer;
    connection->driver = crumb_memif_dial(&relay->private);
    if (connection->driver < 0)
        end(connection);
}

/* The next connection that this process has made to the listener, or -1. */
static int accept_driver(const struct crumb_relay *relay)
{
    for (;;) {
        const int driver = accept4(relay->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
        struct ucred caller = {0};
        socklen_t size = sizeof(caller);
        if (driver < 0 || (getsockopt(driver, SOL_SOCKET, SO_PEERCRED, &caller, &size) == 0 &&
                           caller.pid == getpid()))
            return driver;
        close(driver);
    }
}

/* The driver dials only when its device starts. */
static void dial(struct crumb_relay *relay)
{
    struct crumb_relay_connection *connection = &relay->connections[0];
    struct crumb_port *port = relay->ports[0];
    connection->peer = crumb_memif_dial(&relay->public);
    if (connection->peer < 0)
        return;
    connection->port = port;
    connection->driver = accept_driver(relay);
    if (connection->driver < 0) {
        pthread_mutex_lock(&port->control_lock);
        if (rte_eth_dev_stop(port->device) == 0 && rte_eth_dev_start(port->device) == 0)
            connection->driver = accept_driver(relay);
        pthread_mutex_unlock(&port->control_lock);
    }
    if (connection->driver < 0)
        end(connection);
}

/* Waits for one round of events. Returns false when it is told to stop. */
static bool step(struct crumb_relay *relay)
{
    struct pollfd waits[2 + 2 * CRUMB_MEMIF_CONNECTIONS] = {
        {.fd = relay->stop, .events = POLLIN},
        {.fd = relay->is_server ? relay->listener : -1, .events = POLLIN},
    };
    struct pollfd *pair = waits + 2;
    for (unsigned i = 0; i < CRUMB_MEMIF_CONNECTIONS; i++, pair += 2) {
        pair[0] = (struct pollfd){.fd = relay->connections[i].peer, .events = POLLIN};
        pair[1] = (struct pollfd){.fd = relay->connections[i].driver, .events = POLLIN};
    }
    const bool must_dial = !relay->is_server && relay->connections[0].peer < 0;
    if (poll(waits, CRUMB_LENGTH(waits), must_dial ? DIAL_AGAIN_MS : -1) == 0)
        dial(relay);
    pair = waits + 2;
    for (unsigned i = 0; i < CRUMB_MEMIF_CONNECTIONS; i++, pair += 2) {
        const bool from_peer = pair[1].revents == 0;
        if ((pair[0].revents | pair[1].revents) != 0 &&
            !pass(relay, &relay->connections[i], from_peer))
            end(&relay->connections[i]);
    }
    if (waits[1].revents != 0)
        admit(relay);
    return waits[0].revents == 0;
}

static void *run(void *context)
{
    struct crumb_relay *relay = context;
    for (unsigned i = 0; i < CRUMB_MEMIF_CONNECTIONS; i++)
        relay->connections[i] = (struct crumb_relay_connection){.peer = -1, .driver = -1};
    if (!relay->is_server)
        dial(relay);
    while (step(relay))
        continue;
    for (unsigned i = 0; i < CRUMB_MEMIF_CONNECTIONS; i++)
        end(&relay->connections[i]);
    return NULL;
}

bool crumb_relay_start(struct crumb_relay *relay, struct crumb_error *error)
{
    relay->stop = eventfd(0, EFD_CLOEXEC);
    const int failure = relay->stop < 0 ? errno : pthread_create(&relay->thread, NULL, run, relay);
    if (failure != 0) {
        close_socket(&relay->stop);
        return crumb_fail(error, "cannot start a thread for memif: %s", strerror(failure));
    }
    pthread_setname_np(relay->thread, "crumb-memif");
    return true;
}

void crumb_relay_stop(struct crumb_relay *relay)
{
    if (relay->stop < 0)
        return;
    eventfd_write(relay->stop, 1);
    pthread_join(relay->thread, NULL);
    close_socket(&relay->stop);
}
