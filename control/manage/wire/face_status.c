#include "face_status.h"

#include <crumb/manage/parameters.h>

enum {
    FACE_STATUS = 128,
    URI_SCHEME = 131,
    SCOPE = 132,
    LINK_TYPE = 134,
    IN_INTERESTS = 144,
    IN_DATA = 145,
    OUT_INTERESTS = 146,
    OUT_DATA = 147,
    IN_BYTES = 148,
    OUT_BYTES = 149,
    FILTER = 150,
    IN_NACKS = 151,
    OUT_NACKS = 152,
    EVENT = 192,
    EVENT_KIND = 193,
};

struct crumb_face_view crumb_face_view(const struct crumb_channels *channels,
                                       const struct crumb_links *links,
                                       const struct crumb_known_face *known)
{
    const struct crumb_face *face = &known->entry.face;
    bool is_dialed = crumb_face_is_stream(face) && !known->is_accepted;
    return (struct crumb_face_view){
        .known = known,
        .uri = crumb_remote_uri(face),
        .local_uri = crumb_local_uri(channels, links, face, is_dialed),
        .scope = (face->flags & CRUMB_FACE_LOCAL) != 0,
        .persistency = crumb_persistency_of(known),
        .link_type = (face->flags & CRUMB_FACE_GROUP) != 0,
        .flags = known->entry.local_fields ? CRUMB_LOCAL_FIELDS : 0,
        .mtu_bytes = face->mtu_bytes != 0 ? CRUMB_MIN(face->mtu_bytes, CRUMB_MAX_PACKET_BYTES)
                                          : CRUMB_MAX_PACKET_BYTES,
    };
}

static void write_properties(struct crumb_writer *writer, const struct crumb_face_view *view,
                             uint64_t expiration_ms)
{
    crumb_write_integer(writer, CRUMB_NFD_FACE_ID, view->known->entry.id);
    crumb_write_tlv(writer, CRUMB_NFD_URI, crumb_text_bytes(view->uri.text));
    crumb_write_tlv(writer, CRUMB_NFD_LOCAL_URI, crumb_text_bytes(view->local_uri.text));
    if (expiration_ms != CRUMB_NEVER)
        crumb_write_integer(writer, CRUMB_NFD_EXPIRATION, expiration_ms);
    crumb_write_integer(writer, SCOPE, view->scope);
    crumb_write_integer(writer, CRUMB_NFD_PERSISTENCY, view->persistency);
    crumb_write_integer(writer, LINK_TYPE, view->link_type);
}

void crumb_face_status_write(struct crumb_writer *writer, const struct crumb_face_view *view,
                             const struct crumb_face_use *use, uint64_t expiration_ms)
{
    const struct crumb_traffic *in = &use->traffic[CRUMB_IN], *out = &use->traffic[CRUMB_OUT];
    size_t start = writer->size;
    write_properties(writer, view, expiration_ms);
    crumb_write_integer(writer, CRUMB_NFD_MTU, view->mtu_bytes);
    crumb_write_integer(writer, IN_INTERESTS, in->interests);
    crumb_write_integer(writer, IN_DATA, in->data);
    crumb_write_integer(writer, IN_NACKS, in->nacks);
    crumb_write_integer(writer, OUT_INTERESTS, out->interests);
    crumb_write_integer(writer, OUT_DATA, out->data);
    crumb_write_integer(writer, OUT_NACKS, out->nacks);
    crumb_write_integer(writer, IN_BYTES, in->bytes);
    crumb_write_integer(writer, OUT_BYTES, out->bytes);
    crumb_write_integer(writer, CRUMB_NFD_FLAGS, view->flags);
    crumb_write_wrap(writer, FACE_STATUS, start);
}

void crumb_face_event_write(struct crumb_writer *writer, const struct crumb_face_view *view,
                            enum crumb_face_event kind)
{
    size_t start = writer->size;
    crumb_write_integer(writer, EVENT_KIND, kind);
    write_properties(writer, view, CRUMB_NEVER);
    crumb_write_integer(writer, CRUMB_NFD_FLAGS, view->flags);
    crumb_write_wrap(writer, EVENT, start);
}

bool crumb_face_filter_parse(struct crumb_bytes element, struct crumb_bytes *fields)
{
    struct crumb_tlv filter;
    if (!crumb_tlv_next(&element, &filter) || filter.type != FILTER)
        return false;
    *fields = filter.value;
    while (filter.value.size > 0) {
        struct crumb_tlv field;
        uint64_t number;
        if (!crumb_tlv_next(&filter.value, &field))
            return false;
        bool is_number =
            field.type == CRUMB_NFD_FACE_ID || (field.type >= SCOPE && field.type <= LINK_TYPE);
        if (is_number && !crumb_tlv_integer(field.value, &number))
            return false;
    }
    return true;
}

static bool has_scheme(const struct crumb_uri *uri, struct crumb_bytes scheme)
{
    return crumb_bytes_equal(
        scheme, (struct crumb_bytes){(const uint8_t *)uri->text, strcspn(uri->text, ":")});
}

static bool field_matches(const struct crumb_tlv *field, const struct crumb_face_view *view)
{
    uint64_t number = 0;
    crumb_tlv_integer(field->value, &number);
    switch (field->type) {
    case CRUMB_NFD_FACE_ID:
        return number == view->known->entry.id;
    case URI_SCHEME:
        return has_scheme(&view->uri, field->value) || has_scheme(&view->local_uri, field->value);
    case CRUMB_NFD_URI:
        return crumb_bytes_equal(field->value, crumb_text_bytes(view->uri.text));
    case CRUMB_NFD_LOCAL_URI:
        return crumb_bytes_equal(field->value, crumb_text_bytes(view->local_uri.text));
    case SCOPE:
        return number == view->scope;
    case CRUMB_NFD_PERSISTENCY:
        return number == view->persistency;
    case LINK_TYPE:
        return number == view->link_type;
    default:
        return true;
    }
}

bool crumb_face_filter_matches(struct crumb_bytes fields, const struct crumb_face_view *view)
{
    struct crumb_tlv field;
    while (crumb_tlv_next(&fields, &field)) {
        if (!field_matches(&field, view))
            return false;
    }
    return true;
}
