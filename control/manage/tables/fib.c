#include "fib.h"

#include <stdlib.h>

static int compare_nodes(const void *a, const void *b)
{
    const struct crumb_fib_node *left = a, *right = b;
    return crumb_prefix_compare(left->prefix, right->prefix);
}

/* A node for each source that names a prefix. */
static void gather(struct crumb_fib *fib, const struct crumb_fib_sources *sources)
{
    struct crumb_registration *const *at = sources->rib->at;
    for (unsigned i = 0; i < sources->rib->count; i++) {
        if (i == 0 || !crumb_bytes_equal(at[i]->prefix, at[i - 1]->prefix))
            fib->nodes[fib->count++] =
                (struct crumb_fib_node){.prefix = at[i]->prefix, .registrations = &at[i]};
        fib->nodes[fib->count - 1].registration_count++;
    }
    for (unsigned i = 0; i < crumb_routes_count(sources->file); i++) {
        const struct crumb_route *route = crumb_routes_at(sources->file, i);
        fib->nodes[fib->count++] =
            (struct crumb_fib_node){.prefix = route->prefix, .in_file = route};
    }
    for (const struct crumb_strategy_choice *choice = sources->choices->first; choice != NULL;
         choice = choice->next)
        fib->nodes[fib->count++] =
            (struct crumb_fib_node){.prefix = choice->prefix, .chosen = choice->kind};
}

/* Makes one of the sorted nodes of each prefix, and finds its parent. */
static void merge(struct crumb_fib *fib)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < fib->count; i++) {
        struct crumb_fib_node node = fib->nodes[i];
        struct crumb_fib_node *last = kept > 0 ? &fib->nodes[kept - 1] : NULL;
        if (last == NULL || !crumb_bytes_equal(last->prefix, node.prefix)) {
            node.parent = last;
            while (node.parent != NULL && !crumb_bytes_start_with(node.prefix, node.parent->prefix))
                node.parent = node.parent->parent;
            fib->nodes[kept++] = node;
        } else if (node.in_file != NULL) {
            last->in_file = node.in_file;
        } else if (node.chosen != CRUMB_SELECT_UNSET) {
            last->chosen = node.chosen;
        } else {
            last->registrations = node.registrations;
            last->registration_count = node.registration_count;
        }
    }
    fib->count = kept;
}

/* The nearest choice decides. One in the file is not handed down to other routes of the file, as
 * it is about its own replicas, unless it is `all`, which is about the names. */
static struct crumb_select select_of(const struct crumb_fib_node *node,
                                     struct crumb_select registered)
{
    bool is_registered = node->registration_count > 0;
    for (const struct crumb_fib_node *above = node; above != NULL; above = above->parent) {
        if (above->chosen != CRUMB_SELECT_UNSET)
            return (struct crumb_select){above->chosen, CRUMB_DEFAULT_SPREAD, CRUMB_DEFAULT_WINDOW};
        if (above->in_file == NULL || above->in_file->select.kind == CRUMB_SELECT_UNSET)
            continue;
        if (above == node || is_registered || above->in_file->select.kind == CRUMB_SELECT_ALL)
            return above->in_file->select;
        break;
    }
    return is_registered ? registered : (struct crumb_select){0};
}

struct crumb_fib *crumb_fib_create(const struct crumb_fib_sources *sources)
{
    size_t most =
        (size_t)sources->rib->count + crumb_routes_count(sources->file) + sources->choices->count;
    struct crumb_fib *fib = malloc(sizeof(*fib) + most * sizeof(*fib->nodes));
    if (fib == NULL)
        return NULL;
    fib->count = 0;
    gather(fib, sources);
    qsort(fib->nodes, fib->count, sizeof(*fib->nodes), compare_nodes);
    merge(fib);
    for (unsigned i = 0; i < fib->count; i++)
        fib->nodes[i].select = select_of(&fib->nodes[i], sources->registered);
    return fib;
}

static bool has_flag(const struct crumb_fib_node *node, enum crumb_route_flag flag)
{
    for (unsigned i = 0; i < node->registration_count; i++) {
        if ((node->registrations[i]->flags & flag) != 0)
            return true;
    }
    return false;
}

/* The next shorter prefix that may serve names of `node`, or NULL. */
static const struct crumb_fib_node *uncaptured_parent(const struct crumb_fib_node *node)
{
    return has_flag(node, CRUMB_CAPTURE) ? NULL : node->parent;
}

/* Replicas that share the load, and the upstreams that the file gives, are not mixed with others.
 */
static bool inherits(const struct crumb_fib_node *node, enum crumb_select_kind kind)
{
    return kind == CRUMB_SELECT_ALL ||
           (kind <= CRUMB_SELECT_FIRST && crumb_fib_file_upstreams(node) == 0);
}

/* A face is a next hop once, as it was first added. `by_cost` puts it before dearer ones. */
static void add_hop(struct crumb_hops *hops, struct crumb_hop hop, bool by_cost)
{
    for (unsigned i = 0; i < hops->count; i++) {
        if (crumb_face_equal(hops->at[i].face, hop.face))
            return;
    }
    unsigned place = hops->count;
    while (by_cost && place > 0 && hops->at[place - 1].cost > hop.cost)
        place--;
    if (hops->count == hops->most)
        hops->left_out++;
    else
        hops->count++;
    if (place == hops->most)
        return;
    memmove(&hops->at[place + 1], &hops->at[place], (hops->count - 1 - place) * sizeof(hop));
    hops->at[place] = hop;
}

void crumb_fib_hops(const struct crumb_fib_node *node, enum crumb_select_kind kind,
                    struct crumb_hops *hops)
{
    hops->count = hops->left_out = 0;
    hops->most = kind == CRUMB_SELECT_ALL ? CRUMB_MAX_GROUP : CRUMB_MAX_VIA;
    const struct crumb_route *in_file = NULL;
    for (const struct crumb_fib_node *above = node; above != NULL;
         above = inherits(node, kind) ? uncaptured_parent(above) : NULL) {
        for (unsigned i = 0; i < above->registration_count; i++) {
            const struct crumb_registration *one = above->registrations[i];
            if (above == node || (one->flags & CRUMB_CHILD_INHERIT) != 0)
                add_hop(hops, (struct crumb_hop){&one->face->entry.face, one->cost}, true);
        }
        if (in_file == NULL && crumb_fib_file_upstreams(above) > 0 &&
            (above == node || kind == CRUMB_SELECT_ALL))
            in_file = above->in_file;
    }
    for (unsigned i = 0; in_file != NULL && i < in_file->via_count; i++)
        add_hop(hops, (struct crumb_hop){&in_file->via[i], i}, false);
}

/* The nearest shorter route with next hops that `node` may use, but has not inherited. */
static const struct crumb_route *fallback_of(const struct crumb_fib_node *node,
                                             enum crumb_select_kind kind)
{
    const struct crumb_fib_node *above = uncaptured_parent(node);
    while (above != NULL && crumb_fib_file_upstreams(above) == 0 &&
           (inherits(node, kind) || !has_flag(above, CRUMB_CHILD_INHERIT)))
        above = uncaptured_parent(above);
    return above != NULL ? above->route : NULL;
}

/* The node whose next hops go into the table under `node`'s prefix, or NULL for none. Workers know
 * a strategy only from a route, so a prefix that has nothing but a strategy gets a copy of the
 * route that its names would match. */
static const struct crumb_fib_node *source_of(const struct crumb_fib_node *node)
{
    if (crumb_fib_has_routes(node))
        return node;
    const struct crumb_fib_node *above = node->parent;
    while (above != NULL && above->route == NULL)
        above = above->parent;
    enum crumb_select_kind own = node->select.kind;
    enum crumb_select_kind other =
        above != NULL ? CRUMB_MAX(above->select.kind, CRUMB_SELECT_FIRST) : CRUMB_SELECT_FIRST;
    bool is_about_multicast = own == CRUMB_SELECT_ALL || other == CRUMB_SELECT_ALL;
    if (own == other || (node->chosen == CRUMB_SELECT_UNSET && !is_about_multicast))
        return NULL;
    while (above != NULL && !crumb_fib_has_routes(above))
        above = above->parent;
    /* Under multicast a request without a route waits for one, so that route may be empty. */
    return above == NULL && is_about_multicast ? node : above;
}

static bool fill(struct crumb_routes *routes, struct crumb_fib *fib, unsigned *left_out,
                 struct crumb_error *error)
{
    *left_out = 0;
    for (unsigned i = 0; i < fib->count; i++) {
        struct crumb_fib_node *node = &fib->nodes[i];
        const struct crumb_fib_node *source = source_of(node);
        if (source == NULL)
            continue;
        struct crumb_hops hops;
        crumb_fib_hops(source, node->select.kind, &hops);
        node->route = crumb_routes_open(routes, node->prefix, error);
        if (node->route == NULL)
            return false;
        node->route->select = node->select;
        node->route->fallback = fallback_of(source, node->select.kind);
        struct crumb_route *last = node->route;
        for (unsigned j = 0; j < hops.count; j++) {
            if (last->via_count == CRUMB_MAX_VIA &&
                (last = crumb_route_extend(last, error)) == NULL)
                return false;
            last->via[last->via_count++] = *hops.at[j].face;
        }
        *left_out += hops.left_out;
    }
    return true;
}

struct crumb_routes *crumb_fib_routes(const struct crumb_fib_sources *sources, unsigned *left_out,
                                      struct crumb_error *error)
{
    struct crumb_fib *fib = crumb_fib_create(sources);
    if (fib == NULL) {
        crumb_fail(error, "no memory for the routes");
        return NULL;
    }
    struct crumb_routes *routes = crumb_routes_create(fib->count, error);
    if (routes != NULL && !fill(routes, fib, left_out, error)) {
        crumb_routes_free(routes);
        routes = NULL;
    }
    free(fib);
    return routes;
}
