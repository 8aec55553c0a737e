#include <crumb/manage/parameters.h>

enum { SIGNATURE_NONCE = 38, SIGNATURE_TIME = 40 };

enum form { NUMBER, TEXT, NAME, WRAPPED_NAME };

#define FIELD(type, member, form)                                                                  \
    {                                                                                              \
        CRUMB_##type, form, offsetof(struct crumb_parameters, member)                              \
    }

/* In the order of the wire, which is that of crumb_parameter_bit. */
static const struct field {
    uint32_t type;
    enum form form;
    size_t offset;
} fields[] = {
    FIELD(TLV_NAME, name, NAME),
    FIELD(NFD_FACE_ID, face_id, NUMBER),
    FIELD(NFD_URI, uri, TEXT),
    FIELD(NFD_LOCAL_URI, local_uri, TEXT),
    FIELD(NFD_ORIGIN, origin, NUMBER),
    FIELD(NFD_COST, cost, NUMBER),
    FIELD(NFD_CAPACITY, capacity, NUMBER),
    FIELD(NFD_COUNT, count, NUMBER),
    FIELD(NFD_FLAGS, flags, NUMBER),
    FIELD(NFD_MASK, mask, NUMBER),
    FIELD(NFD_STRATEGY, strategy, WRAPPED_NAME),
    FIELD(NFD_EXPIRATION, expiration_ms, NUMBER),
    FIELD(NFD_PERSISTENCY, persistency, NUMBER),
    FIELD(NFD_MARKING_INTERVAL, marking_interval_ns, NUMBER),
    FIELD(NFD_MARKING_THRESHOLD, marking_threshold_bytes, NUMBER),
    FIELD(NFD_MTU, mtu_bytes, NUMBER),
};

static bool parse_field(enum form form, struct crumb_bytes value, void *place)
{
    if (form == NUMBER)
        return crumb_tlv_integer(value, place);
    if (form == WRAPPED_NAME) {
        struct crumb_tlv name;
        if (!crumb_tlv_next(&value, &name) || name.type != CRUMB_TLV_NAME)
            return false;
        value = name.value;
    }
    *(struct crumb_bytes *)place = value;
    return form == TEXT || crumb_name_is_valid(value);
}

bool crumb_parameters_parse(struct crumb_bytes element, struct crumb_parameters *parameters)
{
    struct crumb_tlv outer;
    *parameters = (struct crumb_parameters){0};
    if (!crumb_tlv_next(&element, &outer) || outer.type != CRUMB_NFD_PARAMETERS)
        return false;
    while (outer.value.size > 0) {
        struct crumb_tlv inner;
        if (!crumb_tlv_next(&outer.value, &inner))
            return false;
        for (size_t i = 0; i < CRUMB_LENGTH(fields); i++) {
            if (fields[i].type != inner.type || (parameters->present >> i & 1) != 0)
                continue;
            parameters->present |= 1U << i;
            if (!parse_field(fields[i].form, inner.value, (char *)parameters + fields[i].offset))
                return false;
        }
    }
    return true;
}

static void write_field(struct crumb_writer *writer, const struct field *field, const void *place)
{
    size_t start = writer->size;
    if (field->form == NUMBER) {
        crumb_write_integer(writer, field->type, *(const uint64_t *)place);
    } else if (field->form == WRAPPED_NAME) {
        crumb_write_tlv(writer, CRUMB_TLV_NAME, *(const struct crumb_bytes *)place);
        crumb_write_wrap(writer, field->type, start);
    } else {
        crumb_write_tlv(writer, field->type, *(const struct crumb_bytes *)place);
    }
}

void crumb_parameters_write(struct crumb_writer *writer, const struct crumb_parameters *parameters)
{
    size_t start = writer->size;
    for (size_t i = 0; i < CRUMB_LENGTH(fields); i++) {
        if ((parameters->present >> i & 1) != 0)
            write_field(writer, &fields[i], (const char *)parameters + fields[i].offset);
    }
    crumb_write_wrap(writer, CRUMB_NFD_PARAMETERS, start);
}

static struct crumb_bytes take_value(struct crumb_bytes *name)
{
    struct crumb_tlv component;
    if (crumb_tlv_next(name, &component))
        return component.value;
    *name = crumb_text_bytes("");
    return *name;
}

struct crumb_request_name crumb_request_name_split(struct crumb_bytes name)
{
    struct crumb_request_name parts;
    take_value(&name); /* the scope */
    take_value(&name); /* "nfd" */
    parts.module = take_value(&name);
    parts.verb = take_value(&name);
    parts.rest = name;
    parts.argument = take_value(&name);
    return parts;
}

/* "Signed Interest": the signature covers the name and what follows the parameters' start, and the
 * name then ends in a digest of the latter. */
void crumb_request_write(struct crumb_writer *writer, const char *module, const char *verb,
                         const struct crumb_parameters *parameters, bool is_local, uint64_t nonce,
                         uint64_t time_ms)
{
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    uint8_t digest[CRUMB_DIGEST_BYTES];
    const struct crumb_bytes digest_bytes = {digest, sizeof(digest)};
    struct crumb_writer covered = crumb_writer_on(storage, sizeof(storage));
    const char *words[] = {is_local ? "localhost" : "localhop", "nfd", module, verb};
    for (size_t i = 0; i < CRUMB_LENGTH(words); i++)
        crumb_write_tlv(&covered, CRUMB_TLV_GENERIC, crumb_text_bytes(words[i]));
    size_t argument_start = covered.size;
    crumb_parameters_write(&covered, parameters);
    crumb_write_wrap(&covered, CRUMB_TLV_GENERIC, argument_start);
    size_t name_size = covered.size;

    crumb_write_header(&covered, CRUMB_TLV_PARAMETERS, 0);
    size_t info_start = covered.size;
    crumb_write_integer(&covered, CRUMB_TLV_SIGNATURE_TYPE, 0);
    crumb_write_header(&covered, SIGNATURE_NONCE, sizeof(nonce));
    crumb_write_fixed(&covered, nonce, sizeof(nonce));
    crumb_write_integer(&covered, SIGNATURE_TIME, time_ms);
    crumb_write_wrap(&covered, CRUMB_TLV_INTEREST_SIGNATURE_INFO, info_start);
    crumb_sha256(crumb_written(&covered), digest);
    crumb_write_tlv(&covered, CRUMB_TLV_INTEREST_SIGNATURE_VALUE, digest_bytes);
    struct crumb_bytes tail = {storage + name_size, covered.size - name_size};
    crumb_sha256(tail, digest);

    size_t start = writer->size;
    crumb_write_bytes(writer, (struct crumb_bytes){storage, name_size});
    crumb_write_tlv(writer, CRUMB_TLV_PARAMETERS_DIGEST, digest_bytes);
    crumb_write_wrap(writer, CRUMB_TLV_NAME, start);
    crumb_write_header(writer, CRUMB_TLV_NONCE, 4);
    crumb_write_fixed(writer, nonce, 4);
    crumb_write_bytes(writer, tail);
    crumb_write_wrap(writer, CRUMB_TLV_INTEREST, start);
    writer->overflowed |= covered.overflowed;
}

void crumb_response_write(struct crumb_writer *writer, struct crumb_bytes name,
                          enum crumb_status status, const char *text,
                          const struct crumb_parameters *body)
{
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer content = crumb_writer_on(storage, sizeof(storage));
    crumb_write_integer(&content, CRUMB_NFD_STATUS_CODE, status);
    crumb_write_tlv(&content, CRUMB_NFD_STATUS_TEXT, crumb_text_bytes(text));
    if (body != NULL)
        crumb_parameters_write(&content, body);
    crumb_write_wrap(&content, CRUMB_NFD_RESPONSE, 0);
    /* Commands ask for fresh Data, and some clients hold the response to that. */
    const struct crumb_data_spec spec = {
        .name = name, .content = crumb_written(&content), .freshness_ms = 1000};
    crumb_write_data(writer, &spec);
    writer->overflowed |= content.overflowed;
}

bool crumb_response_parse(struct crumb_bytes content, uint64_t *status, struct crumb_bytes *text,
                          struct crumb_parameters *body)
{
    struct crumb_tlv response;
    struct crumb_tlv field;
    *text = crumb_text_bytes("");
    *body = (struct crumb_parameters){0};
    if (!crumb_tlv_next(&content, &response) || response.type != CRUMB_NFD_RESPONSE ||
        !crumb_tlv_next(&response.value, &field) || field.type != CRUMB_NFD_STATUS_CODE ||
        !crumb_tlv_integer(field.value, status))
        return false;
    if (crumb_tlv_next(&response.value, &field) && field.type == CRUMB_NFD_STATUS_TEXT) {
        *text = field.value;
        if (!crumb_parameters_parse(response.value, body))
            *body = (struct crumb_parameters){0};
    }
    return true;
}
