#include "serve.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/signals.h>
#include <crumb/stats/export.h>

#define STEP_NS (20 * CRUMB_MS)
#define MOST_CATCH_UP_NS (10 * CRUMB_SECOND)

static bool keep_asking(struct crumb_network *network, struct crumb_workload *workload,
                        uint64_t lag_ns, struct crumb_error *error)
{
    workload->time_ns = network->now_ns;
    struct crumb_request next = crumb_workload_next(workload);
    do {
        uint64_t now_ns = crumb_now_ns() - lag_ns;
        /* After a long pause, as by Ctrl-Z, the requests that were missed are not made up for. */
        if (next.time_ns + MOST_CATCH_UP_NS < now_ns)
            next.time_ns = workload->time_ns = now_ns;
        for (; next.time_ns <= now_ns; next = crumb_workload_next(workload)) {
            if (!crumb_network_ops.request(&network->testbed, &next, false, error))
                return false;
        }
    } while (!crumb_signals_wait(STEP_NS));
    return true;
}

bool crumb_demo_serve(struct crumb_network *network, const struct crumb_address *http,
                      struct crumb_error *error)
{
    struct crumb_workload workload;
    if (!crumb_workload_init(&workload, network->testbed.scenario, error))
        return false;
    struct crumb_router *router = network->nodes[network->testbed.topology.users.at[0]].router;
    struct crumb_clock clock = {crumb_now_ns, crumb_now_ns() - network->now_ns};
    struct crumb_http *server = crumb_http_start(http, router, clock, error);
    fflush(stdout);
    if (server != NULL)
        fprintf(stderr,
                "crumb: the network runs on; one edge router is at http://%s/ until Ctrl-C\n",
                http->text);
    bool good = server != NULL && keep_asking(network, &workload, clock.lag_ns, error);
    crumb_http_stop(server);
    crumb_workload_free(&workload);
    return good;
}
