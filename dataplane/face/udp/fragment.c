#include "fragment.h"

#include <crumb/base/limits.h>

/* LpPacket and Fragment headers in their long forms, Sequence, FragIndex and FragCount. */
#define HEADER_BYTES (4 + 4 + 10 + 3 + 3)

/* Splits an LpPacket into its header fields and its payload. A bare packet has no fields. */
static bool open_envelope(struct crumb_bytes packet, struct crumb_bytes *fields,
                          struct crumb_bytes *payload)
{
    struct crumb_tlv element;
    *fields = (struct crumb_bytes){packet.at, 0};
    *payload = packet;
    if (!crumb_tlv_next(&packet, &element))
        return false;
    if (element.type != CRUMB_LP_PACKET)
        return true;
    struct crumb_bytes rest = element.value;
    for (fields->at = rest.at; crumb_tlv_next(&rest, &element);) {
        *payload = element.value;
        if (element.type == CRUMB_LP_FRAGMENT)
            return true;
        if (element.type <= CRUMB_LP_FRAGMENT_COUNT) /* it is a fragment already */
            return false;
        fields->size = (size_t)(rest.at - fields->at);
    }
    return false;
}

static void write_fragment(struct crumb_writer *out, uint64_t sequence, size_t index, size_t count,
                           struct crumb_bytes fields, struct crumb_bytes piece)
{
    crumb_write_header(out, CRUMB_LP_PACKET,
                       10 + 3 + 3 + fields.size + crumb_tlv_size(CRUMB_LP_FRAGMENT, piece.size));
    crumb_write_header(out, CRUMB_LP_SEQUENCE, 8);
    crumb_write_fixed(out, sequence, 8);
    crumb_write_integer(out, CRUMB_LP_FRAGMENT_INDEX, index);
    crumb_write_integer(out, CRUMB_LP_FRAGMENT_COUNT, count);
    crumb_write_bytes(out, fields);
    crumb_write_tlv(out, CRUMB_LP_FRAGMENT, piece);
}

unsigned crumb_write_fragments(struct crumb_writer *out, struct crumb_bytes packet,
                               size_t mtu_bytes, uint64_t *sequence,
                               struct iovec fragments[CRUMB_MOST_SENT_FRAGMENTS])
{
    struct crumb_bytes fields;
    struct crumb_bytes payload;
    if (!open_envelope(packet, &fields, &payload) || HEADER_BYTES + fields.size >= mtu_bytes)
        return 0;
    size_t total = fields.size + payload.size;
    size_t count = (total + mtu_bytes - HEADER_BYTES - 1) / (mtu_bytes - HEADER_BYTES);
    if (count == 0 || count > CRUMB_MOST_SENT_FRAGMENTS)
        return 0;
    size_t room = CRUMB_MAX((total + count - 1) / count, fields.size + 1);
    for (size_t index = 0; index < count; index++) {
        struct crumb_bytes piece = {payload.at, CRUMB_MIN(room - fields.size, payload.size)};
        size_t start = out->size;
        write_fragment(out, (*sequence)++, index, count, fields, piece);
        fragments[index] = (struct iovec){out->at + start, out->size - start};
        payload = (struct crumb_bytes){payload.at + piece.size, payload.size - piece.size};
        fields.size = 0;
    }
    return out->overflowed ? 0 : (unsigned)count;
}
