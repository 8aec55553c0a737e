#include "hosts.h"
#include "lookup.h"

#include <crumb/cli/clock.h>
#include <crumb/config/file.h>

#include <stdio.h>
#include <stdlib.h>

struct host {
    struct crumb_address name; /* the first address that had it */
    struct crumb_lookup *lookup;
    bool wanted; /* by the configuration that was last gone through */
    bool failing;
    unsigned count;
    struct crumb_ip ips[CRUMB_MAX_HOST_ADDRESSES];
};

struct crumb_hosts {
    uint64_t edition;
    unsigned count, wanted_count;
    struct host *at[2 * CRUMB_MAX_HOSTS]; /* those in force, and those of a file being tried */
};

struct crumb_hosts *crumb_hosts_create(struct crumb_error *error)
{
    struct crumb_hosts *hosts = calloc(1, sizeof(*hosts));
    if (hosts == NULL)
        crumb_fail(error, "no memory for host names");
    return hosts;
}

static void forget(struct crumb_hosts *hosts, unsigned index)
{
    crumb_lookup_abandon(hosts->at[index]->lookup);
    free(hosts->at[index]);
    hosts->at[index] = hosts->at[--hosts->count];
}

void crumb_hosts_free(struct crumb_hosts *hosts)
{
    while (hosts != NULL && hosts->count > 0)
        forget(hosts, 0);
    free(hosts);
}

static struct host *find(const struct crumb_hosts *hosts, const struct crumb_address *address)
{
    for (unsigned i = 0; i < hosts->count; i++) {
        const struct crumb_address *name = &hosts->at[i]->name;
        if (name->host_size == address->host_size && name->host_version == address->host_version &&
            memcmp(name->text + name->host_at, address->text + address->host_at, name->host_size) ==
                0)
            return hosts->at[i];
    }
    return NULL;
}

static bool want(struct crumb_hosts *hosts, const struct crumb_address *addresses, unsigned count,
                 struct crumb_error *error)
{
    for (unsigned i = 0; i < count; i++) {
        struct host *host = find(hosts, &addresses[i]);
        if (!crumb_address_is_named(&addresses[i]) || (host != NULL && host->wanted))
            continue;
        if (++hosts->wanted_count > CRUMB_MAX_HOSTS)
            return crumb_reject(error, "more than %d host names; use fewer", CRUMB_MAX_HOSTS);
        if (host == NULL) {
            host = calloc(1, sizeof(*host));
            if (host == NULL)
                return crumb_fail(error, "no memory for host names");
            host->name = addresses[i];
            hosts->at[hosts->count++] = host;
        }
        host->wanted = true;
    }
    return true;
}

static bool want_all(struct crumb_hosts *hosts, const struct crumb_config *config,
                     struct crumb_error *error)
{
    hosts->wanted_count = 0;
    for (unsigned i = 0; i < hosts->count; i++)
        hosts->at[i]->wanted = false;
    bool good = want(hosts, config->peers, config->peer_count, error);
    for (unsigned i = 0; good && i < config->route_count; i++)
        good = want(hosts, config->routes[i].via, config->routes[i].via_count, error);
    return good;
}

void crumb_hosts_prune(struct crumb_hosts *hosts, const struct crumb_config *config)
{
    struct crumb_error error; /* its names are all there, so nothing can fail */
    want_all(hosts, config, &error);
    for (unsigned i = hosts->count; i-- > 0;) {
        if (!hosts->at[i]->wanted)
            forget(hosts, i);
    }
}

/* Once for each spell of failures. */
static void note_failure(struct host *host, const char *why)
{
    if (!host->failing)
        fprintf(stderr, "crumb: warning: %s: %s; %s until it resolves\n", host->name.text, why,
                host->count > 0 ? "keeping its last addresses" : "going on without it");
    host->failing = true;
}

static void note_answer(struct crumb_hosts *hosts, struct host *host,
                        const struct crumb_answer *answer)
{
    size_t size = answer->count * sizeof(answer->ips[0]);
    bool same = answer->count == host->count && memcmp(answer->ips, host->ips, size) == 0;
    if (host->failing || (!same && host->count > 0))
        fprintf(stderr, "crumb: %.*s now has %u address%s\n", host->name.host_size,
                host->name.text + host->name.host_at, answer->count, answer->count > 1 ? "es" : "");
    hosts->edition += !same;
    host->failing = false;
    host->count = answer->count;
    memcpy(host->ips, answer->ips, size);
}

bool crumb_hosts_look_up(struct crumb_hosts *hosts, const struct crumb_config *config,
                         struct crumb_error *error)
{
    if (!want_all(hosts, config, error))
        return false;
    struct crumb_answer answer;
    for (unsigned i = 0; i < hosts->count; i++) {
        struct host *host = hosts->at[i];
        if (!host->wanted || host->lookup != NULL)
            continue;
        host->lookup = crumb_lookup_start(&host->name, &answer.error);
        if (host->lookup == NULL)
            note_failure(host, answer.error.text);
    }
    uint64_t deadline_ns = crumb_now_ns() + CRUMB_LOOKUP_WAIT_MS * CRUMB_MS;
    for (unsigned i = 0; i < hosts->count; i++) {
        struct host *host = hosts->at[i];
        if (!host->wanted || host->lookup == NULL)
            continue;
        if (!crumb_lookup_finish(host->lookup, deadline_ns, &answer)) {
            note_failure(host, "the name server is slow to answer");
            continue;
        }
        host->lookup = NULL;
        if (answer.count > 0)
            note_answer(hosts, host, &answer);
        else
            note_failure(host, answer.error.text);
    }
    return true;
}

unsigned crumb_hosts_count(const struct crumb_hosts *hosts)
{
    return hosts->count;
}

unsigned crumb_hosts_unresolved(const struct crumb_hosts *hosts)
{
    unsigned count = 0;
    for (unsigned i = 0; i < hosts->count; i++)
        count += hosts->at[i]->failing;
    return count;
}

uint64_t crumb_hosts_edition(const struct crumb_hosts *hosts)
{
    return hosts->edition;
}

/* Replaces `*list` with a new one of at most `most` addresses, or with NULL for no memory. */
static void expand(const struct crumb_hosts *hosts, struct crumb_address **list, unsigned *count,
                   unsigned most)
{
    size_t total = 0;
    for (unsigned i = 0; i < *count; i++) {
        const struct host *host = find(hosts, &(*list)[i]);
        total += host != NULL ? host->count : 1;
    }
    if (total > most)
        fprintf(stderr,
                "crumb: warning: the list with %s comes to %zu addresses; using the first %u\n",
                (*list)[0].text, total, most);
    struct crumb_address *expanded = calloc(CRUMB_MIN(total, most) + 1, sizeof(*expanded));
    unsigned taken = 0;
    for (unsigned i = 0; expanded != NULL && i < *count; i++) {
        const struct host *host = find(hosts, &(*list)[i]);
        for (unsigned j = 0; j < (host != NULL ? host->count : 1) && taken < most; j++, taken++) {
            expanded[taken] = (*list)[i];
            if (host != NULL)
                expanded[taken].ip = host->ips[j];
        }
    }
    *list = expanded;
    *count = taken;
}

bool crumb_hosts_fill_in(const struct crumb_hosts *hosts, const struct crumb_config *config,
                         struct crumb_config *resolved, struct crumb_error *error)
{
    *resolved = *config;
    expand(hosts, &resolved->peers, &resolved->peer_count, CRUMB_MAX_PEERS + 1);
    resolved->routes = calloc(config->route_count + 1, sizeof(*resolved->routes));
    resolved->route_count = 0;
    bool good = resolved->peers != NULL && resolved->routes != NULL;
    for (unsigned i = 0; good && i < config->route_count; i++) {
        struct crumb_route_config *route = &resolved->routes[resolved->route_count++];
        *route = config->routes[i];
        expand(hosts, &route->via, &route->via_count, CRUMB_MAX_VIA);
        good = route->via != NULL;
    }
    if (!good)
        crumb_config_free_addresses(resolved);
    return good || crumb_fail(error, "no memory for the addresses of host names");
}
