#include <crumb/manage/registry.h>

#include <stdlib.h>

/* NFD keeps the ids below this for faces of its own. */
#define FIRST_FACE_ID 256

struct crumb_registered_face {
    struct crumb_watched_face watched;
    struct crumb_registered_face *next;
    uint64_t id;
    unsigned registrations;
    bool closing;
};

struct crumb_registration {
    struct crumb_registered_face *face;
    uint64_t origin;
    uint64_t cost;
    uint64_t expires_ns;
    size_t prefix_size;
    uint8_t prefix[];
};

static struct crumb_bytes prefix_of(const struct crumb_registration *registration)
{
    return (struct crumb_bytes){registration->prefix, registration->prefix_size};
}

static void note_change(struct crumb_registry *registry)
{
    registry->changed = true;
    CRUMB_POKE(registry->stats->values[CRUMB_GAUGE_REGISTRATIONS], registry->count);
    CRUMB_POKE(registry->stats->values[CRUMB_GAUGE_REGISTERED_FACES], registry->face_count);
}

/* Removes the registrations that have expired or whose face is closing, then faces with none. */
static void prune(struct crumb_registry *registry, uint64_t now_ns)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < registry->count; i++) {
        struct crumb_registration *registration = registry->registrations[i];
        if (registration->expires_ns > now_ns && !registration->face->closing) {
            registry->registrations[kept++] = registration;
        } else {
            registration->face->registrations--;
            free(registration);
        }
    }
    bool changed = kept != registry->count;
    registry->count = kept;
    for (struct crumb_registered_face **link = &registry->faces; *link != NULL;) {
        struct crumb_registered_face *face = *link;
        if (face->registrations > 0) {
            link = &face->next;
            continue;
        }
        *link = face->next;
        face->next = registry->closed;
        registry->closed = face;
        registry->face_count--;
        changed = true;
    }
    if (changed)
        note_change(registry);
}

static struct crumb_registered_face *find_face(const struct crumb_registry *registry,
                                               const struct crumb_face *face)
{
    struct crumb_registered_face *known = registry->faces;
    while (known != NULL && !crumb_face_equal(&known->watched.face, face))
        known = known->next;
    return known;
}

static struct crumb_registered_face *add_face(struct crumb_registry *registry,
                                              const struct crumb_face *face, uint64_t now_ns)
{
    struct crumb_registered_face *known =
        registry->face_count < CRUMB_MAX_REGISTERED_FACES ? calloc(1, sizeof(*known)) : NULL;
    if (known == NULL)
        return NULL;
    known->watched = (struct crumb_watched_face){*face, now_ns};
    known->id = FIRST_FACE_ID + ++registry->last_face_id;
    known->next = registry->faces;
    registry->faces = known;
    registry->face_count++;
    return known;
}

static struct crumb_registration *find(const struct crumb_registry *registry,
                                       const struct crumb_registered_face *face,
                                       const struct crumb_command *command)
{
    for (unsigned i = 0; face != NULL && i < registry->count; i++) {
        struct crumb_registration *registration = registry->registrations[i];
        if (registration->face == face && registration->origin == command->origin &&
            crumb_bytes_equal(prefix_of(registration), command->prefix))
            return registration;
    }
    return NULL;
}

static struct crumb_registration *add(struct crumb_registry *registry,
                                      struct crumb_registered_face *face,
                                      const struct crumb_command *command)
{
    if (registry->count == CRUMB_MAX_REGISTRATIONS ||
        face->registrations == CRUMB_MAX_FACE_REGISTRATIONS)
        return NULL;
    struct crumb_registration *added = malloc(sizeof(*added) + command->prefix.size);
    if (added == NULL)
        return NULL;
    *added = (struct crumb_registration){
        .face = face,
        .origin = command->origin,
        .cost = command->cost,
        .prefix_size = command->prefix.size,
    };
    memcpy(added->prefix, command->prefix.at, command->prefix.size);
    unsigned place = registry->count++;
    for (; place > 0 && registry->registrations[place - 1]->cost >= added->cost; place--)
        registry->registrations[place] = registry->registrations[place - 1];
    registry->registrations[place] = added;
    face->registrations++;
    note_change(registry);
    return added;
}

static enum crumb_status refuse(struct crumb_registry *registry, enum crumb_status status,
                                enum crumb_stat reason)
{
    crumb_count(registry->stats, reason);
    return status;
}

static enum crumb_status enroll(struct crumb_registry *registry, struct crumb_registered_face *face,
                                const struct crumb_command *command, uint64_t now_ns)
{
    /* A refresh keeps its place, or two producers would take turns at being the newest. */
    struct crumb_registration *old = find(registry, face, command);
    struct crumb_registration *registration =
        old != NULL && old->cost == command->cost ? old : add(registry, face, command);
    if (registration == NULL)
        return refuse(registry, CRUMB_STATUS_FULL, CRUMB_DROP_REGISTRATIONS_FULL);
    if (old != NULL)
        old->expires_ns = 0;
    bool expires = command->expiration_ms < (CRUMB_NEVER - now_ns) / CRUMB_MS;
    registration->expires_ns = expires ? now_ns + command->expiration_ms * CRUMB_MS : CRUMB_NEVER;
    registry->next_expiry_ns = 0;
    return CRUMB_STATUS_OK;
}

static bool may_register(const struct crumb_registry *registry, const struct crumb_face *face)
{
    struct crumb_ip ip = crumb_face_ip(face);
    return (face->flags & CRUMB_FACE_THIS_MACHINE) != 0 ||
           crumb_networks_hold(&registry->config.allow, &ip);
}

enum crumb_status crumb_registry_apply(struct crumb_registry *registry,
                                       struct crumb_command *command, const struct crumb_face *face,
                                       uint64_t now_ns)
{
    if (!may_register(registry, face))
        return refuse(registry, CRUMB_STATUS_DENIED, CRUMB_DROP_COMMAND_DENIED);
    struct crumb_registered_face *known = find_face(registry, face);
    if (command->face_id != 0 && (known == NULL || command->face_id != known->id))
        return refuse(registry, CRUMB_STATUS_NO_FACE, CRUMB_DROP_BAD_COMMAND);

    enum crumb_status status = CRUMB_STATUS_OK;
    if (command->unregister) {
        struct crumb_registration *registration = find(registry, known, command);
        if (registration != NULL)
            registration->expires_ns = 0;
    } else {
        known = known != NULL ? known : add_face(registry, face, now_ns);
        status = known != NULL ? enroll(registry, known, command, now_ns)
                               : refuse(registry, CRUMB_STATUS_FULL, CRUMB_DROP_FACES_FULL);
    }
    command->face_id = known != NULL ? known->id : FIRST_FACE_ID;
    prune(registry, now_ns);
    return status;
}

void crumb_registry_expire(struct crumb_registry *registry, uint64_t now_ns)
{
    if (now_ns < registry->next_expiry_ns)
        return;
    uint64_t next_ns = CRUMB_NEVER;
    for (struct crumb_registered_face *face = registry->faces; face != NULL; face = face->next) {
        if (crumb_face_is_stream(&face->watched.face))
            continue;
        uint64_t idle_ns = CRUMB_PEEK(face->watched.heard_ns) + registry->config.idle_ns;
        face->closing = idle_ns <= now_ns;
        if (face->closing)
            crumb_count(registry->stats, CRUMB_STAT_FACES_IDLED);
        else
            next_ns = CRUMB_MIN(next_ns, idle_ns);
    }
    prune(registry, now_ns);
    for (unsigned i = 0; i < registry->count; i++)
        next_ns = CRUMB_MIN(next_ns, registry->registrations[i]->expires_ns);
    registry->next_expiry_ns = next_ns;
}

void crumb_registry_drop_closed(struct crumb_registry *registry, const struct crumb_links *links)
{
    bool any = false;
    for (struct crumb_registered_face *face = registry->faces; face != NULL; face = face->next) {
        const struct crumb_link *link = links->at[face->watched.face.link];
        face->closing =
            link->ops->is_open != NULL && !link->ops->is_open(link, &face->watched.face);
        any |= face->closing;
    }
    if (any)
        prune(registry, 0);
}

/* That of the longest route of the file that holds `prefix` and has a `select`. */
static struct crumb_select select_for(const struct crumb_registry *registry,
                                      const struct crumb_routes *fixed, struct crumb_bytes prefix)
{
    const struct crumb_route *route = crumb_routes_match(fixed, prefix, SIZE_MAX);
    while (route != NULL && route->select.kind == CRUMB_SELECT_UNSET)
        route = crumb_routes_match(fixed, prefix, route->prefix.size);
    return route != NULL ? route->select : registry->config.select;
}

static bool add_routes(const struct crumb_registry *registry, const struct crumb_routes *fixed,
                       struct crumb_routes *routes, struct crumb_error *error)
{
    for (unsigned i = 0; i < registry->count; i++) {
        const struct crumb_registration *registration = registry->registrations[i];
        struct crumb_bytes prefix = prefix_of(registration);
        if (!crumb_routes_add(routes, prefix, &registration->face->watched.face, error) ||
            !crumb_routes_select(routes, prefix, select_for(registry, fixed, prefix), error))
            return false;
    }
    for (unsigned i = 0; i < crumb_routes_count(fixed); i++) {
        const struct crumb_route *route = crumb_routes_at(fixed, i);
        for (unsigned j = 0; j < route->via_count; j++) {
            if (!crumb_routes_add(routes, route->prefix, &route->via[j], error))
                return false;
        }
        if (route->via_count > 0 && route->select.kind != CRUMB_SELECT_UNSET &&
            !crumb_routes_select(routes, route->prefix, route->select, error))
            return false;
    }
    return true;
}

bool crumb_registry_export(struct crumb_registry *registry, const struct crumb_routes *fixed,
                           unsigned workers, struct crumb_settings *settings,
                           struct crumb_error *error)
{
    struct crumb_routes *routes =
        crumb_routes_create(registry->count + crumb_routes_count(fixed), error);
    if (routes == NULL || !add_routes(registry, fixed, routes, error) ||
        !crumb_routes_inherit(routes, settings->routes, workers, error)) {
        crumb_routes_free(routes);
        return false;
    }
    settings->routes = routes;
    struct crumb_watch_list *list = &settings->watched;
    memset(list, 0, sizeof(*list));
    for (struct crumb_registered_face *face = registry->faces; face != NULL; face = face->next) {
        if (!crumb_face_is_stream(&face->watched.face)) {
            list->slots[crumb_watch_slot(list, &face->watched.face)] = &face->watched;
            list->count++;
        }
    }
    registry->changed = false;
    return true;
}

void crumb_registry_reclaim(struct crumb_registry *registry)
{
    while (registry->closed != NULL) {
        struct crumb_registered_face *face = registry->closed;
        registry->closed = face->next;
        free(face);
    }
}

void crumb_registry_clear(struct crumb_registry *registry)
{
    prune(registry, CRUMB_NEVER);
    crumb_registry_reclaim(registry);
}
