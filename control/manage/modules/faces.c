/* The module `faces`, but for its events. */
#include "control/manage/lifecycle.h"
#include "control/manage/wire/face_status.h"
#include "module.h"

#define CHANNEL_STATUS 130
#define PROPERTIES                                                                                 \
    (CRUMB_HAS_FLAGS | CRUMB_HAS_MASK | CRUMB_HAS_PERSISTENCY | CRUMB_HAS_MARKING_INTERVAL |       \
     CRUMB_HAS_MARKING_THRESHOLD | CRUMB_HAS_MTU)

static void describe(const struct crumb_manager *manager, const struct crumb_known_face *known,
                     bool with_uris, struct crumb_response *response)
{
    struct crumb_face_view view = crumb_face_view(&manager->channels, manager->links, known);
    response->uri = view.uri;
    response->local_uri = view.local_uri;
    response->body = (struct crumb_parameters){
        .present = CRUMB_HAS_FACE_ID | CRUMB_HAS_FLAGS | CRUMB_HAS_PERSISTENCY | CRUMB_HAS_MTU |
                   (with_uris ? CRUMB_HAS_URI | CRUMB_HAS_LOCAL_URI : 0),
        .face_id = known->entry.id,
        .uri = crumb_text_bytes(response->uri.text),
        .local_uri = crumb_text_bytes(response->local_uri.text),
        .flags = view.flags,
        .persistency = view.persistency,
        .mtu_bytes = view.mtu_bytes,
    };
}

/* Why the face cannot have the options and MTU that are asked for, or NULL. */
static const char *check_properties(const struct crumb_parameters *asked,
                                    const struct crumb_face *face)
{
    uint64_t wanted = asked->flags & asked->mask;
    if ((wanted & CRUMB_LOCAL_FIELDS) != 0 && (face->flags & CRUMB_FACE_LOCAL) == 0)
        return "Only a local face can have local fields";
    if ((wanted & CRUMB_RELIABILITY) != 0)
        return "Crumb has no link reliability";
    if ((wanted & CRUMB_MARKING) != 0 ||
        (asked->present & (CRUMB_HAS_MARKING_INTERVAL | CRUMB_HAS_MARKING_THRESHOLD)) != 0)
        return "Crumb passes congestion marks on, but makes none";
    if ((asked->present & CRUMB_HAS_MTU) == 0 || asked->mtu_bytes >= CRUMB_MAX_PACKET_BYTES)
        return NULL;
    if (crumb_face_is_stream(face))
        return "A connection has no MTU";
    return asked->mtu_bytes < CRUMB_MIN_MTU_BYTES ? "The MTU must be at least 256" : NULL;
}

static void set_properties(struct crumb_manager *manager, struct crumb_known_face *known,
                           const struct crumb_parameters *asked)
{
    struct crumb_face_entry *entry = &known->entry;
    bool local_fields = (asked->flags & CRUMB_LOCAL_FIELDS) != 0;
    if ((asked->mask & CRUMB_LOCAL_FIELDS) != 0 && entry->local_fields != local_fields) {
        entry->local_fields = local_fields;
        manager->faces.changed = true;
    }
    if ((asked->present & CRUMB_HAS_MTU) != 0 && !crumb_face_is_stream(&entry->face)) {
        uint16_t most_bytes = known->link_mtu_bytes;
        bool is_less = asked->mtu_bytes < (most_bytes != 0 ? most_bytes : CRUMB_MAX_PACKET_BYTES);
        entry->mtu_bytes = is_less ? (uint16_t)asked->mtu_bytes : 0;
        entry->face.mtu_bytes = is_less ? entry->mtu_bytes : most_bytes;
        manager->faces.changed = manager->rib.changed = true;
    }
}

/* Gives the face that faces/create asks for, or says why it cannot be had. */
static bool check_creation(struct crumb_manager *manager, const struct crumb_parameters *asked,
                           const struct crumb_address *address, struct crumb_face *face,
                           struct crumb_error *error)
{
    if (address->scheme == CRUMB_UNIX)
        return crumb_reject(error, "A face is created over udp4, udp6, tcp4, tcp6 or ether");
    if (asked->persistency != CRUMB_PERSISTENT && asked->persistency != CRUMB_PERMANENT)
        return crumb_reject(error, "A face is created as persistent or permanent");
    if (!crumb_lifecycle_reach(manager, address, face, error))
        return false;
    struct crumb_uri local =
        crumb_local_uri(&manager->channels, manager->links, face, crumb_face_is_stream(face));
    if (asked->local_uri.size > 0 &&
        !crumb_bytes_equal(asked->local_uri, crumb_text_bytes(local.text)))
        return crumb_reject(error, "That address is reached from %s", local.text);
    const char *problem = check_properties(asked, face);
    return problem == NULL || crumb_reject(error, "%s", problem);
}

static void create(struct crumb_manager *manager, const struct crumb_request *request,
                   struct crumb_response *response)
{
    const struct crumb_parameters *asked = &request->parameters;
    struct crumb_address address;
    struct crumb_face face;
    struct crumb_error *error = &response->error;
    if (!crumb_uri_parse(&manager->channels, asked->uri, asked->local_uri, &address, error) ||
        !check_creation(manager, asked, &address, &face, error)) {
        crumb_refuse(response, CRUMB_STATUS_NOT_ACCEPTABLE, error->text);
        return;
    }
    struct crumb_known_face *known = crumb_faces_find(&manager->faces, &face);
    if (known != NULL) {
        crumb_refuse(response, CRUMB_STATUS_CONFLICT, "A face with that address exists already");
    } else {
        known = crumb_lifecycle_create(manager, &address, &face, asked->persistency);
        if (known == NULL) {
            crumb_count(manager->stats, CRUMB_DROP_FACES_FULL);
            crumb_refuse(response, CRUMB_STATUS_FULL, "No room for another face");
            return;
        }
        set_properties(manager, known, asked);
    }
    describe(manager, known, true, response);
}

static const char *check_persistency(const struct crumb_known_face *known, uint64_t persistency)
{
    if (persistency > CRUMB_PERMANENT)
        return "No such persistency";
    if (known->in_file)
        return "A face of the router's file is permanent";
    if (known->is_accepted)
        return "A connection that the other end made is on-demand";
    return known->dialed != NULL && persistency == CRUMB_ON_DEMAND
               ? "A connection that the router made cannot be on-demand"
               : NULL;
}

static void update(struct crumb_manager *manager, const struct crumb_request *request,
                   struct crumb_response *response)
{
    const struct crumb_parameters *asked = &request->parameters;
    struct crumb_known_face *known =
        crumb_request_face(manager, request, CRUMB_STATUS_NOT_FOUND, response);
    if (known == NULL)
        return;
    bool changes_persistency = (asked->present & CRUMB_HAS_PERSISTENCY) != 0 &&
                               asked->persistency != crumb_persistency_of(known);
    const char *problem = check_properties(asked, &known->entry.face);
    if (problem == NULL && changes_persistency)
        problem = check_persistency(known, asked->persistency);
    if (problem != NULL) {
        crumb_refuse(response, CRUMB_STATUS_CONFLICT, problem);
        response->body = *asked;
    } else if (changes_persistency && !request->may_manage) {
        crumb_refuse(response, CRUMB_STATUS_DENIED, CRUMB_NOT_A_MANAGER);
    } else if (changes_persistency &&
               !crumb_lifecycle_set_persistency(manager, known, asked->persistency)) {
        crumb_count(manager->stats, CRUMB_DROP_FACES_FULL);
        crumb_refuse(response, CRUMB_STATUS_FULL, "No room for another such face");
    } else {
        set_properties(manager, known, asked);
        describe(manager, known, false, response);
    }
}

static void destroy(struct crumb_manager *manager, const struct crumb_request *request,
                    struct crumb_response *response)
{
    struct crumb_known_face *known =
        crumb_faces_by_id(&manager->faces, request->parameters.face_id);
    if (request->parameters.face_id == 0) {
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "FaceId may not be 0");
    } else if (known != NULL && known->in_file) {
        crumb_refuse(response, CRUMB_STATUS_DENIED, "The face is in the router's file; edit that");
    } else {
        if (known != NULL && !known->is_ending)
            crumb_lifecycle_destroy(manager, known);
        response->body = request->parameters;
    }
}

static void write_faces(const struct crumb_manager *manager, struct crumb_bytes filter,
                        struct crumb_writer *content)
{
    for (const struct crumb_known_face *known = crumb_first_face(&manager->faces); known != NULL;
         known = crumb_next_face(known)) {
        struct crumb_face_view view = crumb_face_view(&manager->channels, manager->links, known);
        if (known->is_ending || !crumb_face_filter_matches(filter, &view))
            continue;
        const struct crumb_face_use use = crumb_faces_use(&manager->faces, known);
        uint64_t idle_ns = use.heard_ns + manager->file.registration.idle_ns;
        uint64_t left_ms = (idle_ns - CRUMB_MIN(idle_ns, manager->now_ns)) / CRUMB_MS;
        crumb_dataset_reserve(content, CRUMB_FACE_STATUS_BYTES);
        crumb_face_status_write(content, &view, &use,
                                known->is_watched && !known->in_file ? left_ms : CRUMB_NEVER);
    }
}

static bool list(struct crumb_manager *manager, const struct crumb_request *request,
                 struct crumb_writer *content)
{
    (void)request;
    write_faces(manager, (struct crumb_bytes){0}, content);
    return true;
}

static bool query(struct crumb_manager *manager, const struct crumb_request *request,
                  struct crumb_writer *content)
{
    struct crumb_bytes filter;
    if (!crumb_face_filter_parse(request->argument, &filter))
        return false;
    write_faces(manager, filter, content);
    return true;
}

static void write_channel(struct crumb_writer *content, struct crumb_uri uri)
{
    size_t start = content->size;
    crumb_dataset_reserve(content, CRUMB_FACE_STATUS_BYTES);
    crumb_write_tlv(content, CRUMB_NFD_LOCAL_URI, crumb_text_bytes(uri.text));
    crumb_write_wrap(content, CHANNEL_STATUS, start);
}

static bool list_channels(struct crumb_manager *manager, const struct crumb_request *request,
                          struct crumb_writer *content)
{
    (void)request;
    const struct crumb_channels *channels = &manager->channels;
    for (unsigned i = 0; i < channels->listener_count; i++) {
        if (channels->listeners[i].scheme != CRUMB_MULTICAST) /* a group is a face */
            write_channel(content, crumb_listener_uri(&channels->listeners[i]));
    }
    for (unsigned i = 0; i < channels->port_count; i++)
        write_channel(content, crumb_port_uri(&channels->ports[i]));
    return true;
}

const struct crumb_verb crumb_face_verbs[] = {
    {"faces", "create", CRUMB_HAS_URI, CRUMB_HAS_LOCAL_URI | PROPERTIES, true, .command = create},
    {"faces", "update", 0, CRUMB_HAS_FACE_ID | PROPERTIES, false, .command = update},
    {"faces", "destroy", CRUMB_HAS_FACE_ID, 0, true, .command = destroy},
    {"faces", "list", .dataset = list},
    {"faces", "query", .dataset = query},
    {"faces", "channels", .dataset = list_channels},
    {0},
};
