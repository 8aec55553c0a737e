/* A face as NFD's datasets, events and filters describe it. */
#pragma once

#include "control/manage/tables/faces.h"
#include "uri.h"

/* Enough for a FaceStatus or a FaceEventNotification. */
#define CRUMB_FACE_STATUS_BYTES (2 * sizeof(struct crumb_uri) + 256)

enum crumb_face_option { CRUMB_LOCAL_FIELDS = 1, CRUMB_RELIABILITY = 2, CRUMB_MARKING = 4 };

enum crumb_face_event {
    CRUMB_FACE_CREATED = 1,
    CRUMB_FACE_DESTROYED,
    CRUMB_FACE_UP,
    CRUMB_FACE_DOWN,
};

struct crumb_face_view {
    const struct crumb_known_face *known;
    struct crumb_uri uri, local_uri;
    uint64_t scope, persistency, link_type, flags, mtu_bytes; /* as NFD numbers them */
};

struct crumb_face_view crumb_face_view(const struct crumb_channels *channels,
                                       const struct crumb_links *links,
                                       const struct crumb_known_face *known);

/* `expiration_ms` is CRUMB_NEVER for a face that does not idle out. */
void crumb_face_status_write(struct crumb_writer *writer, const struct crumb_face_view *view,
                             const struct crumb_face_use *use, uint64_t expiration_ms);
void crumb_face_event_write(struct crumb_writer *writer, const struct crumb_face_view *view,
                            enum crumb_face_event kind);

/* Gives the fields of the FaceQueryFilter that `element` starts with. False if it is malformed. */
bool crumb_face_filter_parse(struct crumb_bytes element, struct crumb_bytes *fields);
bool crumb_face_filter_matches(struct crumb_bytes fields, const struct crumb_face_view *view);
