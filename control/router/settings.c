/* From a router's configuration to the settings that its workers go by. */
#include "state.h"

#include <crumb/manage/reach.h>

#include <stdlib.h>

static bool reach(const struct crumb_links *links, const struct crumb_address *address,
                  struct crumb_face *face, struct crumb_error *error)
{
    if (crumb_links_reach(links, address, face))
        return true;
    if (crumb_address_is_stream(address))
        return crumb_reject(error,
                            "%s is one too many: a router has at most %d tcp:// and unix:// "
                            "upstreams, and a reload counts both old and new",
                            address->text, CRUMB_MAX_DIALED_STREAMS);
    return crumb_reject(error, "no port or socket reaches %s; add a port or a listener that does",
                        address->text);
}

static bool add_peers(struct crumb_domain *domain, const struct crumb_config *config,
                      const struct crumb_links *links, struct crumb_error *error)
{
    for (unsigned i = 0; i < config->peer_count; i++) {
        const struct crumb_address *address = &config->peers[i];
        struct crumb_face face = {0};
        if (crumb_links_own(links, address))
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
        if (route->select.kind != CRUMB_SELECT_UNSET) {
            struct crumb_route *opened = crumb_routes_open(routes, prefix, error);
            if (opened == NULL)
                return false;
            opened->select = route->select;
        }
        for (unsigned j = 0; j < route->via_count; j++) {
            struct crumb_face face = {0};
            bool leads_here = crumb_links_own(links, &route->via[j]);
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

/* Frees the tables of `unused` that `kept` does not share. */
static void free_tables(const struct crumb_settings *unused, const struct crumb_settings *kept)
{
    if (unused->routes != kept->routes)
        crumb_routes_free(unused->routes);
    if (unused->screen != kept->screen)
        free(unused->screen);
    if (unused->faces != kept->faces)
        free(unused->faces);
}

void crumb_router_publish(struct crumb_router *router, struct crumb_settings *draft)
{
    const struct crumb_settings *old = router->settings;
    router->settings = draft;
    if (router->plane != NULL)
        crumb_dataplane_publish(router->plane, draft);
    free_tables(old, draft);
}

static bool note_new_routes(struct crumb_settings *draft, uint64_t now_ns,
                            struct crumb_error *error)
{
    bool screens = draft->guard.exposed && draft->guard.screens;
    draft->screen = screens ? crumb_guard_create(&draft->guard, draft->routes, draft->domain.faces,
                                                 draft->domain.count, error)
                            : NULL;
    draft->routes_changed_ns = now_ns;
    draft->routes_edition++;
    return !screens || draft->screen != NULL;
}

/* Completes `draft` with what management gives, and with a search for its peers. `file` is NULL
 * unless it is new. */
static bool publish_whole(struct crumb_router *router, struct crumb_settings *draft,
                          const struct crumb_file_settings *file,
                          const struct crumb_domain_key *key, uint64_t now_ns,
                          struct crumb_error *error)
{
    bool good = crumb_manager_export(router->manager, file, draft, error);
    bool has_new_routes = draft->routes != router->settings->routes;
    good = good && (!has_new_routes || note_new_routes(draft, now_ns, error));
    struct crumb_search_setup *setup =
        good ? crumb_search_prepare(&router->search, key, draft, now_ns, error) : NULL;
    if (setup == NULL) {
        free_tables(draft, router->settings);
        return false;
    }
    draft->places |= draft->store.admits_nothing;
    crumb_router_publish(router, draft);
    crumb_search_conclude(&router->search, setup, true);
    crumb_manager_note_published(router->manager, file);
    if (has_new_routes && router->plane != NULL) /* breadcrumbs may wait on an upstream now gone */
        crumb_dataplane_wake(router->plane);
    return true;
}

bool crumb_router_publish_managed(struct crumb_router *router, uint64_t now_ns,
                                  struct crumb_error *error)
{
    return publish_whole(router, crumb_router_draft(router), NULL, &router->search.setup->key,
                         now_ns, error);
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

    crumb_manager_prepare_links(router->manager, config);
    struct crumb_file_settings file = {.routes = crumb_routes_create(config->route_count, error),
                                       .neighbours_are_peers = config->neighbours_are_peers,
                                       .registration = config->registration};
    bool good = file.routes != NULL && add_routes(file.routes, config, &router->links, error) &&
                add_peers(&draft->domain, config, &router->links, error);
    file.peer_count = draft->domain.count;
    if (!good || !publish_whole(router, draft, &file, &config->key, now_ns, error)) {
        crumb_routes_free(file.routes);
        return false;
    }
    crumb_routes_free(router->fixed_routes);
    router->fixed_routes = file.routes;
    return true;
}
