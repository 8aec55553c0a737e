/* From a router's configuration to the settings that its workers go by. */
#include "state.h"

#include <stdlib.h>

static bool reach(const struct crumb_links *links, const struct crumb_address *address,
                  struct crumb_face *face, struct crumb_error *error)
{
    for (unsigned i = 0; i < links->count; i++) {
        *face = (struct crumb_face){0};
        if (links->at[i]->ops->reach(links->at[i], address, face))
            return true;
    }
    if (crumb_address_is_stream(address))
        return crumb_reject(error,
                            "%s is one too many: a router has at most %d tcp:// and unix:// "
                            "upstreams, and a reload counts both old and new",
                            address->text, CRUMB_MAX_DIALED_STREAMS);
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

static void prepare_links(const struct crumb_router *router, const struct crumb_config *config)
{
    for (unsigned i = 0; i < router->links.count; i++) {
        struct crumb_link *link = router->links.at[i];
        if (link->ops->prepare != NULL)
            link->ops->prepare(link, config, router->fixed_routes);
    }
}

static bool add_peers(struct crumb_domain *domain, const struct crumb_config *config,
                      const struct crumb_links *links, struct crumb_error *error)
{
    for (unsigned i = 0; i < config->peer_count; i++) {
        const struct crumb_address *address = &config->peers[i];
        struct crumb_face face = {0};
        if (is_self(links, address))
            continue;
        if (!reach(links, address, &face, error))
            return false;
        if (crumb_domain_has(domain, &face))
            continue;
        if (domain->count == CRUMB_MAX_PEERS && crumb_address_is_named(address))
            continue; /* the file is not at fault */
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
        if (route->select.kind != CRUMB_SELECT_UNSET &&
            !crumb_routes_select(routes, prefix, route->select, error))
            return false;
        for (unsigned j = 0; j < route->via_count; j++) {
            struct crumb_face face = {0};
            bool leads_here = is_self(links, &route->via[j]);
            if (leads_here && crumb_address_is_named(&route->via[j]))
                continue; /* a name may stand for a whole fleet */
            if (leads_here)
                return crumb_reject(error, "the route via %s leads to this router; name another",
                                    route->via[j].text);
            if (!reach(links, &route->via[j], &face, error) ||
                !crumb_routes_add(routes, prefix, &face, error))
                return false;
        }
    }
    return true;
}

struct crumb_settings *crumb_router_draft(struct crumb_router *router)
{
    struct crumb_settings *draft = &router->editions[router->settings == &router->editions[0]];
    *draft = *router->settings;
    return draft;
}

void crumb_router_publish(struct crumb_router *router, struct crumb_settings *draft)
{
    struct crumb_routes *old_routes = router->settings->routes;
    struct crumb_upstreams *old_unscreened = router->settings->unscreened;
    router->settings = draft;
    if (router->plane != NULL)
        crumb_dataplane_publish(router->plane, draft);
    if (old_routes != draft->routes)
        crumb_routes_free(old_routes);
    if (old_unscreened != draft->unscreened)
        free(old_unscreened);
}

bool crumb_router_publish_routes(struct crumb_router *router, struct crumb_settings *draft,
                                 uint64_t now_ns, struct crumb_error *error)
{
    if (!crumb_registry_export(&router->registry, router->fixed_routes, router->workers, draft,
                               error))
        return false;
    bool screens = draft->guard.exposed && draft->guard.screens;
    draft->unscreened = screens ? crumb_upstreams_create(draft->routes, error) : NULL;
    if (screens && draft->unscreened == NULL) {
        crumb_routes_free(draft->routes);
        router->registry.changed = true;
        return false;
    }
    draft->routes_changed_ns = now_ns;
    draft->routes_edition++;
    crumb_router_publish(router, draft);
    crumb_registry_reclaim(&router->registry);
    if (router->plane != NULL) /* breadcrumbs may be waiting on an upstream that has gone */
        crumb_dataplane_wake(router->plane);
    return true;
}

static bool publish_with_search(struct crumb_router *router, const struct crumb_config *config,
                                struct crumb_settings *draft, uint64_t now_ns,
                                struct crumb_error *error)
{
    struct crumb_search_setup *setup =
        crumb_search_prepare(&router->search, &config->key, draft, now_ns, error);
    bool published = setup != NULL && crumb_router_publish_routes(router, draft, now_ns, error);
    crumb_search_conclude(&router->search, setup, published);
    return published;
}

bool crumb_router_configure(struct crumb_router *router, const struct crumb_config *config,
                            uint64_t now_ns, struct crumb_error *error)
{
    struct crumb_settings *draft = crumb_router_draft(router);
    crumb_router_draft_policy(router, draft, &config->policy, now_ns);
    draft->placement = config->placement;
    draft->search = config->search;
    draft->guard = config->guard;
    if (router->plane != NULL) /* its listeners and ports stay as they are */
        draft->guard.exposed = router->settings->guard.exposed;
    draft->domain.count = 0;

    prepare_links(router, config);
    struct crumb_routes *old_routes = router->fixed_routes;
    struct crumb_select old_select = router->registry.config.select;
    router->registry.config.select = config->registration.select;
    router->fixed_routes = crumb_routes_create(config->route_count, error);
    if (router->fixed_routes == NULL ||
        !add_routes(router->fixed_routes, config, &router->links, error) ||
        !add_peers(&draft->domain, config, &router->links, error) ||
        !publish_with_search(router, config, draft, now_ns, error)) {
        crumb_routes_free(router->fixed_routes);
        router->fixed_routes = old_routes;
        router->registry.config.select = old_select;
        return false;
    }
    crumb_routes_free(old_routes);
    router->registry.config = config->registration;
    router->registry.next_expiry_ns = 0;
    return true;
}
