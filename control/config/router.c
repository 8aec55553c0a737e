/* The router file. */
#include "control/config/sections/network.h"
#include "review.h"

#include <crumb/config/file.h>
#include <crumb/config/sections/disk.h>
#include <crumb/config/sections/sections.h>

#include <ctype.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#define TYPICAL_OBJECT_BYTES 1024

static bool read_core(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct crumb_config *config = context;
    uint32_t *core = &config->cores[config->core_count++];
    return crumb_entry_read(item, &(struct crumb_value)CRUMB_INTEGER(core, 0, CPU_SETSIZE - 1),
                            error);
}

static bool read_cores(const struct crumb_entry *root, struct crumb_config *config,
                       struct crumb_error *error)
{
    const struct crumb_entry *list = crumb_entry_find(root, "cores");
    if (!crumb_entry_read_items(list, CRUMB_MAX_WORKERS, read_core, config, error))
        return false;
    if (config->core_count == 0)
        return true;
    if (crumb_entry_find(root, "workers") == NULL)
        config->workers = config->core_count;
    if (config->workers != config->core_count)
        return crumb_entry_reject(list, error,
                                  "cores lists %u, but workers is %u; list one core for each",
                                  config->core_count, config->workers);
    return true;
}

static bool read_store(const struct crumb_entry *section, struct crumb_store_config *store,
                       struct crumb_error *error)
{
    struct crumb_shorthand shorthand;
    if (section != NULL && isdigit((unsigned char)section->text[0]))
        section = crumb_entry_expand(section, "size", &shorthand);
    return crumb_read_store(section, store, error);
}

/* After the store and the policy, which these depend on or overrule. */
static bool read_strategies(const struct crumb_entry *root, struct crumb_config *config,
                            struct crumb_error *error)
{
    const struct crumb_entry *search = crumb_entry_find(root, "search");
    if (crumb_entry_find(search, "time") != NULL)
        config->search.hops = CRUMB_MAX_HOPS; /* unless the section says otherwise */
    if (!crumb_read_placement(root, &config->placement, error) ||
        !crumb_read_search(search, &config->search, error))
        return false;
    uint64_t objects = config->store.objects != 0 ? config->store.objects
                                                  : config->store.size_bytes / TYPICAL_OBJECT_BYTES;
    if (config->placement.no_store) {
        crumb_pinned_names_free(&config->policy);
        crumb_leave_out_store(&config->policy, &config->store);
        if (config->search.kind == CRUMB_SEARCH_SUMMARY)
            objects = 0;
    }
    crumb_complete_search(&config->search, objects);
    return true;
}

static bool read_router(const struct crumb_entry *root, struct crumb_config *config,
                        struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"listen", CRUMB_OTHER},
        {"ports", CRUMB_OTHER},
        {"workers", CRUMB_INTEGER(&config->workers, 1, CRUMB_MAX_WORKERS)},
        {"cores", CRUMB_OTHER},
        {"idle", CRUMB_CHOICE(&config->idle, "sleep", "poll")},
        {"store", CRUMB_OTHER},
        {"policy", CRUMB_OTHER},
        {"placement", CRUMB_OTHER},
        {"breadcrumbs",
         CRUMB_INTEGER(&config->breadcrumbs, CRUMB_MAX_WORKERS, CRUMB_MAX_BREADCRUMBS)},
        {"routes", CRUMB_OTHER},
        {"registration", CRUMB_OTHER},
        {"guard", CRUMB_OTHER},
        {"websocket", CRUMB_OTHER},
        {"domain", CRUMB_OTHER},
        {"search", CRUMB_OTHER},
        {"resolve", CRUMB_DURATION(&config->resolve_ns, 10 * CRUMB_MS, 86400 * CRUMB_SECOND)},
        {"http", CRUMB_OTHER},
    };
    return crumb_entry_read_keys(root, keys, CRUMB_LENGTH(keys), error) &&
           crumb_read_ports(crumb_entry_find(root, "ports"), config, error) &&
           crumb_read_listen(crumb_entry_find(root, "listen"), config, error) &&
           read_cores(root, config, error) &&
           read_store(crumb_entry_find(root, "store"), &config->store, error) &&
           crumb_read_router_disk(crumb_entry_find(root, "store"), config, error) &&
           crumb_read_policy(crumb_entry_find(root, "policy"), &config->policy, error) &&
           crumb_read_pinned_names(crumb_entry_find(root, "policy"), &config->policy, error) &&
           crumb_read_routes(crumb_entry_find(root, "routes"), config, error) &&
           crumb_read_registration(crumb_entry_find(root, "registration"), config, error) &&
           crumb_read_guard(crumb_entry_find(root, "guard"), config, error) &&
           crumb_read_websocket(crumb_entry_find(root, "websocket"), config, error) &&
           crumb_read_domain(crumb_entry_find(root, "domain"), config, error) &&
           crumb_read_domain_key(crumb_entry_find(root, "domain"), &config->key, error) &&
           read_strategies(root, config, error) &&
           crumb_read_http(crumb_entry_find(root, "http"), config, error);
}

bool crumb_config_review(const char *path, struct crumb_config *config,
                         struct crumb_findings *findings, struct crumb_error *error)
{
    crumb_config_defaults(config);
    struct crumb_document *document = crumb_document_load(path, error);
    bool good = document != NULL && read_router(crumb_document_root(document), config, error);
    if (good)
        crumb_review_config(crumb_document_root(document), config, findings);
    crumb_document_free(document);
    if (!good)
        crumb_config_free(config);
    return good;
}

bool crumb_config_load(const char *path, struct crumb_config *config, struct crumb_error *error)
{
    struct crumb_findings findings;
    return crumb_config_review(path, config, &findings, error);
}

bool crumb_findings_tell(const struct crumb_findings *findings, bool is_strict,
                         struct crumb_error *error)
{
    for (unsigned i = 0; is_strict && i < findings->count; i++) {
        if (findings->at[i].is_mistake) {
            *error = findings->at[i].what;
            return false;
        }
    }
    for (unsigned i = 0; i < findings->count; i++)
        fprintf(stderr, "crumb: warning: %s\n", findings->at[i].what.text);
    return true;
}

void crumb_config_free_addresses(struct crumb_config *config)
{
    for (unsigned i = 0; i < config->route_count; i++)
        free(config->routes[i].via);
    free(config->routes);
    free(config->peers);
    config->routes = NULL;
    config->peers = NULL;
    config->route_count = config->peer_count = 0;
}

void crumb_config_free(struct crumb_config *config)
{
    crumb_config_free_addresses(config);
    crumb_pinned_names_free(&config->policy);
}
