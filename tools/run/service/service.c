#include <crumb/run/service.h>

#include "memory/placement.h"
#include "memory/prefault.h"
#include "threads.h"
#include "tools/run/hosts/hosts.h"

#include <crumb/base/log/log.h>
#include <crumb/cli/clock.h>
#include <crumb/config/file.h>
#include <crumb/disk/disk.h>
#include <crumb/router/links.h>
#include <crumb/stats/export.h>

#include <errno.h>
#include <stdio.h>
#include <sys/random.h>
#include <time.h>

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

bool crumb_service_open_links(struct crumb_service *service, const struct crumb_config *config,
                              const struct crumb_needs *needs, struct crumb_error *error)
{
    crumb_prefer_node(needs);
    service->eal = crumb_eal_start(&needs->eal, error);
    if (service->eal == NULL)
        return false;
    service->pool = crumb_pool_create_near(crumb_eal_needs_huge_pages(&needs->eal) ? needs->node
                                                                                   : SOCKET_ID_ANY,
                                           needs->buffers, CRUMB_LARGE_BUFFER_BYTES, error);
    return (service->pool != NULL && crumb_eal_check_dma(service->eal, error) &&
            crumb_links_open(config, &service->links, error)) ||
           crumb_eal_explain(service->eal, error);
}

static void warn(const char *text)
{
    fprintf(stderr, "crumb: warning: %s\n", text);
}

static bool open_disk(struct crumb_service *service, const struct crumb_config *config,
                      struct crumb_error *error)
{
    if (!crumb_has_disk(&config->store.disk))
        return true;
    service->disk = crumb_disk_open(config, &(struct crumb_disk_options){.warn = warn}, error);
    if (service->disk != NULL)
        fprintf(stderr, "crumb: the disk store is in %s, with %s\n", config->disk_path,
                crumb_disk_method(service->disk));
    return service->disk != NULL;
}

static bool make_router(struct crumb_service *service, const struct crumb_config *config,
                        const struct crumb_needs *needs, struct crumb_error *error)
{
    struct crumb_router_parts parts = {
        .links = &service->links,
        .pool = service->pool,
        .disk = service->disk,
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
    struct timespec today;
    clock_gettime(CLOCK_REALTIME, &today);
    parts.unix_ms = (uint64_t)today.tv_sec * 1000 + (uint64_t)today.tv_nsec / CRUMB_MS;
    parts.now_ns = crumb_now_ns();
    const struct crumb_huge_pages before = crumb_own_huge_pages(needs);
    service->router = crumb_router_create(&resolved, &parts, error);
    if (service->router != NULL)
        crumb_warn_of_placement(needs, before);
    crumb_config_free_addresses(&resolved);
    return service->router != NULL;
}

static bool start_http(struct crumb_service *service, const struct crumb_config *config,
                       struct crumb_error *error)
{
    if (config->http.ip.version == 0)
        return true;
    service->http = crumb_http_start(&config->http, service->router,
                                     (struct crumb_clock){crumb_now_ns, 0}, error);
    if (service->http == NULL && config->http_is_default)
        crumb_log_warning("%s", error->text);
    return service->http != NULL || config->http_is_default;
}

static bool start_capture(struct crumb_service *service, struct crumb_error *error)
{
    if (service->capture_options.path == NULL)
        return true;
    service->capture = crumb_capture_start(&service->capture_options, &service->links, error);
    return service->capture != NULL;
}

bool crumb_service_start(struct crumb_service *service, struct crumb_config *config,
                         const struct crumb_needs *needs, struct crumb_error *error)
{
    service->hosts = crumb_hosts_create(error);
    if (service->hosts == NULL || !open_disk(service, config, error))
        return false;
    if (!crumb_service_open_links(service, config, needs, error) ||
        !crumb_eal_confirm(service->eal, error) || !take_eal_cores(service->eal, config, error) ||
        !make_router(service, config, needs, error) || !start_capture(service, error))
        return false;
    service->prefault = needs->prefault ? crumb_prefault_start(service->router, error) : NULL;
    if (needs->prefault && service->prefault == NULL)
        return false;
    crumb_telemetry_show(service->router);
    service->threads = crumb_threads_start(service->router, config, error);
    return service->threads != NULL && start_http(service, config, error);
}

void crumb_service_stop(struct crumb_service *service)
{
    crumb_http_stop(service->http);
    crumb_telemetry_show(NULL);
    crumb_threads_stop(service->threads);
    crumb_prefault_stop(service->prefault);
    crumb_capture_stop(service->capture);
    if (service->threads != NULL)
        crumb_router_save(service->router, crumb_now_ns);
    crumb_router_free(service->router);
    crumb_disk_close(service->disk);
    crumb_eal_mute(service->eal); /* drivers complain of what they have already undone */
    crumb_links_close(&service->links);
    unsigned lost = service->links.lost_buffers + crumb_pool_free(service->pool);
    if (lost > 0)
        crumb_log_warning("%u packet buffers were lost, by Crumb or by a driver", lost);
    crumb_eal_stop(service->eal);
    crumb_hosts_free(service->hosts);
}
