/* The read-only HTTP server. */
#include "control/stats/page/page_files.h"

#include "ports.h"

#include <crumb/config/value.h>
#include <crumb/stats/export.h>

#include <microhttpd.h>

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct crumb_http {
    struct MHD_Daemon *daemon;
    struct crumb_router *router;
    struct crumb_clock clock;
};

/* Nothing inline, nothing from elsewhere, and no way to turn text into markup. */
#define CONTENT_POLICY                                                                             \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src "        \
    "'self'; "                                                                                     \
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "                                \
    "require-trusted-types-for 'script'; trusted-types 'none'"

static const struct page {
    const char *path;
    const char *type;
    const char *text; /* of a page that never changes */
    bool (*write)(const struct crumb_overview *overview, FILE *out);
} pages[] = {
    {"/", "text/html; charset=utf-8", INDEX_HTML, NULL},
    {"/page.css", "text/css; charset=utf-8", PAGE_CSS, NULL},
    {"/page.js", "text/javascript; charset=utf-8", PAGE_JS, NULL},
    {"/icon.svg", "image/svg+xml", ICON_SVG, NULL},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", NULL, crumb_export_metrics},
    {"/stats.json", "application/json", NULL, crumb_export_json},
    {"/history.json", "application/json", NULL, crumb_export_history},
};

static const struct page *find_page(const char *path)
{
    for (size_t i = 0; i < CRUMB_LENGTH(pages); i++) {
        if (strcmp(path, pages[i].path) == 0)
            return &pages[i];
    }
    return NULL;
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               const char *body, size_t size)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, (void *)body, MHD_RESPMEM_MUST_COPY);
    if (response == NULL)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Content-Security-Policy", CONTENT_POLICY);
    MHD_add_response_header(response, "Allow", "GET, HEAD");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result say(struct MHD_Connection *connection, unsigned status, const char *text)
{
    return respond(connection, status, "text/plain; charset=utf-8", text, strlen(text));
}

static enum MHD_Result serve(struct MHD_Connection *connection, const struct page *page,
                             struct crumb_router *router)
{
    if (page->text != NULL)
        return respond(connection, MHD_HTTP_OK, page->type, page->text, strlen(page->text));
    struct crumb_overview *overview = crumb_router_overview(router);
    char *body = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&body, &size);
    bool good = overview != NULL && out != NULL && page->write(overview, out);
    good = out != NULL && fclose(out) == 0 && good;
    enum MHD_Result result =
        good ? respond(connection, MHD_HTTP_OK, page->type, body, size)
             : say(connection, MHD_HTTP_INTERNAL_SERVER_ERROR, "Cannot write the page.\n");
    free(body);
    free(overview);
    return result;
}

/* Peers and upstreams have no part in it: to restart this router would not mend them. */
/* Names the ports that are down, or with ?verbose all of them. */
static enum MHD_Result report_ports(struct MHD_Connection *connection, struct crumb_router *router)
{
    struct crumb_port_status ports[CRUMB_MAX_PORTS];
    const unsigned count = crumb_router_ports(router, ports);
    const bool is_verbose =
        MHD_lookup_connection_value_n(connection, MHD_GET_ARGUMENT_KIND, "verbose",
                                      strlen("verbose"), NULL, NULL) == MHD_YES;
    char text[(CRUMB_MAX_PORTS + 1) * sizeof(struct crumb_string)], *end = text;
    bool are_up = true;
    for (unsigned i = 0; i < count; i++) {
        are_up = are_up && ports[i].carrier.is_up;
        if (is_verbose || !ports[i].carrier.is_up)
            end = stpcpy(stpcpy(end, crumb_port_health(&ports[i]).text), "\n");
    }
    stpcpy(end, are_up ? "ok\n" : "");
    return say(connection, are_up ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE, text);
}

static enum MHD_Result report_health(struct MHD_Connection *connection,
                                     const struct crumb_http *http, bool with_ports)
{
    int thread =
        crumb_router_stalled_thread(http->router, http->clock.read_ns() - http->clock.lag_ns);
    if (thread < 0)
        return with_ports ? report_ports(connection, http->router)
                          : say(connection, MHD_HTTP_OK, "ok\n");
    struct crumb_string worker = crumb_sprintf("worker %d has stalled\n", thread);
    return say(connection, MHD_HTTP_SERVICE_UNAVAILABLE,
               thread == CRUMB_CONTROL_THREAD ? "the control thread has stalled\n" : worker.text);
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    (void)version;
    (void)upload;
    struct crumb_http *http = context;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return say(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "This server is read-only.\n");
    /* An answer at the first call, before the request has ended, would close the connection. */
    if (*request == NULL) {
        *request = http;
        return MHD_YES;
    }
    if (*upload_size != 0)
        return MHD_NO;
    if (strcmp(path, "/healthz") == 0 || strcmp(path, "/livez") == 0)
        return report_health(connection, http, strcmp(path, "/healthz") == 0);
    const struct page *page = find_page(path);
    if (page == NULL)
        return say(connection, MHD_HTTP_NOT_FOUND, "Try /, /stats.json, /metrics or /healthz.\n");
    return serve(connection, page, http->router);
}

static int listen_on(const struct crumb_address *address, struct crumb_error *error)
{
    struct sockaddr_storage local;
    socklen_t size = crumb_address_to_socket(address, &local);
    const int on = 1;
    int listener = socket(local.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
        bind(listener, (struct sockaddr *)&local, size) == 0 &&
        listen(listener, CRUMB_HTTP_CONNECTIONS) == 0)
        return listener;
    crumb_fail(error, "cannot serve statistics on %s: %s; set http to another address",
               address->text, errno == EADDRINUSE ? "the port is in use" : strerror(errno));
    if (listener >= 0)
        close(listener);
    return -1;
}

struct crumb_http *crumb_http_start(const struct crumb_address *address,
                                    struct crumb_router *router, struct crumb_clock clock,
                                    struct crumb_error *error)
{
    int listener = listen_on(address, error);
    if (listener < 0)
        return NULL;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, CRUMB_HTTP_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, CRUMB_HTTP_IDLE_SECONDS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CRUMB_HTTP_REQUEST_BYTES, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    struct crumb_http *http = calloc(1, sizeof(*http));
    if (http != NULL) {
        http->router = router;
        http->clock = clock;
        http->daemon = MHD_start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
                                        answer, http, MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    }
    if (http != NULL && http->daemon != NULL)
        return http;
    crumb_fail(error, "cannot start the HTTP server on %s: %s", address->text, strerror(errno));
    close(listener);
    free(http);
    return NULL;
}

void crumb_http_stop(struct crumb_http *http)
{
    if (http == NULL)
        return;
    MHD_stop_daemon(http->daemon);
    free(http);
}
