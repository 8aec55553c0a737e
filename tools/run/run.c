/* crumb run: the router. */
#include "../clock.h"
#include "../commands.h"
#include "../machine.h"
#include "../signals.h"
#include "capture.h"
#include "needs.h"
#include "notify.h"
#include "reload.h"
#include "threads.h"

#include <crumb/export.h>
#include <crumb/links.h>

#include <errno.h>
#include <stdio.h>
#include <sys/random.h>
#include <sys/resource.h>

/* In the order in which they start. */
struct service {
    struct crumb_hosts *hosts;
    struct crumb_eal *eal;
    struct rte_mempool *pool;
    struct crumb_links links;
    struct crumb_router *router;
    struct crumb_capture_options capture_options;
    struct crumb_capture *capture;
    struct crumb_threads *threads;
    struct crumb_http *http;
};

/* The usual 1024 are too few for every connection, socket and queue that a router may have. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool take_eal_cores(const struct crumb_eal *eal, struct crumb_config *config,
                           struct crumb_error *error)
{
    unsigned count = crumb_eal_cores(eal, config->cores, config->workers);
    if (count == 0)
        return true;
    config->core_count = count;
    return count == config->workers ||
           crumb_reject(error, "workers is %u, but the EAL arguments name cores for %u; name more",
                        config->workers, count);
}

static bool make_router(struct service *service, const struct crumb_config *config,
                        const struct crumb_needs *needs, struct crumb_error *error)
{
    service->pool = crumb_pool_create(needs->buffers, CRUMB_LARGE_BUFFER_BYTES, error);
    if (service->pool == NULL || !crumb_links_open(config, &service->links, error))
        return crumb_eal_explain(service->eal, error);
    struct crumb_router_parts parts = {
        .links = &service->links,
        .pool = service->pool,
        .threaded = true,
        .monitored = true,
        .prefault = needs->prefault,
    };
    if (getrandom(&parts.seed, sizeof(parts.seed), 0) != sizeof(parts.seed))
        return crumb_fail(error, "the kernel gives no random key: %s", strerror(errno));
    struct crumb_config resolved;
    if (!crumb_hosts_look_up(service->hosts, config, error) ||
        !crumb_hosts_fill_in(service->hosts, config, &resolved, error))
        return false;
    parts.now_ns = crumb_now_ns();
    service->router = crumb_router_create(&resolved, &parts, error);
    crumb_config_free_addresses(&resolved);
    return service->router != NULL;
}

static bool start_http(struct service *service, const struct crumb_config *config,
                       struct crumb_error *error)
{
    if (config->http.ip.version == 0)
        return true;
    service->http = crumb_http_start(&config->http, service->router,
                                     (struct crumb_clock){crumb_now_ns, 0}, error);
    if (service->http == NULL && config->http_is_default)
        fprintf(stderr, "crumb: warning: %s\n", error->text);
    return service->http != NULL || config->http_is_default;
}

static bool start_capture(struct service *service, struct crumb_error *error)
{
    if (service->capture_options.path == NULL)
        return true;
    service->capture = crumb_capture_start(&service->capture_options, &service->links, error);
    return service->capture != NULL;
}

static bool start(struct service *service, struct crumb_config *config,
                  const struct crumb_needs *needs, struct crumb_error *error)
{
    service->hosts = crumb_hosts_create(error);
    if (service->hosts == NULL)
        return false;
    service->eal = crumb_eal_start(&needs->eal, error);
    if (service->eal == NULL || !take_eal_cores(service->eal, config, error) ||
        !make_router(service, config, needs, error) || !start_capture(service, error))
        return false;
    crumb_telemetry_show(service->router);
    service->threads = crumb_threads_start(service->router, config, error);
    return service->threads != NULL && start_http(service, config, error);
}

static void stop(struct service *service)
{
    crumb_http_stop(service->http);
    crumb_telemetry_show(NULL);
    crumb_threads_stop(service->threads);
    crumb_capture_stop(service->capture);
    crumb_router_free(service->router);
    crumb_links_close(&service->links);
    unsigned lost = service->links.lost_buffers + crumb_pool_free(service->pool);
    if (lost > 0)
        fprintf(stderr, "crumb: warning: %u packet buffers were lost, by Crumb or by a driver\n",
                lost);
    crumb_eal_stop(service->eal);
    crumb_hosts_free(service->hosts);
}

static void announce(const struct service *service, const struct crumb_config *config)
{
    unsigned polling = crumb_threads_polling(config);
    if (config->core_count == 0 && polling > crumb_machine_cores())
        fprintf(stderr, "crumb: warning: %u threads poll on fewer cores; set idle to sleep\n",
                polling);
    if (config->guard.exposed && config->guard.screens && config->guard.rate != 0)
        fprintf(stderr,
                "crumb: each remote address in guard.allow may send %u UDP packets a second; "
                "guard.rate changes that\n",
                config->guard.rate);
    fputs("crumb: ready on", stderr);
    for (unsigned i = 0; i < config->port_count; i++)
        fprintf(stderr, " %s", config->ports[i].device);
    for (unsigned i = 0; i < config->listen_count; i++)
        fprintf(stderr, " %s", config->listen[i].text);
    if (service->http != NULL)
        fprintf(stderr, "; statistics at http://%s/", config->http.text);
    fputc('\n', stderr);
}

static bool serve(const char *path, struct crumb_config *config, const struct crumb_needs *needs,
                  struct crumb_capture_options capture, struct crumb_error *error)
{
    setvbuf(stderr, NULL, _IOLBF, 0); /* so that a line made of pieces is read whole */
    crumb_signals_hold();
    raise_descriptor_limit();
    struct service service = {.capture_options = capture};
    struct crumb_config placed = *config; /* on the cores that the EAL arguments name */
    bool started = crumb_needs_are_met(needs, error) && start(&service, &placed, needs, error);
    if (started) {
        announce(&service, &placed);
        crumb_notify("READY=1");
        crumb_follow_changes(path, config, service.hosts, service.threads);
        crumb_notify("STOPPING=1");
    }
    stop(&service);
    return started;
}

bool crumb_run_main(int argc, char **argv, struct crumb_error *error)
{
    const char *path = NULL;
    bool check = false;
    bool json = false;
    struct crumb_rest eal = {0};
    struct crumb_capture_options capture = {.most_bytes = 64 << 20};
    const struct crumb_flag flags[] = {
        {"-c, --config", "FILE", CRUMB_TEXT(&path), "The router file"},
        {"--check", NULL, CRUMB_BOOL(&check),
         "Validate it, and say what memory and cores it needs"},
        {"--json", NULL, CRUMB_BOOL(&json), "With --check: print JSON"},
        {"--capture", "FILE", CRUMB_TEXT(&capture.path),
         "Copy every face's packets to a new pcap file"},
        {"--capture-size", "SIZE", CRUMB_SIZE(&capture.most_bytes, 1024, 1ULL << 40),
         "At which the capture ends"},
    };
    const struct crumb_usage usage = {
        "run",
        "Runs a router until SIGINT or SIGTERM, and reads its file again at SIGHUP. With no file "
        "it\n"
        "listens on udp://127.0.0.1:6363, and needs no root, huge pages or NIC.",
        flags, CRUMB_LENGTH(flags), &eal};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    if (json && !check)
        return crumb_reject(error, "--json goes with --check; for figures use crumb stats --json");

    if (!check)
        crumb_signals_hold_hangup();
    struct crumb_config config;
    crumb_config_defaults(&config);
    if (path != NULL && !crumb_config_load(path, &config, error))
        return false;
    struct crumb_needs needs = crumb_needs_of(&config, eal);
    if (check)
        crumb_needs_print(&needs, &config, json);
    bool good = check || serve(path, &config, &needs, capture, error);
    crumb_config_free(&config);
    return good;
}
