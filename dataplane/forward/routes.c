#include <crumb/forward/replicas.h>
#include <crumb/forward/routes.h>
#include <crumb/wire/name.h>

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

struct crumb_routes {
    unsigned count, capacity;
    size_t longest_size;
    bool has_size[CRUMB_MAX_PREFIX_BYTES + 1]; /* so that a look-up hashes only likely prefixes */
    struct crumb_route *fallback;              /* for the empty prefix */
    size_t slot_mask;
    struct crumb_route *slots[]; /* open addressing, at most half full; then each route in order */
};

struct crumb_routes *crumb_routes_create(unsigned prefixes, struct crumb_error *error)
{
    size_t slots = 2;
    while (slots < (size_t)2 * prefixes)
        slots *= 2;
    struct crumb_routes *routes =
        calloc(1, sizeof(*routes) + (slots + prefixes) * sizeof(struct crumb_route *));
    if (routes == NULL) {
        crumb_fail(error, "no memory for %u routes", prefixes);
        return NULL;
    }
    routes->capacity = prefixes;
    routes->slot_mask = slots - 1;
    return routes;
}

static void free_route(struct crumb_route *route)
{
    for (struct crumb_route *more; route != NULL; route = more) {
        more = route->more;
        crumb_replicas_release(route->replicas);
        free(route);
    }
}

void crumb_routes_free(struct crumb_routes *routes)
{
    for (size_t i = 0; routes != NULL && i <= routes->slot_mask; i++)
        free_route(routes->slots[i]);
    free(routes);
}

/* The slot that holds `prefix`, or the empty one where it would go. */
static size_t slot_for(const struct crumb_routes *routes, struct crumb_bytes prefix)
{
    size_t slot = prefix.size > 0 ? XXH3_64bits(prefix.at, prefix.size) & routes->slot_mask : 0;
    for (const struct crumb_route *route; (route = routes->slots[slot]) != NULL;
         slot = (slot + 1) & routes->slot_mask) {
        /* The prefix's bytes follow the route, and its first upstream is wanted next. */
        __builtin_prefetch(route + 1);
        __builtin_prefetch(route->via + 1);
        if (crumb_bytes_equal(route->prefix, prefix))
            break;
    }
    return slot;
}

static struct crumb_route *new_route(struct crumb_routes *routes, struct crumb_bytes prefix)
{
    if (routes->count == routes->capacity || prefix.size > CRUMB_MAX_PREFIX_BYTES)
        return NULL;
    struct crumb_route *route = calloc(1, sizeof(*route) + prefix.size);
    if (route == NULL)
        return NULL;
    struct crumb_writer copy = crumb_writer_on(route + 1, prefix.size);
    crumb_write_bytes(&copy, prefix);
    route->prefix = crumb_written(&copy);
    routes->slots[routes->slot_mask + 1 + routes->count++] = route;
    routes->has_size[prefix.size] = true;
    routes->longest_size = CRUMB_MAX(routes->longest_size, prefix.size);
    if (prefix.size == 0)
        routes->fallback = route;
    return route;
}

struct crumb_route *crumb_routes_open(struct crumb_routes *routes, struct crumb_bytes prefix,
                                      struct crumb_error *error)
{
    char uri[200];
    size_t slot = slot_for(routes, prefix);
    if (routes->slots[slot] == NULL)
        routes->slots[slot] = new_route(routes, prefix);
    if (routes->slots[slot] == NULL)
        crumb_fail(error, "no room for a route to %s", crumb_name_format(prefix, uri, sizeof(uri)));
    return routes->slots[slot];
}

bool crumb_routes_add(struct crumb_routes *routes, struct crumb_bytes prefix,
                      const struct crumb_face *via, struct crumb_error *error)
{
    struct crumb_route *route = crumb_routes_open(routes, prefix, error);
    if (route != NULL && route->via_count < CRUMB_MAX_VIA && crumb_route_find(route, via) < 0)
        route->via[route->via_count++] = *via;
    return route != NULL;
}

struct crumb_route *crumb_route_extend(struct crumb_route *route, struct crumb_error *error)
{
    route->more = calloc(1, sizeof(*route->more));
    if (route->more == NULL) {
        crumb_fail(error, "no memory for the upstreams of a route");
        return NULL;
    }
    *route->more = (struct crumb_route){
        .prefix = route->prefix, .select = route->select, .fallback = route->fallback};
    route->fallback = route->more;
    return route->more;
}

bool crumb_routes_inherit(struct crumb_routes *routes, const struct crumb_routes *before,
                          unsigned workers, struct crumb_error *error)
{
    for (unsigned i = 0; i < routes->count; i++) {
        struct crumb_route *route = routes->slots[routes->slot_mask + 1 + i];
        const struct crumb_route *old =
            before != NULL ? before->slots[slot_for(before, route->prefix)] : NULL;
        if (!crumb_replicas_inherit(route, old, workers))
            return crumb_fail(error, "no memory for the replicas of a route");
    }
    return true;
}

unsigned crumb_routes_count(const struct crumb_routes *routes)
{
    return routes->count;
}

const struct crumb_route *crumb_routes_at(const struct crumb_routes *routes, unsigned index)
{
    return routes->slots[routes->slot_mask + 1 + index];
}

const struct crumb_route *crumb_routes_match(const struct crumb_routes *routes,
                                             struct crumb_bytes name, size_t below_size)
{
    if (below_size == 0)
        return NULL;
    const struct crumb_route *longest = routes->fallback;
    size_t most_size = CRUMB_MIN(below_size - 1, routes->longest_size);
    struct crumb_bytes rest = {name.at, CRUMB_MIN(name.size, most_size)};
    struct crumb_tlv component;
    while (crumb_tlv_next(&rest, &component)) {
        struct crumb_bytes prefix = {name.at, (size_t)(rest.at - name.at)};
        const struct crumb_route *route =
            routes->has_size[prefix.size] ? routes->slots[slot_for(routes, prefix)] : NULL;
        if (route != NULL)
            longest = route;
    }
    return longest;
}
