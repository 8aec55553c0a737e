/* "NDN URI Scheme", with the short forms of the naming conventions, such as seg=3. */
#include <crumb/wire/name.h>
#include <crumb/wire/packet.h>

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const struct short_form {
    const char *key;
    uint32_t type;
} short_forms[] = {
    {"sha256digest", CRUMB_TLV_IMPLICIT_DIGEST},
    {"params-sha256", CRUMB_TLV_PARAMETERS_DIGEST},
    {"seg", CRUMB_TLV_SEGMENT},
    {"off", 52},
    {"v", CRUMB_TLV_VERSION},
    {"t", 56},
    {"seq", 58},
};

/* Part of a string. */
struct text {
    const char *at;
    size_t size;
};

static bool is_digest(uint32_t type)
{
    return type <= CRUMB_TLV_PARAMETERS_DIGEST;
}

static bool only_dots(const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (((const char *)bytes)[i] != '.')
            return false;
    }
    return true;
}

static bool read_decimal(struct text text, uint64_t *number)
{
    char *end = NULL;
    errno = 0;
    *number = strtoull(text.at, &end, 10);
    return text.size > 0 && isdigit((unsigned char)text.at[0]) && errno == 0 &&
           end == text.at + text.size;
}

static bool write_hex_byte(struct crumb_writer *name, const char *digits)
{
    if (!isxdigit((unsigned char)digits[0]) || !isxdigit((unsigned char)digits[1]))
        return false;
    char pair[] = {digits[0], digits[1], '\0'};
    crumb_write_fixed(name, strtoul(pair, NULL, 16), 1);
    return true;
}

/* The value writers return what is wrong, or NULL. */

static const char *write_escaped(struct crumb_writer *name, struct text text)
{
    if (only_dots(text.at, text.size)) {
        if (text.size < 3)
            return "a component of dots alone takes three more dots, and an empty one is \"...\"";
        text.size -= 3;
    }
    for (size_t i = 0; i < text.size; i++) {
        if (text.at[i] != '%')
            crumb_write_fixed(name, (uint8_t)text.at[i], 1);
        else if (text.size - i >= 3 && write_hex_byte(name, text.at + i + 1))
            i += 2;
        else
            return "% takes two hex digits; write %25 for a percent sign";
    }
    return NULL;
}

static const char *write_short_form(struct crumb_writer *name, uint32_t type, struct text text)
{
    if (is_digest(type)) {
        bool good = text.size == (size_t)2 * CRUMB_DIGEST_BYTES;
        for (size_t i = 0; good && i < text.size; i += 2)
            good = write_hex_byte(name, text.at + i);
        return good ? NULL : "a digest takes 64 hex digits";
    }
    uint64_t number;
    if (!read_decimal(text, &number))
        return "seg, off, v, t and seq take a whole number; write %3D for an equals sign";
    crumb_write_fixed(name, number, crumb_integer_size(number));
    return NULL;
}

static const char *write_value(struct crumb_writer *name, struct text text, uint32_t *type)
{
    const char *equals = memchr(text.at, '=', text.size);
    *type = CRUMB_TLV_GENERIC;
    if (equals == NULL)
        return write_escaped(name, text);

    struct text key = {text.at, (size_t)(equals - text.at)};
    struct text value = {equals + 1, text.size - key.size - 1};
    for (size_t i = 0; i < CRUMB_LENGTH(short_forms); i++) {
        if (strlen(short_forms[i].key) == key.size &&
            memcmp(short_forms[i].key, key.at, key.size) == 0) {
            *type = short_forms[i].type;
            return write_short_form(name, *type, value);
        }
    }
    uint64_t number;
    if (!read_decimal(key, &number) || number == 0 || number > UINT16_MAX)
        return "before = comes a type from 1 to 65535; write %3D for an equals sign";
    *type = (uint32_t)number;
    return write_escaped(name, value);
}

static const char *write_component(struct crumb_writer *name, struct text text)
{
    size_t start = name->size;
    uint32_t type;
    const char *problem = write_value(name, text, &type);
    if (problem == NULL && !name->overflowed && is_digest(type) &&
        name->size - start != CRUMB_DIGEST_BYTES)
        problem = "a digest takes 32 bytes";
    crumb_write_wrap(name, type, start);
    return problem;
}

bool crumb_name_parse(const char *uri, struct crumb_writer *name, struct crumb_error *error)
{
    const char *at = strncmp(uri, "ndn:", 4) == 0 ? uri + 4 : uri;
    if (*at != '/')
        return crumb_reject(error, "the name \"%.200s\" must start with /", uri);
    if (at[1] == '/') /* an authority, which NDN ignores */
        at += 2 + strcspn(at + 2, "/");
    while (at[0] == '/' && at[1] != '\0') {
        struct text text = {at + 1, strcspn(at + 1, "/")};
        const char *problem = write_component(name, text);
        if (problem != NULL)
            return crumb_reject(error, "\"%.*s\" in the name \"%.200s\": %s",
                                (int)CRUMB_MIN(text.size, 100), text.at, uri, problem);
        at = text.at + text.size;
    }
    if (name->overflowed)
        return crumb_reject(error, "the name \"%.60s...\" is longer than %zu bytes; shorten it",
                            uri, name->capacity);
    return true;
}

/* Writes byte by byte, so that a text that overflows is kept up to the end of the buffer. */
static void put(struct crumb_writer *out, const char *text)
{
    for (; *text != '\0'; text++)
        crumb_write_fixed(out, (uint8_t)*text, 1);
}

static bool put_short_form(struct crumb_writer *out, const struct crumb_tlv *component)
{
    const struct short_form *form = NULL;
    for (size_t i = 0; i < CRUMB_LENGTH(short_forms); i++) {
        if (short_forms[i].type == component->type)
            form = &short_forms[i];
    }
    uint64_t number = 0;
    if (form == NULL ||
        (!is_digest(form->type) && (!crumb_tlv_integer(component->value, &number) ||
                                    crumb_integer_size(number) != component->value.size)))
        return false;
    char text[24];
    put(out, form->key);
    put(out, "=");
    for (size_t i = 0; is_digest(form->type) && i < component->value.size; i++) {
        snprintf(text, sizeof(text), "%02x", component->value.at[i]);
        put(out, text);
    }
    if (!is_digest(form->type)) {
        snprintf(text, sizeof(text), "%" PRIu64, number);
        put(out, text);
    }
    return true;
}

static void put_escaped(struct crumb_writer *out, const struct crumb_tlv *component)
{
    char text[16];
    if (component->type != CRUMB_TLV_GENERIC) {
        snprintf(text, sizeof(text), "%" PRIu32 "=", component->type);
        put(out, text);
    }
    if (only_dots(component->value.at, component->value.size))
        put(out, "...");
    for (size_t i = 0; i < component->value.size && !out->overflowed; i++) {
        uint8_t byte = component->value.at[i];
        if (byte != 0 && byte < 0x80 && (isalnum(byte) || strchr("-._~", byte) != NULL)) {
            crumb_write_fixed(out, byte, 1);
        } else {
            snprintf(text, sizeof(text), "%%%02X", byte);
            put(out, text);
        }
    }
}

const char *crumb_name_format(struct crumb_bytes name, char *text, size_t capacity)
{
    struct crumb_writer out = crumb_writer_on(text, capacity - 1);
    struct crumb_tlv component;
    while (crumb_tlv_next(&name, &component)) {
        put(&out, "/");
        if (!put_short_form(&out, &component))
            put_escaped(&out, &component);
    }
    if (out.size == 0)
        put(&out, "/");
    if (out.overflowed)
        memset(text + out.size - 3, '.', 3);
    text[out.size] = '\0';
    return text;
}

struct crumb_short_name crumb_name_shorten(struct crumb_bytes name)
{
    const size_t header_bytes = 4; /* a type below 65536, and a length below 253 */
    struct crumb_short_name start = {0};
    struct crumb_writer writer = crumb_writer_on(start.bytes, sizeof(start.bytes));
    struct crumb_tlv component;
    while (writer.size + header_bytes < writer.capacity && crumb_tlv_next(&name, &component)) {
        size_t room = writer.capacity - writer.size - header_bytes;
        component.value.size = CRUMB_MIN(component.value.size, room);
        crumb_write_tlv(&writer, component.type, component.value);
    }
    start.size = (uint8_t)writer.size;
    return start;
}
