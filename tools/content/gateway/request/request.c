#include "request.h"

#include <stdlib.h>
#include <time.h>

/* The status that nginx logs for a client that has left before the reply. */
#define CLIENT_HAS_LEFT 499

struct crumb_http_request *crumb_request_create(struct crumb_gateway *gateway,
                                                struct MHD_Connection *connection,
                                                const char *target)
{
    size_t size = strlen(target) + 1;
    struct crumb_http_request *request = calloc(1, sizeof(*request) + size);
    if (request == NULL)
        return NULL;
    request->gateway = gateway;
    request->connection = connection;
    request->access = (struct crumb_access){.target = memcpy(request->target, target, size),
                                            .seconds = (uint64_t)time(NULL),
                                            .status = CLIENT_HAS_LEFT};
    return request;
}

bool crumb_request_take_fetch(struct crumb_http_request *request)
{
    struct crumb_gateway *gateway = request->gateway;
    pthread_mutex_lock(&gateway->lock);
    if (gateway->spare_count > 0)
        request->fetch = gateway->spares[--gateway->spare_count];
    pthread_mutex_unlock(&gateway->lock);
    if (request->fetch == NULL)
        request->fetch = crumb_fetch_create(&gateway->fetch, gateway->stop);
    if (request->fetch != NULL)
        request->fetch->client =
            MHD_get_connection_info(request->connection, MHD_CONNECTION_INFO_CONNECTION_FD)
                ->connect_fd;
    return request->fetch != NULL;
}

/* One that was cut short may have a window of replies on their way, which no later request wants.
 */
static void release_fetch(struct crumb_gateway *gateway, struct crumb_fetch *fetch)
{
    const struct crumb_assembly *assembly = &fetch->assembly;
    bool is_quiet =
        !assembly->has_any || assembly->missing >= CRUMB_MIN(assembly->end, assembly->count);
    pthread_mutex_lock(&gateway->lock);
    bool is_kept = is_quiet && gateway->spare_count < CRUMB_SPARE_FETCHES;
    if (is_kept)
        gateway->spares[gateway->spare_count++] = fetch;
    pthread_mutex_unlock(&gateway->lock);
    if (!is_kept)
        crumb_fetch_free(fetch);
}

const char *crumb_request_field(const struct crumb_http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

void crumb_request_finish(struct crumb_http_request *request)
{
    struct crumb_access *access = &request->access;
    if (request->fetch != NULL)
        release_fetch(request->gateway, request->fetch);
    if (access->method != NULL) { /* else its head never came whole */
        struct crumb_ip ip = crumb_ip_of_socket(
            MHD_get_connection_info(request->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)
                ->client_addr);
        struct crumb_ip_text client = crumb_ip_format(&ip);
        access->client = client.text;
        access->referer = crumb_request_field(request, "Referer");
        access->agent = crumb_request_field(request, "User-Agent");
        crumb_logger_access(&request->gateway->accesses, access);
    }
    free(request->page);
    free(request);
}

void crumb_request_begin_wait(const struct crumb_http_request *request)
{
    MHD_set_connection_option(request->connection, MHD_CONNECTION_OPTION_TIMEOUT, 0U);
}

/* A time-out that was off starts from now. */
void crumb_request_end_wait(const struct crumb_http_request *request)
{
    MHD_set_connection_option(request->connection, MHD_CONNECTION_OPTION_TIMEOUT,
                              (unsigned)CRUMB_GATEWAY_IDLE_SECONDS);
}
