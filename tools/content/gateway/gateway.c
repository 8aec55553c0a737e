/* crumb gateway: its flags, and the life of its HTTP server. */
#include "tools/content/gateway/request/answer.h"

#include <crumb/cli/commands.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>
#include <crumb/wire/name.h>

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define STACK_BYTES (1 << 20)
#define OTHER_DESCRIPTORS 32

struct options {
    const char *listen, *prefix, *access_log;
    struct crumb_address address;
    uint8_t prefix_storage[CRUMB_MAX_PREFIX_BYTES];
};

static bool parse(int argc, char **argv, struct options *options, struct crumb_gateway *gateway,
                  struct crumb_error *error)
{
    struct crumb_flag flags[3 + CRUMB_FETCH_FLAGS] = {
        {"--listen", "HOST:PORT", CRUMB_TEXT(&options->listen), "Where HTTP clients connect"},
        {"--prefix", "NAME", CRUMB_TEXT(&options->prefix), "What comes before each path"},
        {"--access-log", "FILE", CRUMB_TEXT(&options->access_log),
         "Append a line for each request; - is standard output. SIGHUP opens it again"},
    };
    crumb_fetch_flags(&gateway->fetch, flags + CRUMB_LENGTH(flags) - CRUMB_FETCH_FLAGS);
    const struct crumb_usage usage = {
        "gateway",
        "Serves named files to HTTP clients, until interrupted. GET /a/b fetches the name /a/b,\n"
        "after the --prefix if there is one.",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error) ||
        !crumb_fetch_flags_check(&gateway->fetch, error))
        return false;
    if (!crumb_http_address_parse(options->listen, &options->address))
        return crumb_reject(
            error, "--listen (\"%.80s\") must be an address and a port, such as 127.0.0.1:8363",
            options->listen);
    struct crumb_writer prefix =
        crumb_writer_on(options->prefix_storage, sizeof(options->prefix_storage));
    if (options->prefix != NULL && options->prefix[0] != '\0' &&
        !crumb_name_parse(options->prefix, &prefix, error))
        return crumb_reject(error, "--prefix: %s", error->text);
    gateway->prefix = crumb_written(&prefix);
    if (strcmp(options->access_log, "-") == 0)
        gateway->accesses.descriptor = STDOUT_FILENO;
    else
        gateway->accesses.path = options->access_log;
    return true;
}

/* The server's own decoding of the target would lose the difference between / and %2F. */
static void *begin_request(void *gateway, const char *target, struct MHD_Connection *connection)
{
    return crumb_request_create(gateway, connection, target != NULL ? target : "");
}

static enum MHD_Result take_request(void *gateway, struct MHD_Connection *connection,
                                    const char *path, const char *method, const char *version,
                                    const char *upload, size_t *upload_size, void **context)
{
    (void)gateway, (void)connection, (void)path, (void)upload;
    struct crumb_http_request *request = *context;
    if (request == NULL)
        return MHD_NO;
    bool is_first_call = request->access.method == NULL;
    request->access.method = method;
    request->access.version = version;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return crumb_answer_text(request, 405, "The gateway is read-only.") ? MHD_YES : MHD_NO;
    /* An answer before the request has ended would close the connection. A body means nothing. */
    if (is_first_call || *upload_size != 0) {
        *upload_size = 0;
        return MHD_YES;
    }
    crumb_request_begin_wait(request);
    bool good = crumb_answer(request);
    crumb_request_end_wait(request);
    return good ? MHD_YES : MHD_NO;
}

static void end_request(void *gateway, struct MHD_Connection *connection, void **context,
                        enum MHD_RequestTerminationCode reason)
{
    (void)gateway, (void)connection, (void)reason;
    if (*context != NULL)
        crumb_request_finish(*context);
    *context = NULL;
}

/* Each connection takes a descriptor, and so does each via of its fetch. */
static unsigned most_connections(const struct crumb_gateway *gateway)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    getrlimit(RLIMIT_NOFILE, &files);
    rlim_t others = OTHER_DESCRIPTORS + (rlim_t)CRUMB_SPARE_FETCHES * gateway->fetch.via_count;
    rlim_t most =
        (files.rlim_cur - CRUMB_MIN(files.rlim_cur, others)) / (1 + gateway->fetch.via_count);
    if (most >= CRUMB_GATEWAY_CONNECTIONS)
        return CRUMB_GATEWAY_CONNECTIONS;
    most = CRUMB_MAX(most, 1);
    fprintf(stderr, "crumb: warning: the limit on open files allows only %u connections\n",
            (unsigned)most);
    return (unsigned)most;
}

static struct MHD_Daemon *start(const struct options *options, struct crumb_gateway *gateway,
                                struct crumb_error *error)
{
    struct sockaddr_storage local;
    crumb_address_to_socket(&options->address, &local);
    struct MHD_OptionItem settings[] = {
        {MHD_OPTION_SOCK_ADDR, 0, &local},
        {MHD_OPTION_CONNECTION_LIMIT, most_connections(gateway), NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, CRUMB_GATEWAY_IDLE_SECONDS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CRUMB_GATEWAY_REQUEST_BYTES, NULL},
        {MHD_OPTION_THREAD_STACK_SIZE, STACK_BYTES, NULL},
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned mode = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                    (options->address.ip.version == 6 ? MHD_USE_DUAL_STACK : 0);
    struct MHD_Daemon *server = MHD_start_daemon(
        mode, options->address.port, NULL, NULL, take_request, gateway, MHD_OPTION_URI_LOG_CALLBACK,
        begin_request, gateway, MHD_OPTION_NOTIFY_COMPLETED, end_request, gateway, MHD_OPTION_ARRAY,
        settings, MHD_OPTION_END);
    if (server == NULL)
        crumb_fail(error, "cannot listen on %s: %s; give another address after --listen",
                   options->listen, errno == EADDRINUSE ? "the port is in use" : strerror(errno));
    return server;
}

static bool serve(const struct options *options, struct crumb_gateway *gateway,
                  struct crumb_error *error)
{
    crumb_signals_hold();
    crumb_signals_hold_hangup();
    /* A fetch reserves much and touches little. From the heap, all of it would be cleared. */
    mallopt(M_MMAP_THRESHOLD, 1 << 19);
    struct MHD_Daemon *server = start(options, gateway, error);
    if (server == NULL)
        return false;
    fprintf(stderr, "crumb: ready on http://%s/\n", options->listen);
    while (crumb_signals_next(CRUMB_NEVER) != CRUMB_SIGNAL_END) {
        if (!crumb_logger_open(&gateway->accesses, error))
            crumb_logger_warn(&gateway->warnings, "%s", error->text);
    }
    eventfd_write(gateway->stop, 1);
    MHD_stop_daemon(server);
    while (gateway->spare_count > 0)
        crumb_fetch_free(gateway->spares[--gateway->spare_count]);
    return true;
}

bool crumb_gateway_main(int argc, char **argv, struct crumb_error *error)
{
    struct options options = {.listen = "127.0.0.1:8363", .access_log = "-"};
    struct crumb_gateway gateway = {
        .fetch = {.busy_ns = CRUMB_GATEWAY_BUSY_SECONDS * CRUMB_SECOND, .span = CRUMB_GATEWAY_SPAN},
        .accesses = {.descriptor = -1,
                     .lock = PTHREAD_MUTEX_INITIALIZER,
                     .reports = &gateway.warnings},
        .warnings = {.descriptor = STDERR_FILENO, .lock = PTHREAD_MUTEX_INITIALIZER},
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    if (!parse(argc, argv, &options, &gateway, error) ||
        !crumb_logger_open(&gateway.accesses, error))
        return false;
    gateway.stop = eventfd(0, EFD_CLOEXEC);
    bool good = gateway.stop >= 0
                    ? serve(&options, &gateway, error)
                    : crumb_fail(error, "cannot start; raise the limit on open files");
    if (gateway.stop >= 0)
        close(gateway.stop);
    if (gateway.accesses.path != NULL)
        close(gateway.accesses.descriptor);
    return good;
}
