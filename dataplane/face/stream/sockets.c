#include <crumb/face/stream/sockets.h>

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static void turn_on(int descriptor, int level, int option)
{
    const int on = 1;
    setsockopt(descriptor, level, option, &on, sizeof(on));
}

/* Packets go out at once, and a peer that vanishes is noticed in about a minute. */
static void tune_tcp(int descriptor)
{
    const int idle_seconds = 30;
    const int interval_seconds = 3;
    turn_on(descriptor, IPPROTO_TCP, TCP_NODELAY);
    turn_on(descriptor, SOL_SOCKET, SO_KEEPALIVE);
    setsockopt(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, &idle_seconds, sizeof(int));
    setsockopt(descriptor, IPPROTO_TCP, TCP_KEEPINTVL, &interval_seconds, sizeof(int));
}

static int close_keeping_errno(int descriptor)
{
    int cause = errno;
    close(descriptor);
    errno = cause;
    return -1;
}

int crumb_stream_dial(const struct crumb_address *address)
{
    struct sockaddr_storage where;
    socklen_t size = crumb_address_to_socket(address, &where);
    int descriptor = socket(where.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return -1;
    if (address->scheme == CRUMB_TCP)
        tune_tcp(descriptor);
    if (connect(descriptor, (struct sockaddr *)&where, size) != 0 && errno != EINPROGRESS)
        return close_keeping_errno(descriptor);
    return descriptor;
}

/* Makes the socket's folder if only that is missing, and removes a socket that nobody serves. */
static void prepare_path(const struct crumb_address *address)
{
    char folder[sizeof(address->path)];
    snprintf(folder, sizeof(folder), "%s", address->path);
    char *slash = strrchr(folder, '/');
    if (slash != NULL && slash != folder) {
        *slash = '\0';
        mkdir(folder, 0755);
    }
    struct stat status;
    if (lstat(address->path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return;
    int probe = crumb_stream_dial(address);
    if (probe >= 0)
        close(probe);
    else if (errno == ECONNREFUSED)
        unlink(address->path);
}

static int bind_and_listen(const struct crumb_address *address)
{
    struct sockaddr_storage where;
    socklen_t size = crumb_address_to_socket(address, &where);
    int descriptor = socket(where.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return -1;
    if (address->scheme != CRUMB_UNIX)
        turn_on(descriptor, SOL_SOCKET, SO_REUSEADDR);
    if (where.ss_family == AF_INET6)
        turn_on(descriptor, IPPROTO_IPV6, IPV6_V6ONLY);
    if (bind(descriptor, (struct sockaddr *)&where, size) != 0 ||
        listen(descriptor, SOMAXCONN) != 0)
        return close_keeping_errno(descriptor);
    return descriptor;
}

int crumb_stream_listen(const struct crumb_address *address, struct crumb_error *error)
{
    if (address->scheme == CRUMB_UNIX)
        prepare_path(address);
    int descriptor = bind_and_listen(address);
    if (descriptor < 0)
        crumb_fail(error, "cannot listen on %s: %s; %s", address->text, strerror(errno),
                   errno == EADDRINUSE ? "stop the program that uses it, or choose another address"
                                       : "choose another address in `listen`");
    /* Every user's programs may connect, as on loopback. The folder's mode can narrow that. */
    else if (address->scheme == CRUMB_UNIX)
        chmod(address->path, 0666);
    return descriptor;
}

void crumb_stream_unlisten(const struct crumb_address *address, int descriptor)
{
    if (address->scheme == CRUMB_UNIX)
        unlink(address->path);
    close(descriptor);
}

int crumb_stream_accept(int listener, struct crumb_address *peer)
{
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } from = {0};
    socklen_t size = sizeof(from);
    int descriptor = accept4(listener, &from.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    *peer = (struct crumb_address){.scheme = CRUMB_UNIX};
    if (descriptor < 0 || from.any.sa_family == AF_UNIX)
        return descriptor;
    tune_tcp(descriptor);
    peer->scheme = CRUMB_TCP;
    if (from.any.sa_family == AF_INET) {
        peer->ip.version = 4;
        peer->port = ntohs(from.v4.sin_port);
        memcpy(peer->ip.bytes, &from.v4.sin_addr, sizeof(from.v4.sin_addr));
    } else {
        peer->ip.version = 6;
        peer->port = ntohs(from.v6.sin6_port);
        memcpy(peer->ip.bytes, &from.v6.sin6_addr, sizeof(from.v6.sin6_addr));
    }
    return descriptor;
}

struct crumb_face crumb_stream_face(const struct crumb_address *peer, uint32_t number)
{
    struct crumb_face face = {.kind = CRUMB_FACE_UNIX};
    if (peer->scheme == CRUMB_UNIX) {
        memcpy(face.address, &number, sizeof(number));
    } else {
        face.kind = peer->ip.version == 4 ? CRUMB_FACE_TCP4 : CRUMB_FACE_TCP6;
        face.port = htons(peer->port);
        memcpy(face.address, peer->ip.bytes, sizeof(face.address));
    }
    if (peer->scheme == CRUMB_UNIX || crumb_ip_is_loopback(&peer->ip))
        face.flags = CRUMB_FACE_LOCAL | CRUMB_FACE_THIS_MACHINE;
    return face;
}
