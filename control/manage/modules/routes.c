/* The modules `rib` and `fib`. */
#include "module.h"

#include <crumb/manage/announcement.h>

#include <stdlib.h>

enum { ENTRY = 128, HOP = 129 };

#define HOP_BYTES 64
#define ANNOUNCED_COST 2048 /* as in NFD, so that a registered route comes first */
#define KEY (CRUMB_HAS_NAME | CRUMB_HAS_FACE_ID)
#define ROUTE (CRUMB_HAS_ORIGIN | CRUMB_HAS_COST | CRUMB_HAS_FLAGS)

/* Registers `route` for the face of the request, and responds with it. */
static void put(struct crumb_manager *manager, const struct crumb_request *request,
                struct crumb_parameters route, struct crumb_response *response)
{
    if (route.name.size > CRUMB_MAX_PREFIX_BYTES) {
        crumb_refuse(response, CRUMB_STATUS_TOO_LONG, "The prefix is too long");
        return;
    }
    struct crumb_known_face *face =
        crumb_request_face(manager, request, CRUMB_STATUS_NO_FACE, response);
    if (face == NULL)
        return;
    bool expires = (route.present & CRUMB_HAS_EXPIRATION) != 0 &&
                   route.expiration_ms < (CRUMB_NEVER - manager->now_ns) / CRUMB_MS;
    const struct crumb_registration wanted = {
        .prefix = route.name,
        .face = face,
        .origin = route.origin,
        .cost = route.cost,
        .flags = route.flags,
        .expires_ns = expires ? manager->now_ns + route.expiration_ms * CRUMB_MS : CRUMB_NEVER,
        .is_own = crumb_face_equal(&face->entry.face, request->face),
    };
    if (!crumb_rib_put(&manager->rib, &wanted)) {
        crumb_count(manager->stats, CRUMB_DROP_REGISTRATIONS_FULL);
        crumb_refuse(response, CRUMB_STATUS_FULL, "No room for another registration");
        return;
    }
    if (route.origin == CRUMB_ORIGIN_ROUTING) /* the face may be a new neighbour */
        manager->face_review_ns = 0;
    response->body = route;
    response->body.face_id = face->entry.id;
}

static bool is_in_file(const struct crumb_manager *manager, const struct crumb_registration *key)
{
    const struct crumb_route *route =
        crumb_routes_match(manager->file.routes, key->prefix, SIZE_MAX);
    return route != NULL && route->prefix.size == key->prefix.size &&
           crumb_route_find(route, &key->face->entry.face) >= 0;
}

/* As in NFD, removing a route that is not there is no error, even if its face has gone. */
static void take(struct crumb_manager *manager, const struct crumb_request *request,
                 struct crumb_parameters route, struct crumb_response *response)
{
    const struct crumb_registration key = {
        .prefix = route.name,
        .face = crumb_request_face(manager, request, CRUMB_STATUS_NO_FACE, response),
        .origin = route.origin,
    };
    if (response->status == CRUMB_STATUS_NO_FACE) {
        crumb_refuse(response, CRUMB_STATUS_OK, "OK");
    } else if (key.face == NULL) {
        return;
    } else if (!crumb_rib_remove(&manager->rib, &key) && is_in_file(manager, &key) &&
               (key.origin == CRUMB_ORIGIN_STATIC || key.origin == CRUMB_ORIGIN_FIB)) {
        crumb_refuse(response, CRUMB_STATUS_DENIED, "The route is in the router's file; edit that");
        return;
    } else {
        route.face_id = key.face->entry.id;
    }
    response->body = route;
}

static bool has_valid_origin(const struct crumb_request *request, struct crumb_response *response)
{
    if (request->parameters.origin > CRUMB_LAST_ORIGIN)
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "Origin is at most 65535");
    return response->status == CRUMB_STATUS_OK;
}

static void register_route(struct crumb_manager *manager, const struct crumb_request *request,
                           struct crumb_response *response)
{
    struct crumb_parameters route = request->parameters;
    if ((route.present & CRUMB_HAS_FLAGS) == 0)
        route.flags = CRUMB_CHILD_INHERIT;
    route.present |= KEY | ROUTE;
    if (has_valid_origin(request, response))
        put(manager, request, route, response);
}

static void unregister_route(struct crumb_manager *manager, const struct crumb_request *request,
                             struct crumb_response *response)
{
    struct crumb_parameters route = request->parameters;
    route.present = KEY | CRUMB_HAS_ORIGIN;
    if (has_valid_origin(request, response))
        take(manager, request, route, response);
}

static void announce(struct crumb_manager *manager, const struct crumb_request *request,
                     struct crumb_response *response)
{
    struct crumb_announcement announcement;
    uint64_t unix_ms = crumb_manager_unix_ms(manager);
    if (!crumb_announcement_parse(request->interest->wire, &announcement)) {
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "The command needs a prefix announcement");
    } else if (unix_ms < announcement.not_before_ms || unix_ms > announcement.not_after_ms) {
        crumb_refuse(response, CRUMB_STATUS_DENIED, "The announcement is not valid at this time");
    } else {
        const struct crumb_parameters route = {
            .present = KEY | ROUTE | CRUMB_HAS_EXPIRATION,
            .name = announcement.prefix,
            .origin = CRUMB_ORIGIN_ANNOUNCEMENT,
            .cost = ANNOUNCED_COST,
            .flags = CRUMB_CHILD_INHERIT,
            .expiration_ms =
                CRUMB_MIN(announcement.expiration_ms, announcement.not_after_ms - unix_ms),
        };
        put(manager, request, route, response);
    }
}

static void add_next_hop(struct crumb_manager *manager, const struct crumb_request *request,
                         struct crumb_response *response)
{
    struct crumb_parameters route = request->parameters;
    route.present = KEY | CRUMB_HAS_COST;
    route.origin = CRUMB_ORIGIN_FIB;
    put(manager, request, route, response);
}

static void remove_next_hop(struct crumb_manager *manager, const struct crumb_request *request,
                            struct crumb_response *response)
{
    struct crumb_parameters route = request->parameters;
    route.present = KEY;
    route.origin = CRUMB_ORIGIN_FIB;
    take(manager, request, route, response);
}

static uint64_t id_of(const struct crumb_manager *manager, const struct crumb_face *face)
{
    const struct crumb_known_face *known = crumb_faces_find(&manager->faces, face);
    return known != NULL ? known->entry.id : 0;
}

static void write_route(const struct crumb_manager *manager, struct crumb_writer *content,
                        uint64_t face_id, const struct crumb_registration *route)
{
    size_t start = content->size;
    crumb_write_integer(content, CRUMB_NFD_FACE_ID, face_id);
    crumb_write_integer(content, CRUMB_NFD_ORIGIN, route->origin);
    crumb_write_integer(content, CRUMB_NFD_COST, route->cost);
    crumb_write_integer(content, CRUMB_NFD_FLAGS, route->flags);
    if (route->expires_ns != CRUMB_NEVER)
        crumb_write_integer(content, CRUMB_NFD_EXPIRATION,
                            (route->expires_ns - CRUMB_MIN(route->expires_ns, manager->now_ns)) /
                                CRUMB_MS);
    crumb_write_wrap(content, HOP, start);
}

static void write_routes(const struct crumb_manager *manager, const struct crumb_fib_node *node,
                         struct crumb_writer *content)
{
    unsigned in_file = crumb_fib_file_upstreams(node);
    crumb_dataset_reserve(content, (size_t)(node->registration_count + in_file + 1) * HOP_BYTES);
    for (unsigned i = 0; i < node->registration_count; i++) {
        const struct crumb_registration *route = node->registrations[i];
        if (route->origin != CRUMB_ORIGIN_FIB)
            write_route(manager, content, route->face->entry.id, route);
    }
    for (unsigned i = 0; i < in_file; i++) {
        const struct crumb_registration route = {
            .origin = CRUMB_ORIGIN_STATIC, .cost = i, .expires_ns = CRUMB_NEVER};
        write_route(manager, content, id_of(manager, &node->in_file->via[i]), &route);
    }
}

static void write_next_hops(const struct crumb_manager *manager, const struct crumb_fib_node *node,
                            struct crumb_writer *content)
{
    struct crumb_hops hops;
    crumb_fib_hops(node, node->select.kind, &hops);
    crumb_dataset_reserve(content, (size_t)(hops.count + 1) * HOP_BYTES);
    for (unsigned i = 0; i < hops.count; i++) {
        size_t start = content->size;
        crumb_write_integer(content, CRUMB_NFD_FACE_ID, id_of(manager, hops.at[i].face));
        crumb_write_integer(content, CRUMB_NFD_COST, hops.at[i].cost);
        crumb_write_wrap(content, HOP, start);
    }
}

/* An entry for each prefix for which `write_hops` writes anything. */
static void write_entries(const struct crumb_manager *manager, struct crumb_writer *content,
                          void (*write_hops)(const struct crumb_manager *manager,
                                             const struct crumb_fib_node *node,
                                             struct crumb_writer *content))
{
    struct crumb_fib_sources sources = crumb_manager_sources(manager, &manager->file);
    struct crumb_fib *fib = crumb_fib_create(&sources);
    content->overflowed = fib == NULL;
    for (unsigned i = 0; fib != NULL && i < fib->count; i++) {
        const struct crumb_fib_node *node = &fib->nodes[i];
        if (!crumb_fib_has_routes(node))
            continue;
        size_t start = content->size;
        crumb_dataset_reserve(content, node->prefix.size + HOP_BYTES);
        crumb_write_tlv(content, CRUMB_TLV_NAME, node->prefix);
        size_t hops_start = content->size;
        write_hops(manager, node, content);
        if (content->size > hops_start)
            crumb_write_wrap(content, ENTRY, start);
        else
            content->size = start;
    }
    free(fib);
}

static bool list_rib(struct crumb_manager *manager, const struct crumb_request *request,
                     struct crumb_writer *content)
{
    (void)request;
    write_entries(manager, content, write_routes);
    return true;
}

static bool list_fib(struct crumb_manager *manager, const struct crumb_request *request,
                     struct crumb_writer *content)
{
    (void)request;
    write_entries(manager, content, write_next_hops);
    return true;
}

#define REGISTRATION (CRUMB_HAS_FACE_ID | ROUTE | CRUMB_HAS_EXPIRATION)

const struct crumb_verb crumb_route_verbs[] = {
    {"rib", "register", CRUMB_HAS_NAME, REGISTRATION, false, .command = register_route},
    {"rib", "unregister", CRUMB_HAS_NAME, REGISTRATION, false, .command = unregister_route},
    {"rib", "announce", .command = announce},
    {"rib", "list", .dataset = list_rib},
    {"fib", "add-nexthop", CRUMB_HAS_NAME, KEY | CRUMB_HAS_COST, false, .command = add_next_hop},
    {"fib", "remove-nexthop", CRUMB_HAS_NAME, KEY, false, .command = remove_next_hop},
    {"fib", "list", .dataset = list_fib},
    {0},
};
