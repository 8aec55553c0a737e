#include "settings.h"

#include <stdlib.h>

static bool reach(const struct crumb_links *links, const struct crumb_address *address,
                  struct crumb_face *face, struct crumb_error *error)
{
    for (unsigned i = 0; i < links->count; i++) {
        *face = (struct crumb_face){0};
        if (links->at[i]->ops->reach(links->at[i], address, face))
            return true;
    }
    return crumb_reject(error, "no port or socket reaches %s; add a port or a listener that does",
                        address->text);
}

static bool is_self(const struct crumb_links *links, const struct crumb_address *address)
{
    for (unsigned i = 0; i < links->count; i++) {
        if (links->at[i]->ops->owns(links->at[i], address))
            return true;
    }
    return false;
}

static bool add_peers(struct crumb_domain *domain, const struct crumb_config *config,
                      const struct crumb_links *links, struct crumb_error *error)
{
    for (unsigned i = 0; i < config->peer_count; i++) {
        const struct crumb_address *address = &config->peers[i];
        struct crumb_face face;
        if (is_self(links, address))
            continue;
        if (!reach(links, address, &face, error))
            return false;
        if (crumb_domain_has(domain, &face))
            continue;
        if (domain->count == CRUMB_MAX_PEERS)
            return crumb_reject(error, "a domain has at most %d other routers", CRUMB_MAX_PEERS);
        if (crumb_domain_find_id(domain, crumb_peer_id(&face)) >= 0)
            return crumb_reject(error, "peer %s has the same id as another; change its port",
                                address->text);
        domain->ids[domain->count] = crumb_peer_id(&face);
        domain->faces[domain->count++] = face;
    }
    return true;
}

static bool add_routes(struct crumb_routes *routes, const struct crumb_config *config,
                       const struct crumb_links *links, struct crumb_error *error)
{
    for (unsigned i = 0; i < config->route_count; i++) {
        const struct crumb_route_config *route = &config->routes[i];
        struct crumb_bytes prefix = {route->prefix, route->prefix_size};
        for (unsigned j = 0; j < route->via_count; j++) {
            struct crumb_face face;
            if (is_self(links, &route->via[j]))
                return crumb_reject(error, "the route via %s leads to this router; name another",
                                    route->via[j].text);
            if (!reach(links, &route->via[j], &face, error) ||
                !crumb_routes_add(routes, prefix, &face, error))
                return false;
        }
    }
    return true;
}

struct crumb_settings *crumb_settings_create(const struct crumb_config *config,
                                             const struct crumb_links *links, uint64_t now_ns,
                                             struct crumb_error *error)
{
    struct crumb_settings *settings = calloc(1, sizeof(*settings));
    if (settings == NULL) {
        crumb_fail(error, "no memory for a router's settings");
        return NULL;
    }
    settings->policy = config->policy;
    settings->pace = (struct crumb_pace){.since_ns = now_ns, .rate = config->policy.rate};
    settings->search = config->search;
    settings->routes = crumb_routes_create(config->route_count, error);
    if (settings->routes == NULL || !add_routes(settings->routes, config, links, error) ||
        !add_peers(&settings->domain, config, links, error)) {
        crumb_settings_free(settings);
        return NULL;
    }
    return settings;
}

void crumb_settings_free(struct crumb_settings *settings)
{
    if (settings != NULL)
        crumb_routes_free(settings->routes);
    free(settings);
}
