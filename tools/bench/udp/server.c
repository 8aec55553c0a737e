#include "server.h"
#include "client.h"

#include <crumb/cli/clock.h>
#include <crumb/config/file.h>
#include <crumb/router/router.h>
#include <crumb/run/service.h>

#include <errno.h>
#include <netinet/udp.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* The responder polls while there is load, and leaves the core to the other servers between. */
#define SPIN_NS CRUMB_MS
#define MOST_MESSAGE_BYTES 65000

/* The child's first message is a crumb_error, with CRUMB_EXIT_DONE once it listens. */
static void report_ready(int control)
{
    const struct crumb_error none = {CRUMB_EXIT_DONE, ""};
    send(control, &none, sizeof(none), MSG_NOSIGNAL);
}

/* As a router does: many replies pass the kernel's stack as one. There is only one sender. */
static void reply_in_segments(int descriptor, struct crumb_datagrams *datagrams, unsigned count,
                              const struct crumb_traffic *traffic)
{
    const unsigned most_segments = MOST_MESSAGE_BYTES / traffic->data_size;
    struct msghdr message = datagrams->messages[0].msg_hdr;
    for (unsigned i = 0; i < count; i++)
        datagrams->parts[i] = (struct iovec){(void *)traffic->data, traffic->data_size};
    for (size_t left = count; left > 0; left -= message.msg_iovlen) {
        message.msg_iovlen = CRUMB_MIN(left, most_segments);
        sendmsg(descriptor, &message, 0);
    }
}

static bool run_responder(int control, struct crumb_address *address,
                          const struct crumb_traffic *traffic, struct crumb_error *error)
{
    struct crumb_datagrams *datagrams = malloc(sizeof(*datagrams));
    int descriptor = datagrams != NULL ? crumb_datagram_socket(address, true, error) : -1;
    const int segment_bytes = traffic->data_size;
    if (descriptor >= 0) {
        setsockopt(descriptor, SOL_UDP, UDP_SEGMENT, &segment_bytes, sizeof(segment_bytes));
        report_ready(control);
    }
    struct pollfd waits[] = {{control, POLLIN, 0}, {descriptor, POLLIN, 0}};
    for (uint64_t busy_ns = 0; descriptor >= 0 && waits[0].revents == 0;) {
        unsigned count = crumb_datagrams_receive(datagrams, descriptor);
        if (count > 0) {
            reply_in_segments(descriptor, datagrams, count, traffic);
            busy_ns = crumb_now_ns();
        } else if (crumb_now_ns() - busy_ns > SPIN_NS) {
            poll(waits, CRUMB_LENGTH(waits), -1);
        }
    }
    free(datagrams);
    return descriptor >= 0;
}

#define ADD_DROP(id, key, help) +snapshot.stats.values[CRUMB_DROP_##id] // NOLINT(*-parentheses)

static void answer_questions(int control, struct crumb_router *router)
{
    char question;
    report_ready(control);
    while (recv(control, &question, 1, 0) == 1) {
        struct crumb_snapshot snapshot;
        crumb_router_snapshot(router, &snapshot);
        uint64_t drops = 0 CRUMB_DROPS(ADD_DROP);
        send(control, &drops, sizeof(drops), MSG_NOSIGNAL);
    }
}

static bool run_router(int control, struct crumb_config *config, struct crumb_error *error)
{
    struct crumb_needs needs = crumb_needs_of(config, (struct crumb_rest){0});
    struct crumb_service service = {0};
    needs.eal.telemetry = false;
    config->http = (struct crumb_address){0};
    bool started = crumb_service_start(&service, config, &needs, error);
    if (started)
        answer_questions(control, service.router);
    crumb_service_stop(&service);
    return started;
}

static _Noreturn void be_child(int control, struct crumb_address *address,
                               const struct crumb_bench *bench, const struct crumb_traffic *traffic,
                               struct crumb_address *origin)
{
    struct crumb_error error = {CRUMB_EXIT_FAILED, "no memory for the responder"};
    struct crumb_route_config route = {.via = origin, .via_count = 1};
    struct crumb_config config;
    crumb_config_defaults(&config);
    config.listen[0] = *address;
    config.listen_count = 1;
    config.routes = &route;
    config.route_count = 1;
    config.store.size_bytes = crumb_bench_room_bytes(bench->names, traffic);
    if (!(origin != NULL ? run_router(control, &config, &error)
                         : run_responder(control, address, traffic, &error)))
        send(control, &error, sizeof(error), MSG_NOSIGNAL);
    _exit(0);
}

bool crumb_server_start(struct crumb_server *server, const struct crumb_bench *bench,
                        const struct crumb_traffic *traffic, struct crumb_address *origin,
                        struct crumb_error *error)
{
    int probe = crumb_loopback_socket(&server->address, error);
    if (probe < 0)
        return false;
    close(probe);
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) != 0)
        return crumb_fail(error, "cannot make a socket pair: %s", strerror(errno));
    pid_t pid = fork();
    if (pid == 0) {
        close(pair[0]);
        be_child(pair[1], &server->address, bench, traffic, origin);
    }
    close(pair[1]);
    if (pid < 0) {
        close(pair[0]);
        return crumb_fail(error, "cannot start a process: %s", strerror(errno));
    }
    server->pid = pid;
    server->control = pair[0];
    if (recv(server->control, error, sizeof(*error), 0) != sizeof(*error))
        return crumb_fail(error, "the server's process ended at its start");
    return error->exit_code == CRUMB_EXIT_DONE;
}

bool crumb_server_drops(const struct crumb_server *server, uint64_t *drops,
                        struct crumb_error *error)
{
    return (send(server->control, "?", 1, MSG_NOSIGNAL) == 1 &&
            recv(server->control, drops, sizeof(*drops), 0) == sizeof(*drops)) ||
           crumb_fail(error, "the router's process has ended");
}

void crumb_server_stop(struct crumb_server *server)
{
    if (server->pid == 0)
        return;
    /* A child that was started later has a copy of the descriptor, so closing is not enough. */
    shutdown(server->control, SHUT_RDWR);
    close(server->control);
    waitpid(server->pid, NULL, 0);
    server->pid = 0;
}
