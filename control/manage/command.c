#include <crumb/manage/command.h>

enum {
    SIGNATURE_NONCE = 38,
    SIGNATURE_TIME = 40,
    CONTROL_RESPONSE = 101,
    STATUS_CODE = 102,
    STATUS_TEXT = 103,
    CONTROL_PARAMETERS = 104,
    FACE_ID = 105,
    COST = 106,
    FLAGS = 108,
    EXPIRATION_PERIOD = 109,
    ORIGIN = 111,
};

#define FLAG_CHILD_INHERIT 1

static struct crumb_bytes bytes_of(const char *text)
{
    return (struct crumb_bytes){(const uint8_t *)text, strlen(text)};
}

static uint64_t *number_field(struct crumb_command *command, uint32_t type)
{
    switch (type) {
    case FACE_ID:
        return &command->face_id;
    case ORIGIN:
        return &command->origin;
    case COST:
        return &command->cost;
    case FLAGS:
        return &command->flags;
    case EXPIRATION_PERIOD:
        return &command->expiration_ms;
    default:
        return NULL;
    }
}

__attribute__((nonnull)) static enum crumb_status parse_parameters(struct crumb_bytes component,
                                                                   struct crumb_command *command)
{
    struct crumb_tlv parameters;
    if (!crumb_tlv_next(&component, &parameters) || parameters.type != CONTROL_PARAMETERS)
        return CRUMB_STATUS_MALFORMED;
    for (struct crumb_bytes rest = parameters.value; rest.size > 0;) {
        struct crumb_tlv field;
        if (!crumb_tlv_next(&rest, &field))
            return CRUMB_STATUS_MALFORMED;
        uint64_t *number = number_field(command, field.type);
        if (number != NULL && !crumb_tlv_integer(field.value, number))
            return CRUMB_STATUS_MALFORMED;
        if (field.type == CRUMB_TLV_NAME)
            command->prefix = field.value;
    }
    if (command->prefix.at == NULL || !crumb_name_is_valid(command->prefix))
        return CRUMB_STATUS_MALFORMED;
    return command->prefix.size <= CRUMB_MAX_PREFIX_BYTES ? CRUMB_STATUS_OK : CRUMB_STATUS_TOO_LONG;
}

enum crumb_status crumb_command_parse(struct crumb_bytes name, struct crumb_command *command)
{
    *command = (struct crumb_command){.flags = FLAG_CHILD_INHERIT, .expiration_ms = CRUMB_NEVER};
    /* /<scope>/nfd/<module>/<verb>/<parameters>/... */
    struct crumb_tlv components[5] = {0};
    for (size_t i = 0; i < CRUMB_LENGTH(components) && crumb_tlv_next(&name, &components[i]);)
        i++;
    command->unregister = crumb_bytes_equal(components[3].value, bytes_of("unregister"));
    if (!crumb_bytes_equal(components[2].value, bytes_of("rib")) ||
        (!command->unregister && !crumb_bytes_equal(components[3].value, bytes_of("register"))))
        return CRUMB_STATUS_UNSUPPORTED;
    return parse_parameters(components[4].value, command);
}

static const char *status_text(enum crumb_status status)
{
    switch (status) {
    case CRUMB_STATUS_OK:
        return "OK";
    case CRUMB_STATUS_MALFORMED:
        return "The command needs ControlParameters with a Name";
    case CRUMB_STATUS_DENIED:
        return "Not from this machine or from a network in registration.allow";
    case CRUMB_STATUS_NO_FACE:
        return "A face may register only for itself";
    case CRUMB_STATUS_TOO_LONG:
        return "The prefix is too long";
    case CRUMB_STATUS_FULL:
        return "No room for another registration";
    default:
        return "Crumb has only rib/register and rib/unregister";
    }
}

static void write_parameters(struct crumb_writer *writer, const struct crumb_command *command)
{
    size_t start = writer->size;
    crumb_write_tlv(writer, CRUMB_TLV_NAME, command->prefix);
    crumb_write_integer(writer, FACE_ID, command->face_id);
    crumb_write_integer(writer, ORIGIN, command->origin);
    if (!command->unregister) {
        crumb_write_integer(writer, COST, command->cost);
        crumb_write_integer(writer, FLAGS, command->flags);
        if (command->expiration_ms != CRUMB_NEVER)
            crumb_write_integer(writer, EXPIRATION_PERIOD, command->expiration_ms);
    }
    crumb_write_wrap(writer, CONTROL_PARAMETERS, start);
}

void crumb_command_respond(struct crumb_writer *writer, struct crumb_bytes name,
                           enum crumb_status status, const struct crumb_command *command)
{
    uint8_t storage[CRUMB_MAX_PREFIX_BYTES + 256];
    struct crumb_writer content = crumb_writer_on(storage, sizeof(storage));
    crumb_write_integer(&content, STATUS_CODE, status);
    crumb_write_tlv(&content, STATUS_TEXT, bytes_of(status_text(status)));
    if (status == CRUMB_STATUS_OK)
        write_parameters(&content, command);
    crumb_write_wrap(&content, CONTROL_RESPONSE, 0);
    crumb_write_data(writer,
                     &(struct crumb_data_spec){.name = name, .content = crumb_written(&content)});
}

static void write_command_name(struct crumb_writer *name, const struct crumb_command *command,
                               bool is_local)
{
    const char *words[] = {is_local ? "localhost" : "localhop", "nfd", "rib",
                           command->unregister ? "unregister" : "register"};
    for (size_t i = 0; i < CRUMB_LENGTH(words); i++)
        crumb_write_tlv(name, CRUMB_TLV_GENERIC, bytes_of(words[i]));
    size_t start = name->size;
    crumb_write_tlv(name, CRUMB_TLV_NAME, command->prefix);
    if (!command->unregister && command->expiration_ms != CRUMB_NEVER)
        crumb_write_integer(name, EXPIRATION_PERIOD, command->expiration_ms);
    crumb_write_wrap(name, CONTROL_PARAMETERS, start);
    crumb_write_wrap(name, CRUMB_TLV_GENERIC, start);
}

/* "Signed Interest": the signature covers the name and what follows the parameters' start, and the
 * name then ends in a digest of the latter. */
void crumb_command_write(struct crumb_writer *writer, const struct crumb_command *command,
                         bool is_local, uint64_t nonce, uint64_t time_ms)
{
    uint8_t storage[CRUMB_MAX_PREFIX_BYTES + 256];
    uint8_t digest[CRUMB_DIGEST_BYTES];
    const struct crumb_bytes digest_bytes = {digest, sizeof(digest)};
    struct crumb_writer covered = crumb_writer_on(storage, sizeof(storage));
    write_command_name(&covered, command, is_local);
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

uint64_t crumb_command_status(struct crumb_bytes content, struct crumb_bytes *text)
{
    struct crumb_tlv response;
    struct crumb_tlv field;
    uint64_t status = 0;
    *text = bytes_of("");
    if (!crumb_tlv_next(&content, &response) || response.type != CONTROL_RESPONSE ||
        !crumb_tlv_next(&response.value, &field) || field.type != STATUS_CODE ||
        !crumb_tlv_integer(field.value, &status))
        return 0;
    if (crumb_tlv_next(&response.value, &field) && field.type == STATUS_TEXT)
        *text = field.value;
    return status;
}
