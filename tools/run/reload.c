#include "reload.h"
#include "notify.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>
#include <crumb/config/value.h>
#include <crumb/face/port/watch.h>

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

struct follower {
    const char *path;
    const struct crumb_config *first;  /* what the router started with */
    const struct crumb_config *config; /* in force: `first` or `reloaded` */
    struct crumb_config reloaded;
    struct crumb_hosts *hosts;
    uint64_t hosts_edition; /* that was last tried */
    struct crumb_threads *threads;
};

struct reload_job {
    struct crumb_job job;
    const struct crumb_config *config;
    struct crumb_error *error;
    bool begun, good;
};

static bool step_reload(struct crumb_job *base, struct crumb_router *router, uint64_t now_ns)
{
    struct reload_job *job = (struct reload_job *)base;
    if (!job->begun)
        job->good = crumb_router_reload(router, job->config, now_ns, job->error);
    job->begun = true;
    return !crumb_router_is_reloading(router);
}

/* With the addresses that its names had at the last look-up. */
static bool put_in_force(struct follower *follower, const struct crumb_config *config,
                         struct crumb_error *error)
{
    struct crumb_config resolved;
    if (!crumb_hosts_fill_in(follower->hosts, config, &resolved, error))
        return false;
    struct reload_job job = {.job = {step_reload}, .config = &resolved, .error = error};
    crumb_threads_run(follower->threads, &job.job);
    crumb_config_free_addresses(&resolved);
    return job.good;
}

struct count_job {
    struct crumb_job job;
    enum crumb_stat event;
    unsigned unresolved;
};

static bool step_count(struct crumb_job *base, struct crumb_router *router, uint64_t now_ns)
{
    const struct count_job *job = (struct count_job *)base;
    struct crumb_stats *stats = crumb_router_own_stats(router);
    (void)now_ns;
    CRUMB_POKE(stats->values[CRUMB_GAUGE_HOSTS_UNRESOLVED], job->unresolved);
    if (job->event != CRUMB_OK)
        crumb_count(stats, job->event);
    return true;
}

/* Brings the statistics up to date. `event` may be CRUMB_OK, for none. */
static void count(const struct follower *follower, enum crumb_stat event)
{
    struct count_job job = {{step_count}, event, crumb_hosts_unresolved(follower->hosts)};
    crumb_threads_run(follower->threads, &job.job);
}

static void follow_hosts(struct follower *follower)
{
    struct crumb_error error;
    bool good = crumb_hosts_look_up(follower->hosts, follower->config, &error);
    bool changed = follower->hosts_edition != crumb_hosts_edition(follower->hosts);
    follower->hosts_edition = crumb_hosts_edition(follower->hosts);
    good = good && (!changed || put_in_force(follower, follower->config, &error));
    if (!good)
        fprintf(stderr, "crumb: warning: keeping the old addresses: %s\n", error.text);
    count(follower, good && changed ? CRUMB_STAT_HOST_CHANGES : CRUMB_OK);
}

static bool same_listeners(const struct crumb_config *a, const struct crumb_config *b)
{
    bool same = a->listen_count == b->listen_count;
    for (unsigned i = 0; same && i < a->listen_count; i++)
        same = strcmp(a->listen[i].text, b->listen[i].text) == 0;
    return same;
}

static bool same_port(const struct crumb_port_config *a, const struct crumb_port_config *b)
{
    return strcmp(a->device, b->device) == 0 && a->is_xdp == b->is_xdp &&
           memcmp(a->addresses, b->addresses, sizeof(a->addresses)) == 0 &&
           memcmp(a->gateways, b->gateways, sizeof(a->gateways)) == 0 &&
           memcmp(a->mac, b->mac, sizeof(a->mac)) == 0 && a->vlan == b->vlan &&
           a->mtu_bytes == b->mtu_bytes && a->queues == b->queues && a->spreads == b->spreads;
}

static bool same_ports(const struct crumb_config *a, const struct crumb_config *b)
{
    bool same = a->port_count == b->port_count;
    for (unsigned i = 0; same && i < a->port_count; i++)
        same = same_port(&a->ports[i], &b->ports[i]);
    return same;
}

/* The keys that cannot change live, and that `b` has otherwise than `a`, such as "listen, store".
 */
static struct crumb_string keys_for_a_restart(const struct crumb_config *a,
                                              const struct crumb_config *b)
{
    const struct {
        const char *name;
        bool same;
    } keys[] = {
        {"listen", same_listeners(a, b)},
        {"websocket", memcmp(&a->websocket, &b->websocket, sizeof(a->websocket)) == 0},
        {"ports", same_ports(a, b)},
        {"workers", a->workers == b->workers},
        {"cores", a->core_count == b->core_count &&
                      memcmp(a->cores, b->cores, a->core_count * sizeof(a->cores[0])) == 0},
        {"store", memcmp(&a->store, &b->store, sizeof(a->store)) == 0 &&
                      strcmp(a->disk_path, b->disk_path) == 0},
        {"breadcrumbs", a->breadcrumbs == b->breadcrumbs},
        {"http", a->http.port == b->http.port && crumb_ip_equal(&a->http.ip, &b->http.ip)},
    };
    struct crumb_string list = {""};
    for (size_t i = 0; i < CRUMB_LENGTH(keys); i++) {
        if (!keys[i].same)
            list =
                crumb_sprintf("%s%s%s", list.text, list.text[0] != '\0' ? ", " : "", keys[i].name);
    }
    return list;
}

static bool load(const char *path, struct crumb_config *config, struct crumb_error *error)
{
    struct stat status;
    if (path == NULL)
        return crumb_reject(error, "there is no file to read; start the router with -c FILE");
    /* A pipe would now be empty, and an empty file is valid: it has no routes. */
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return crumb_reject(error, "%s is no regular file, so it cannot be read again", path);
    struct crumb_findings findings;
    return crumb_config_review(path, config, &findings, error) &&
           crumb_findings_tell(&findings, false, error);
}

static bool take_file(struct follower *follower, struct crumb_error *error)
{
    struct crumb_config config;
    if (!load(follower->path, &config, error))
        return false;
    bool good = crumb_hosts_look_up(follower->hosts, &config, error) &&
                put_in_force(follower, &config, error);
    crumb_config_free(good ? &follower->reloaded : &config);
    if (good) {
        follower->reloaded = config;
        follower->config = &follower->reloaded;
        follower->hosts_edition = crumb_hosts_edition(follower->hosts);
        crumb_threads_follow(follower->threads, &config);
    }
    crumb_hosts_prune(follower->hosts, follower->config);
    return good;
}

static void reload(struct follower *follower)
{
    crumb_notify("RELOADING=1\nMONOTONIC_USEC=%" PRIu64, crumb_now_ns() / CRUMB_US);
    struct crumb_error error;
    bool good = take_file(follower, &error);
    struct crumb_string keys = keys_for_a_restart(follower->first, follower->config);
    char outcome[sizeof(error.text) + 64];
    if (!good)
        snprintf(outcome, sizeof(outcome), "reload failed, so the old settings stay: %s",
                 error.text);
    else if (keys.text[0] != '\0')
        snprintf(outcome, sizeof(outcome), "reloaded, but it takes a restart to change %s",
                 keys.text);
    else
        snprintf(outcome, sizeof(outcome), "reloaded");
    fprintf(stderr, "crumb: %s\n", outcome);
    count(follower, good ? CRUMB_STAT_RELOADS : CRUMB_STAT_RELOADS_FAILED);
    crumb_notify("READY=1\nSTATUS=%s", outcome);
}

void crumb_follow_changes(const char *path, const struct crumb_config *config,
                          const struct crumb_service *service)
{
    struct crumb_hosts *hosts = service->hosts;
    struct follower follower = {.path = path,
                                .first = config,
                                .config = config,
                                .hosts = hosts,
                                .hosts_edition = crumb_hosts_edition(hosts),
                                .threads = service->threads};
    count(&follower, CRUMB_OK);
    for (uint64_t looked_up_ns = crumb_now_ns();;) {
        const uint64_t due_ns =
            crumb_hosts_count(hosts) > 0 ? looked_up_ns + follower.config->resolve_ns : CRUMB_NEVER;
        const uint64_t left_ns =
            due_ns == CRUMB_NEVER ? due_ns : due_ns - CRUMB_MIN(due_ns, crumb_now_ns());
        enum crumb_signal signal = crumb_signals_next(
            config->port_count > 0 ? CRUMB_MIN(left_ns, CRUMB_WATCH_NS) : left_ns);
        if (signal == CRUMB_SIGNAL_END)
            break;
        crumb_ports_watch(&service->links, crumb_now_ns());
        if (signal == CRUMB_SIGNAL_HANGUP)
            reload(&follower);
        else if (crumb_now_ns() >= due_ns)
            follow_hosts(&follower);
        else
            continue;
        looked_up_ns = crumb_now_ns();
    }
    crumb_config_free(&follower.reloaded);
}
