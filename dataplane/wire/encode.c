/* Packets and envelopes to bytes. */
#include <crumb/wire/packet.h>

void crumb_write_interest(struct crumb_writer *writer, const struct crumb_interest_spec *spec)
{
    size_t start = writer->size;
    crumb_write_tlv(writer, CRUMB_TLV_NAME, spec->name);
    if (spec->can_be_prefix)
        crumb_write_header(writer, CRUMB_TLV_CAN_BE_PREFIX, 0);
    if (spec->must_be_fresh)
        crumb_write_header(writer, CRUMB_TLV_MUST_BE_FRESH, 0);
    crumb_write_header(writer, CRUMB_TLV_NONCE, 4);
    crumb_write_fixed(writer, spec->nonce, 4);
    if (spec->lifetime_ms != 0)
        crumb_write_integer(writer, CRUMB_TLV_LIFETIME, spec->lifetime_ms);
    crumb_write_wrap(writer, CRUMB_TLV_INTEREST, start);
}

/* Copies the elements at the front of `rest` until one has a type among those of `stops`. */
static void copy_until(struct crumb_writer *writer, struct crumb_bytes *rest, uint64_t stops)
{
    struct crumb_bytes after = *rest;
    struct crumb_tlv element;
    while (crumb_tlv_next(&after, &element) &&
           (element.type >= 64 || (stops >> element.type & 1) == 0)) {
        crumb_write_bytes(writer, (struct crumb_bytes){rest->at, rest->size - after.size});
        *rest = after;
    }
}

/* Takes an element of this type off the front of `rest`, and returns all of it, or nothing. */
static struct crumb_bytes take_if(struct crumb_bytes *rest, uint32_t type)
{
    struct crumb_bytes before = *rest;
    struct crumb_tlv element;
    if (!crumb_tlv_next(rest, &element) || element.type != type)
        *rest = before;
    return (struct crumb_bytes){before.at, before.size - rest->size};
}

void crumb_write_changed(struct crumb_writer *writer, const struct crumb_packet *interest,
                         const struct crumb_interest_changes *changes)
{
    const uint64_t from_hop_limit =
        UINT64_C(1) << CRUMB_TLV_HOP_LIMIT | UINT64_C(1) << CRUMB_TLV_PARAMETERS;
    const uint64_t from_lifetime = from_hop_limit | 1U << CRUMB_TLV_LIFETIME;
    const uint64_t from_nonce = from_lifetime | 1U << CRUMB_TLV_NONCE;
    const size_t start = writer->size;
    struct crumb_bytes wire = interest->wire;
    struct crumb_tlv outer = {0};
    crumb_tlv_next(&wire, &outer);
    struct crumb_bytes rest = outer.value;

    if (changes->without_hint) {
        copy_until(writer, &rest, from_nonce | 1U << CRUMB_TLV_FORWARDING_HINT);
        take_if(&rest, CRUMB_TLV_FORWARDING_HINT);
    }
    copy_until(writer, &rest, from_nonce);
    take_if(&rest, CRUMB_TLV_NONCE);
    crumb_write_tlv(writer, CRUMB_TLV_NONCE,
                    (struct crumb_bytes){(const uint8_t *)&changes->nonce, sizeof(changes->nonce)});

    copy_until(writer, &rest, from_lifetime);
    struct crumb_bytes lifetime = take_if(&rest, CRUMB_TLV_LIFETIME);
    if (changes->lifetime_ms != 0)
        crumb_write_integer(writer, CRUMB_TLV_LIFETIME, changes->lifetime_ms);
    else
        crumb_write_bytes(writer, lifetime);

    /* A repeated HopLimit is ignored, and must not take the place of the one that goes. */
    do
        copy_until(writer, &rest, from_hop_limit);
    while (take_if(&rest, CRUMB_TLV_HOP_LIMIT).size > 0);
    if (changes->hop_limit >= 0)
        crumb_write_integer(writer, CRUMB_TLV_HOP_LIMIT, (uint8_t)changes->hop_limit);
    crumb_write_bytes(writer, rest);
    crumb_write_wrap(writer, CRUMB_TLV_INTEREST, start);
}

static void write_meta_info(struct crumb_writer *writer, const struct crumb_data_spec *spec)
{
    size_t start = writer->size;
    if (spec->content_type != 0)
        crumb_write_integer(writer, CRUMB_TLV_CONTENT_TYPE, spec->content_type);
    if (spec->freshness_ms != 0)
        crumb_write_integer(writer, CRUMB_TLV_FRESHNESS, spec->freshness_ms);
    if (spec->final_block.size != 0)
        crumb_write_tlv(writer, CRUMB_TLV_FINAL_BLOCK, spec->final_block);
    if (writer->size > start)
        crumb_write_wrap(writer, CRUMB_TLV_META_INFO, start);
}

void crumb_write_data(struct crumb_writer *writer, const struct crumb_data_spec *spec)
{
    static const uint8_t digest_type[] = {CRUMB_TLV_SIGNATURE_TYPE, 1, 0};
    size_t start = writer->size;
    crumb_write_tlv(writer, CRUMB_TLV_NAME, spec->name);
    write_meta_info(writer, spec);
    crumb_write_tlv(writer, CRUMB_TLV_CONTENT, spec->content);
    crumb_write_tlv(writer, CRUMB_TLV_SIGNATURE_INFO,
                    (struct crumb_bytes){digest_type, sizeof(digest_type)});
    uint8_t digest[CRUMB_DIGEST_BYTES];
    crumb_sha256((struct crumb_bytes){writer->at + start, writer->size - start}, digest);
    crumb_write_tlv(writer, CRUMB_TLV_SIGNATURE_VALUE,
                    (struct crumb_bytes){digest, sizeof(digest)});
    crumb_write_wrap(writer, CRUMB_TLV_DATA, start);
}

static void write_fields(struct crumb_writer *writer, const struct crumb_envelope *envelope)
{
    if (envelope->token_size != 0)
        crumb_write_tlv(writer, CRUMB_LP_TOKEN,
                        (struct crumb_bytes){envelope->token, envelope->token_size});
    if (envelope->nack != 0) {
        size_t start = writer->size;
        if (envelope->nack != CRUMB_NACK_UNSPECIFIED)
            crumb_write_integer(writer, CRUMB_LP_NACK_REASON, envelope->nack);
        crumb_write_wrap(writer, CRUMB_LP_NACK, start);
    }
    if (envelope->incoming_face_id != 0)
        crumb_write_integer(writer, CRUMB_LP_INCOMING_FACE_ID, envelope->incoming_face_id);
    if (envelope->next_hop_face_id != 0)
        crumb_write_integer(writer, CRUMB_LP_NEXT_HOP_FACE_ID, envelope->next_hop_face_id);
    if (envelope->no_cache) {
        size_t start = writer->size;
        crumb_write_integer(writer, CRUMB_LP_CACHE_POLICY_TYPE, CRUMB_CACHE_POLICY_NO_CACHE);
        crumb_write_wrap(writer, CRUMB_LP_CACHE_POLICY, start);
    }
    if (envelope->congestion_mark != 0)
        crumb_write_integer(writer, CRUMB_LP_CONGESTION_MARK, envelope->congestion_mark);
    if (envelope->walker_size != 0)
        crumb_write_tlv(writer, CRUMB_LP_WALKER,
                        (struct crumb_bytes){envelope->walker, envelope->walker_size});
    if (envelope->hit_mark != 0)
        crumb_write_integer(writer, CRUMB_LP_HIT_MARK, envelope->hit_mark);
}

void crumb_write_envelope(struct crumb_writer *writer, const struct crumb_envelope *envelope,
                          const struct crumb_fragment *fragment, size_t payload_size)
{
    if (fragment == NULL && crumb_envelope_is_empty(envelope))
        return;
    uint8_t storage[CRUMB_MAX_ENVELOPE_BYTES];
    struct crumb_writer fields = crumb_writer_on(storage, sizeof(storage));
    if (fragment != NULL) {
        crumb_write_header(&fields, CRUMB_LP_SEQUENCE, 8);
        crumb_write_fixed(&fields, fragment->sequence, 8);
        crumb_write_integer(&fields, CRUMB_LP_FRAGMENT_INDEX, fragment->index);
        crumb_write_integer(&fields, CRUMB_LP_FRAGMENT_COUNT, fragment->count);
    }
    if (fragment == NULL || fragment->index == 0)
        write_fields(&fields, envelope);
    crumb_write_header(&fields, CRUMB_LP_FRAGMENT, payload_size);
    crumb_write_header(writer, CRUMB_LP_PACKET, fields.size + payload_size);
    crumb_write_bytes(writer, crumb_written(&fields));
    writer->overflowed |= fields.overflowed;
}
