#include "lifecycle.h"
#include "neighbours.h"
#include "wire/face_status.h"

#include <crumb/manage/reach.h>

#include <stdlib.h>

#define REDIAL_NS CRUMB_SECOND

static void notify(struct crumb_manager *manager, const struct crumb_known_face *known,
                   enum crumb_face_event kind)
{
    if (!manager->is_active) /* the faces that were there before are no news */
        return;
    uint8_t storage[CRUMB_FACE_STATUS_BYTES];
    struct crumb_writer notification = crumb_writer_on(storage, sizeof(storage));
    struct crumb_face_view view = crumb_face_view(&manager->channels, manager->links, known);
    crumb_face_event_write(&notification, &view, kind);
    crumb_events_post(manager->events, &manager->outbox, crumb_written(&notification),
                      manager->now_ns);
}

static void close_face(struct crumb_manager *manager, struct crumb_known_face *known)
{
    crumb_rib_remove_face(&manager->rib, known, false);
    crumb_events_forget(manager->events, &known->entry.face);
    manager->settings_have_changed |= known->is_peer;
    if (!known->is_ending)
        notify(manager, known, CRUMB_FACE_DESTROYED);
    crumb_faces_remove(&manager->faces, known);
}

static bool is_open(const struct crumb_manager *manager, const struct crumb_face *face)
{
    const struct crumb_link *link = manager->links->at[face->link];
    return link->ops->is_open == NULL || link->ops->is_open(link, face);
}

/* A face of the file outlives its silence and its connection, but what it registered does not. */
static void end_session(struct crumb_manager *manager, struct crumb_known_face *known)
{
    crumb_rib_remove_face(&manager->rib, known, true);
    crumb_faces_watch(&manager->faces, known, false, 0);
    if (known->entry.local_fields)
        manager->faces.changed = true;
    known->entry.local_fields = false;
}

/* A face that has no routes gives way. */
static bool make_room_to_watch(struct crumb_manager *manager)
{
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces); known != NULL;
         known = crumb_next_face(known)) {
        if (manager->faces.watched_count < CRUMB_MAX_REGISTERED_FACES)
            return true;
        if (known->is_watched && !known->in_file && known->registrations == 0) {
            close_face(manager, known);
            return true;
        }
    }
    return manager->faces.watched_count < CRUMB_MAX_REGISTERED_FACES;
}

static void watch(struct crumb_manager *manager, struct crumb_known_face *known)
{
    crumb_faces_watch(&manager->faces, known, true, manager->now_ns);
    manager->face_review_ns = 0;
}

struct crumb_known_face *crumb_lifecycle_adopt(struct crumb_manager *manager,
                                               const struct crumb_face *face)
{
    struct crumb_known_face *known = crumb_faces_find(&manager->faces, face);
    bool is_new = known == NULL;
    bool is_stream = crumb_face_is_stream(face);
    bool needs_watch =
        !is_stream && (is_new || (known->persistency == CRUMB_ON_DEMAND && !known->is_watched));
    if ((needs_watch && !make_room_to_watch(manager)) ||
        (is_new && (known = crumb_faces_add(&manager->faces, face)) == NULL)) {
        crumb_count(manager->stats, CRUMB_DROP_FACES_FULL);
        return NULL;
    }
    if (needs_watch)
        watch(manager, known);
    if (is_new) {
        known->is_accepted = is_stream;
        if (is_stream) /* it may have ended while its command waited */
            manager->connection_changes = UINT64_MAX;
        notify(manager, known, CRUMB_FACE_CREATED);
    }
    return known;
}

struct crumb_known_face *crumb_lifecycle_find(struct crumb_manager *manager, uint64_t id)
{
    struct crumb_known_face *known = crumb_faces_by_id(&manager->faces, id);
    struct crumb_face face;
    if (known == NULL && crumb_recent_sender_face(manager->faces.senders, id, &face) &&
        is_open(manager, &face))
        known = crumb_lifecycle_adopt(manager, &face);
    return known != NULL && !known->is_ending ? known : NULL;
}

static void take_from_file(struct crumb_manager *manager, const struct crumb_face *face)
{
    struct crumb_known_face *known = crumb_faces_find(&manager->faces, face);
    bool is_new = known == NULL;
    if (is_new && (known = crumb_faces_add(&manager->faces, face)) == NULL) {
        manager->file_has_changed = true; /* so that the next step tries again */
        return;
    }
    known->in_file = true;
    if (is_new) {
        known->is_up = is_open(manager, face);
        notify(manager, known, CRUMB_FACE_CREATED);
    }
}

static void follow_file(struct crumb_manager *manager)
{
    manager->file_has_changed = false;
    manager->face_review_ns = 0;
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces); known != NULL;
         known = crumb_next_face(known))
        known->in_file = false;
    for (unsigned i = 0; i < crumb_routes_count(manager->file.routes); i++) {
        const struct crumb_route *route = crumb_routes_at(manager->file.routes, i);
        for (unsigned j = 0; j < route->via_count; j++)
            take_from_file(manager, &route->via[j]);
    }
    for (unsigned i = 0; i < manager->file.peer_count; i++)
        take_from_file(manager, &(*manager->settings)->domain.faces[i]);
    for (unsigned i = 0; i < manager->channels.listener_count; i++) {
        const struct crumb_address *listener = &manager->channels.listeners[i];
        struct crumb_face group;
        if (listener->scheme == CRUMB_MULTICAST &&
            crumb_links_reach(manager->links, listener, &group))
            take_from_file(manager, &group);
    }
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces), *next; known != NULL;
         known = next) {
        next = crumb_next_face(known);
        if (!known->in_file && known->persistency == CRUMB_ON_DEMAND && !known->is_watched &&
            !known->is_accepted)
            close_face(manager, known);
    }
}

static void follow_connection(struct crumb_manager *manager, struct crumb_known_face *known)
{
    bool is_up = is_open(manager, &known->entry.face);
    if (known->is_accepted) {
        if (!is_up)
            close_face(manager, known);
    } else if (is_up != known->is_up) {
        known->is_up = is_up;
        notify(manager, known, is_up ? CRUMB_FACE_UP : CRUMB_FACE_DOWN);
        if (!is_up)
            end_session(manager, known);
    }
}

static void follow_connections(struct crumb_manager *manager)
{
    /* It goes up by one with each connection that opens or ends. */
    uint64_t changes = crumb_dataplane_stat(manager->plane, CRUMB_GAUGE_STREAMS) +
                       2 * crumb_dataplane_stat(manager->plane, CRUMB_STAT_STREAMS_CLOSED);
    if (changes == manager->connection_changes)
        return;
    manager->connection_changes = changes;
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces), *next; known != NULL;
         known = next) {
        next = crumb_next_face(known);
        if (crumb_face_is_stream(&known->entry.face))
            follow_connection(manager, known);
    }
    for (unsigned i = 0; i < manager->links->count; i++) {
        struct crumb_link *link = manager->links->at[i];
        struct crumb_face faces[CRUMB_MAX_STREAMS];
        unsigned count = link->ops->connections != NULL
                             ? link->ops->connections(link, faces, CRUMB_LENGTH(faces))
                             : 0;
        for (unsigned j = 0; j < count; j++)
            crumb_lifecycle_adopt(manager, &faces[j]);
    }
}

/* A link dials when it has a packet to send, and this is NDNLPv2's empty one. */
static void dial(struct crumb_manager *manager, const struct crumb_known_face *known)
{
    uint8_t storage[2];
    struct crumb_writer idle = crumb_writer_on(storage, sizeof(storage));
    crumb_write_header(&idle, CRUMB_LP_PACKET, 0);
    crumb_outbox_send(&manager->outbox, &(struct crumb_asker){.face = known->entry.face}, &idle);
}

/* Returns when the face next needs this. */
static uint64_t review(struct crumb_manager *manager, struct crumb_known_face *known)
{
    if (known->dialed != NULL) {
        if (!known->is_up)
            dial(manager, known);
        return manager->now_ns + REDIAL_NS;
    }
    if (!known->is_watched)
        return CRUMB_NEVER;
    uint64_t idle_ns =
        crumb_faces_use(&manager->faces, known).heard_ns + manager->file.registration.idle_ns;
    if (idle_ns > manager->now_ns)
        return idle_ns;
    crumb_count(manager->stats, CRUMB_STAT_FACES_IDLED);
    if (known->in_file)
        end_session(manager, known);
    else
        close_face(manager, known);
    return CRUMB_NEVER;
}

void crumb_lifecycle_step(struct crumb_manager *manager)
{
    if (manager->file_has_changed)
        follow_file(manager);
    follow_connections(manager);
    if (manager->now_ns < manager->face_review_ns)
        return;
    uint64_t next_ns = CRUMB_NEVER;
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces), *next; known != NULL;
         known = next) {
        next = crumb_next_face(known);
        uint64_t due_ns = review(manager, known);
        next_ns = CRUMB_MIN(next_ns, due_ns);
    }
    uint64_t greeting_ns = crumb_neighbours_review(manager);
    manager->face_review_ns = CRUMB_MIN(next_ns, greeting_ns);
}

bool crumb_lifecycle_start(struct crumb_manager *manager)
{
    manager->events = calloc(1, sizeof(*manager->events));
    if (manager->events == NULL ||
        !crumb_faces_open(&manager->faces, manager->workers, crumb_random_next(&manager->random))) {
        free(manager->events);
        return false;
    }
    manager->connection_changes = UINT64_MAX;
    follow_file(manager);
    follow_connections(manager);
    manager->is_active = true;
    return true;
}

void crumb_lifecycle_prepare_links(struct crumb_manager *manager, const struct crumb_config *config)
{
    const struct crumb_links *links = manager->links;
    for (unsigned i = 0; i < links->count; i++) {
        if (links->at[i]->ops->prepare != NULL)
            links->at[i]->ops->prepare(links->at[i], config, manager->file.routes);
    }
    for (struct crumb_known_face *known = crumb_first_face(&manager->faces); known != NULL;
         known = crumb_next_face(known)) {
        struct crumb_face same;
        if (known->dialed != NULL)
            crumb_links_reach(links, known->dialed, &same);
    }
}

bool crumb_lifecycle_reach(struct crumb_manager *manager, const struct crumb_address *address,
                           struct crumb_face *face, struct crumb_error *error)
{
    if (crumb_links_own(manager->links, address))
        return crumb_reject(error, "%s leads to this router", address->text);
    /* A link reaches a peer from a listener, so that the peer's Interests are taken too. */
    struct crumb_address peer = *address;
    const struct crumb_config config = {.peers = &peer, .peer_count = 1};
    crumb_lifecycle_prepare_links(manager, &config);
    if (crumb_links_reach(manager->links, address, face))
        return true;
    if (crumb_address_is_stream(address))
        return crumb_reject(error, "A router dials at most %d connections",
                            CRUMB_MAX_DIALED_STREAMS);
    return crumb_reject(error, "No port or socket reaches %s", address->text);
}

static bool has_room_to_create(const struct crumb_manager *manager)
{
    unsigned count = 0;
    for (const struct crumb_known_face *known = crumb_first_face(&manager->faces); known != NULL;
         known = crumb_next_face(known))
        count += known->persistency != CRUMB_ON_DEMAND;
    return count < CRUMB_MAX_CREATED_FACES;
}

struct crumb_known_face *crumb_lifecycle_create(struct crumb_manager *manager,
                                                const struct crumb_address *address,
                                                const struct crumb_face *face,
                                                enum crumb_persistency persistency)
{
    bool is_stream = crumb_face_is_stream(face);
    struct crumb_address *dialed = is_stream ? malloc(sizeof(*dialed)) : NULL;
    struct crumb_known_face *known = has_room_to_create(manager) && is_stream == (dialed != NULL)
                                         ? crumb_faces_add(&manager->faces, face)
                                         : NULL;
    if (known == NULL) {
        free(dialed);
        return NULL;
    }
    if (dialed != NULL)
        *dialed = *address;
    known->dialed = dialed;
    known->persistency = persistency;
    known->is_up = is_open(manager, face);
    manager->face_review_ns = 0;
    notify(manager, known, CRUMB_FACE_CREATED);
    return known;
}

bool crumb_lifecycle_set_persistency(struct crumb_manager *manager, struct crumb_known_face *known,
                                     enum crumb_persistency persistency)
{
    bool on_demand = persistency == CRUMB_ON_DEMAND;
    if (on_demand != (known->persistency == CRUMB_ON_DEMAND)) {
        if (!(on_demand ? make_room_to_watch(manager) : has_room_to_create(manager)))
            return false;
        crumb_faces_watch(&manager->faces, known, on_demand, manager->now_ns);
        manager->face_review_ns = 0;
    }
    known->persistency = persistency;
    return true;
}

void crumb_lifecycle_destroy(struct crumb_manager *manager, struct crumb_known_face *known)
{
    struct crumb_link *link = manager->links->at[known->entry.face.link];
    if (link->ops->disconnect != NULL)
        link->ops->disconnect(link, &known->entry.face);
    if (!known->is_accepted) {
        close_face(manager, known);
        return;
    }
    /* It stays until the connection has ended, or that would be taken for a new one. */
    crumb_rib_remove_face(&manager->rib, known, false);
    notify(manager, known, CRUMB_FACE_DESTROYED);
    known->is_ending = true;
}
