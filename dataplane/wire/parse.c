/* Bytes to a crumb_packet. Section names in comments are those of the NDN packet format v0.3. */
#include <crumb/wire/packet.h>
#include <crumb/wire/walker.h>

/* Recognised elements come in a fixed order, each at most once. `place` is the element's position
 * in that order, from 1, or 0 for an unknown type. False means unknown or out of order. */
static CRUMB_INLINE bool in_order(unsigned place, unsigned *reached)
{
    if (place <= *reached)
        return false;
    *reached = place;
    return true;
}

/* What checking a name has seen of its components. */
struct name_summary {
    uint32_t last_type;
    unsigned parameter_digests;
    const uint8_t *parameter_digest;
};

/* "Name": component types are 1 to 65535, and both digest types have 32 bytes. */
static CRUMB_INLINE bool check_name(struct crumb_bytes name, struct name_summary *summary)
{
    struct crumb_tlv component = {0};
    *summary = (struct name_summary){0};
    while (name.size > 0) {
        if (!crumb_tlv_next(&name, &component))
            return false;
        if (CRUMB_UNLIKELY(component.type <= CRUMB_TLV_PARAMETERS_DIGEST)) {
            if (component.type == 0 || component.value.size != CRUMB_DIGEST_BYTES)
                return false;
            if (component.type == CRUMB_TLV_PARAMETERS_DIGEST) {
                summary->parameter_digests++;
                summary->parameter_digest = component.value.at;
            }
        } else if (CRUMB_UNLIKELY(component.type > UINT16_MAX)) {
            return false;
        }
    }
    summary->last_type = component.type;
    return true;
}

bool crumb_name_is_valid(struct crumb_bytes name)
{
    struct name_summary summary;
    return check_name(name, &summary);
}

/* Nothing may come before the Name of an Interest or Data. */
static CRUMB_INLINE bool take_name(struct crumb_bytes *rest, struct crumb_bytes *name,
                                   struct name_summary *summary)
{
    struct crumb_tlv element;
    if (!crumb_tlv_next(rest, &element) || element.type != CRUMB_TLV_NAME)
        return false;
    *name = element.value;
    return check_name(element.value, summary);
}

/* "ForwardingHint": one or more Names. */
static bool check_hint(struct crumb_bytes rest)
{
    unsigned names = 0;
    while (rest.size > 0) {
        struct crumb_tlv element;
        if (!crumb_tlv_next(&rest, &element))
            return false;
        if (element.type == CRUMB_TLV_NAME ? !crumb_name_is_valid(element.value)
                                           : crumb_tlv_is_critical(element.type))
            return false;
        names += element.type == CRUMB_TLV_NAME;
    }
    return names > 0;
}

static CRUMB_INLINE unsigned place_in_interest(uint32_t type)
{
    static const uint8_t places[] = {
        [CRUMB_TLV_CAN_BE_PREFIX] = 1,   [CRUMB_TLV_MUST_BE_FRESH] = 2,
        [CRUMB_TLV_FORWARDING_HINT] = 3, [CRUMB_TLV_NONCE] = 4,
        [CRUMB_TLV_LIFETIME] = 5,        [CRUMB_TLV_HOP_LIMIT] = 6,
        [CRUMB_TLV_PARAMETERS] = 7,
    };
    return type < CRUMB_LENGTH(places) ? places[type] : 0;
}

static CRUMB_INLINE bool take_interest_element(const struct crumb_tlv *element,
                                               struct crumb_interest *interest)
{
    uint64_t lifetime_ms = 0;
    if (element->type == CRUMB_TLV_NONCE) {
        interest->nonce = element->value.at;
        return element->value.size == 4;
    }
    switch (element->type) {
    case CRUMB_TLV_LIFETIME:
        if (!crumb_tlv_integer(element->value, &lifetime_ms))
            return false;
        interest->lifetime_ms = (uint32_t)CRUMB_MIN(lifetime_ms, CRUMB_MAX_INTEREST_LIFETIME_MS);
        return true;
    case CRUMB_TLV_CAN_BE_PREFIX:
        interest->can_be_prefix = true;
        return element->value.size == 0;
    case CRUMB_TLV_MUST_BE_FRESH:
        interest->must_be_fresh = true;
        return element->value.size == 0;
    case CRUMB_TLV_FORWARDING_HINT:
        interest->hint = element->value;
        return check_hint(element->value);
    default:
        interest->hop_limit = element->value.at;
        return element->value.size == 1;
    }
}

/* "ParametersSha256DigestComponent": the name has exactly one, and it is the digest of `rest`,
 * which is the parameters and all that follows them. ndn-cxx throws on anything else, which ends a
 * producer. It leaves known elements among those out of the digest, so they are refused too. */
CRUMB_COLD static bool check_parameters(struct crumb_bytes rest, const struct name_summary *name)
{
    if (name->parameter_digests != 1 || !crumb_has_digest(rest, name->parameter_digest))
        return false;
    struct crumb_tlv element;
    crumb_tlv_next(&rest, &element);
    while (rest.size > 0) {
        if (!crumb_tlv_next(&rest, &element) || place_in_interest(element.type) != 0 ||
            crumb_tlv_is_critical(element.type))
            return false;
    }
    return true;
}

static CRUMB_INLINE enum crumb_stat parse_interest(struct crumb_bytes rest,
                                                   struct crumb_packet *packet)
{
    struct crumb_interest *interest = &packet->interest;
    *interest = (struct crumb_interest){.lifetime_ms = CRUMB_DEFAULT_LIFETIME_MS};
    struct name_summary name;
    if (!take_name(&rest, &packet->name, &name))
        return CRUMB_DROP_MALFORMED;
    if (CRUMB_UNLIKELY(packet->name.size == 0))
        return CRUMB_DROP_EMPTY_NAME;
    if (CRUMB_UNLIKELY(name.last_type == CRUMB_TLV_IMPLICIT_DIGEST)) {
        interest->digest = packet->name.at + packet->name.size - CRUMB_DIGEST_BYTES;
        packet->name.size -= 2 + CRUMB_DIGEST_BYTES;
    }
    unsigned reached = 0;
    while (rest.size > 0) {
        const struct crumb_bytes from_here = rest;
        struct crumb_tlv element;
        if (!crumb_tlv_next(&rest, &element))
            return CRUMB_DROP_MALFORMED;
        if (element.type == CRUMB_TLV_PARAMETERS) {
            interest->has_parameters = true;
            return check_parameters(from_here, &name) ? CRUMB_OK : CRUMB_DROP_MALFORMED;
        }
        if (in_order(place_in_interest(element.type), &reached)
                ? !take_interest_element(&element, interest)
                : crumb_tlv_is_critical(element.type))
            return CRUMB_DROP_MALFORMED;
    }
    return name.parameter_digests == 0 ? CRUMB_OK : CRUMB_DROP_MALFORMED;
}

static bool take_meta_element(const struct crumb_tlv *element, struct crumb_data *data)
{
    uint64_t content_type = 0;
    switch (element->type) {
    case CRUMB_TLV_CONTENT_TYPE:
        if (!crumb_tlv_integer(element->value, &content_type))
            return false;
        data->content_type = (uint32_t)content_type;
        return content_type <= UINT32_MAX;
    case CRUMB_TLV_FRESHNESS:
        return crumb_tlv_integer(element->value, &data->freshness_ms);
    default:
        data->final_block = element->value;
        return element->value.size > 0 && crumb_name_is_valid(element->value);
    }
}

static bool parse_meta_info(struct crumb_bytes rest, struct crumb_data *data)
{
    unsigned reached = 0;
    while (rest.size > 0) {
        struct crumb_tlv element;
        if (!crumb_tlv_next(&rest, &element))
            return false;
        bool known =
            element.type >= CRUMB_TLV_CONTENT_TYPE && element.type <= CRUMB_TLV_FINAL_BLOCK;
        /* Types from 128 are the applications' own, odd or even. */
        if (in_order(known ? element.type : 0, &reached)
                ? !take_meta_element(&element, data)
                : element.type < 128 && crumb_tlv_is_critical(element.type))
            return false;
    }
    return true;
}

/* "KeyLocator": any elements, of which a first Name must be a valid one. */
static bool check_key_locator(struct crumb_bytes rest)
{
    for (bool first = true; rest.size > 0; first = false) {
        struct crumb_tlv element;
        if (!crumb_tlv_next(&rest, &element) ||
            (first && element.type == CRUMB_TLV_NAME && !crumb_name_is_valid(element.value)))
            return false;
    }
    return true;
}

/* "SignatureInfo": a SignatureType, then perhaps a KeyLocator. Nobody here verifies the signature,
 * but a stored copy that ndn-cxx cannot decode would end every consumer that asks for it. */
static CRUMB_INLINE bool check_signature_info(struct crumb_bytes rest)
{
    unsigned reached = 0;
    while (rest.size > 0) {
        struct crumb_tlv element;
        uint64_t type;
        if (!crumb_tlv_next(&rest, &element))
            return false;
        bool good;
        if (CRUMB_LIKELY(element.type == CRUMB_TLV_SIGNATURE_TYPE))
            good = in_order(1, &reached) && crumb_tlv_integer(element.value, &type) &&
                   type <= UINT16_MAX;
        else if (element.type == CRUMB_TLV_KEY_LOCATOR)
            good = reached == 1 && in_order(2, &reached) && check_key_locator(element.value);
        else if (element.type == CRUMB_TLV_SIGNATURE_NONCE)
            good = element.value.size > 0;
        else
            good =
                element.type == CRUMB_TLV_VALIDITY_PERIOD || !crumb_tlv_is_critical(element.type);
        if (!good)
            return false;
    }
    return reached > 0;
}

static CRUMB_INLINE enum crumb_stat parse_data(struct crumb_bytes rest, struct crumb_packet *packet)
{
    struct crumb_data *data = &packet->data;
    *data = (struct crumb_data){0};
    struct name_summary name;
    if (!take_name(&rest, &packet->name, &name))
        return CRUMB_DROP_MALFORMED;
    data->last_type = (uint16_t)name.last_type;
    unsigned reached = 0;
    while (rest.size > 0) {
        uint16_t offset = (uint16_t)(rest.at - packet->wire.at);
        struct crumb_tlv element;
        if (!crumb_tlv_next(&rest, &element))
            return CRUMB_DROP_MALFORMED;
        /* The types of a Data's elements ascend, so each type is its own place. */
        bool known =
            element.type >= CRUMB_TLV_META_INFO && element.type <= CRUMB_TLV_SIGNATURE_VALUE;
        if (!in_order(known ? element.type : 0, &reached)) {
            if (crumb_tlv_is_critical(element.type))
                return CRUMB_DROP_MALFORMED;
        } else if (element.type == CRUMB_TLV_CONTENT) {
            data->content = element.value;
        } else if (element.type == CRUMB_TLV_SIGNATURE_INFO) {
            data->signature_info_at = offset;
            if (!check_signature_info(element.value))
                return CRUMB_DROP_MALFORMED;
        } else if (element.type == CRUMB_TLV_SIGNATURE_VALUE) {
            data->signature_value_at = offset;
        } else if (!parse_meta_info(element.value, data)) {
            return CRUMB_DROP_MALFORMED;
        }
    }
    bool is_signed = data->signature_info_at != 0 && data->signature_value_at != 0;
    return is_signed ? CRUMB_OK : CRUMB_DROP_MALFORMED;
}

static CRUMB_INLINE enum crumb_stat parse_network_packet(const uint8_t *start,
                                                         const struct crumb_tlv *outer,
                                                         struct crumb_packet *packet)
{
    size_t size = (size_t)(outer->value.at - start) + outer->value.size;
    packet->wire = (struct crumb_bytes){start, size};
    if (CRUMB_UNLIKELY(size > CRUMB_MAX_PACKET_BYTES))
        return CRUMB_DROP_OVERSIZED;
    if (outer->type == CRUMB_TLV_INTEREST) {
        packet->kind = CRUMB_INTEREST;
        return parse_interest(outer->value, packet);
    }
    packet->kind = CRUMB_DATA;
    return outer->type == CRUMB_TLV_DATA ? parse_data(outer->value, packet) : CRUMB_DROP_MALFORMED;
}

static bool parse_nack(struct crumb_bytes rest, uint8_t *nack)
{
    struct crumb_tlv element;
    uint64_t reason = 0;
    if (rest.size > 0 &&
        (!crumb_tlv_next(&rest, &element) ||
         (element.type == CRUMB_LP_NACK_REASON && !crumb_tlv_integer(element.value, &reason))))
        return false;
    bool known = reason == CRUMB_NACK_CONGESTION || reason == CRUMB_NACK_DUPLICATE ||
                 reason == CRUMB_NACK_NO_ROUTE;
    *nack = known ? (uint8_t)reason : CRUMB_NACK_UNSPECIFIED;
    return true;
}

/* NoCache is the only policy that NDNLPv2 defines. */
static bool parse_cache_policy(struct crumb_bytes rest, bool *no_cache)
{
    struct crumb_tlv element;
    uint64_t policy = 0;
    *no_cache = crumb_tlv_next(&rest, &element) && element.type == CRUMB_LP_CACHE_POLICY_TYPE &&
                crumb_tlv_integer(element.value, &policy) && policy == CRUMB_CACHE_POLICY_NO_CACHE;
    return *no_cache;
}

/* The fields of an LpPacket that say how its payload is cut. */
struct cut {
    uint64_t sequence;
    uint64_t index;
    uint64_t count;
    bool has_sequence;
};

static enum crumb_stat take_field(const struct crumb_tlv *field, struct crumb_envelope *envelope,
                                  struct cut *cut)
{
    uint64_t mark = 0;
    bool good = true;
    switch (field->type) {
    case CRUMB_LP_SEQUENCE:
        good = crumb_tlv_integer(field->value, &cut->sequence);
        cut->has_sequence = true;
        break;
    case CRUMB_LP_FRAGMENT_INDEX:
        good = crumb_tlv_integer(field->value, &cut->index);
        break;
    case CRUMB_LP_FRAGMENT_COUNT:
        good = crumb_tlv_integer(field->value, &cut->count);
        break;
    case CRUMB_LP_TOKEN:
        good = field->value.size >= 1 && field->value.size <= CRUMB_MAX_TOKEN_BYTES;
        envelope->token = field->value.at;
        envelope->token_size = (uint8_t)field->value.size;
        break;
    case CRUMB_LP_NACK:
        good = parse_nack(field->value, &envelope->nack);
        break;
    case CRUMB_LP_INCOMING_FACE_ID:
        good = crumb_tlv_integer(field->value, &envelope->incoming_face_id);
        break;
    case CRUMB_LP_NEXT_HOP_FACE_ID:
        good = crumb_tlv_integer(field->value, &envelope->next_hop_face_id);
        break;
    case CRUMB_LP_CACHE_POLICY:
        good = parse_cache_policy(field->value, &envelope->no_cache);
        break;
    case CRUMB_LP_CONGESTION_MARK:
        good = crumb_tlv_integer(field->value, &mark);
        envelope->congestion_mark = (uint8_t)CRUMB_MIN(mark, UINT8_MAX);
        break;
    case CRUMB_LP_WALKER:
        if (field->value.size == 0 || field->value.size > CRUMB_MAX_WALKER_BYTES)
            return CRUMB_DROP_BAD_WALKER;
        envelope->walker = field->value.at;
        envelope->walker_size = (uint16_t)field->value.size;
        break;
    case CRUMB_LP_HIT_MARK: /* any other value is somebody else's use of the type */
        if (crumb_tlv_integer(field->value, &mark) &&
            mark <= CRUMB_MARK_RELAYED + CRUMB_MAX_CENTRALITY)
            envelope->hit_mark = (uint8_t)mark;
        break;
    default:
        /* NDNLPv2: only types 800 to 959 with two low zero bits may be ignored. */
        if (field->type < 800 || field->type > 959 || (field->type & 3) != 0)
            return CRUMB_DROP_UNKNOWN_FIELD;
    }
    return good ? CRUMB_OK : CRUMB_DROP_MALFORMED;
}

static enum crumb_stat parse_payload(struct crumb_bytes payload, const struct cut *cut,
                                     struct crumb_packet *packet)
{
    if (cut->count == 0 || cut->count > CRUMB_MAX_FRAGMENTS || cut->index >= cut->count ||
        (cut->count > 1 && !cut->has_sequence))
        return CRUMB_DROP_BAD_FRAGMENT;
    if (cut->count > 1) {
        packet->kind = CRUMB_FRAGMENT;
        packet->wire = payload;
        packet->name = (struct crumb_bytes){0};
        packet->fragment =
            (struct crumb_fragment){cut->sequence, (uint32_t)cut->index, (uint32_t)cut->count};
        return payload.size > 0 ? CRUMB_OK : CRUMB_DROP_BAD_FRAGMENT;
    }
    const uint8_t *start = payload.at;
    struct crumb_tlv inner;
    if (!crumb_tlv_next(&payload, &inner) || payload.size > 0)
        return CRUMB_DROP_MALFORMED;
    enum crumb_stat verdict = parse_network_packet(start, &inner, packet);
    if (verdict != CRUMB_OK || packet->envelope.nack == 0)
        return verdict;
    if (packet->kind != CRUMB_INTEREST)
        return CRUMB_DROP_MALFORMED;
    packet->kind = CRUMB_NACK;
    return CRUMB_OK;
}

/* Ack, of the link reliability protocol, is the one field that may repeat. */
#define LP_ACK 836

__attribute__((noinline)) static enum crumb_stat parse_link_packet(struct crumb_bytes rest,
                                                                   struct crumb_packet *packet)
{
    struct cut cut = {.count = 1};
    unsigned reached = 0;
    while (rest.size > 0) {
        struct crumb_tlv field;
        if (!crumb_tlv_next(&rest, &field))
            return CRUMB_DROP_MALFORMED;
        if (field.type == CRUMB_LP_FRAGMENT)
            return rest.size == 0 ? parse_payload(field.value, &cut, packet) : CRUMB_DROP_MALFORMED;
        if (!in_order(field.type, &reached) && (field.type != LP_ACK || reached != LP_ACK))
            return CRUMB_DROP_MALFORMED;
        enum crumb_stat verdict = take_field(&field, &packet->envelope, &cut);
        if (verdict != CRUMB_OK)
            return verdict;
    }
    packet->kind = CRUMB_KEEP_ALIVE;
    packet->wire = packet->name = (struct crumb_bytes){0};
    return CRUMB_OK;
}

enum crumb_stat crumb_parse(struct crumb_bytes frame, struct crumb_packet *packet)
{
    const uint8_t *start = frame.at;
    struct crumb_tlv outer;
    packet->envelope = (struct crumb_envelope){0};
    if (!crumb_tlv_next(&frame, &outer))
        return CRUMB_DROP_MALFORMED;
    if (outer.type == CRUMB_LP_PACKET)
        return parse_link_packet(outer.value, packet);
    return parse_network_packet(start, &outer, packet);
}
