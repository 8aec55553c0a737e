#include "wire.h"

#include <criterion/criterion.h>
#include <openssl/sha.h>

#include <stdio.h>
#include <stdlib.h>

static void put(struct wire *wire, const void *bytes, size_t size)
{
    assert(wire->size + size <= sizeof(wire->at));
    memcpy(wire->at + wire->size, bytes, size);
    wire->size += size;
}

static void put_fixed(struct wire *wire, uint64_t integer, size_t width)
{
    while (width-- > 0)
        put(wire, &(uint8_t){(uint8_t)(integer >> 8 * width)}, 1);
}

static void put_header(struct wire *wire, unsigned type, size_t length)
{
    const size_t numbers[] = {type, length};
    for (size_t i = 0; i < 2; i++) {
        if (numbers[i] >= 253)
            put_fixed(wire, 253, 1);
        put_fixed(wire, numbers[i], numbers[i] >= 253 ? 2 : 1);
    }
}

static void put_tlv(struct wire *wire, unsigned type, struct wire value)
{
    put_header(wire, type, value.size);
    put(wire, value.at, value.size);
}

static void put_integer(struct wire *wire, unsigned type, uint64_t integer)
{
    size_t width = 1;
    while (width < 8 && integer >> 8 * width != 0)
        width *= 2;
    put_header(wire, type, width);
    put_fixed(wire, integer, width);
}

static void put_digest(struct wire *wire, unsigned type, const struct wire *of)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    SHA256(of->at, of->size, digest);
    put_header(wire, type, sizeof(digest));
    put(wire, digest, sizeof(digest));
}

struct wire wire_hex(const char *digits)
{
    struct wire wire = {0};
    for (digits += strspn(digits, " "); *digits != '\0'; digits += 2 + strspn(digits + 2, " "))
        put_fixed(&wire, strtoul((char[]){digits[0], digits[1], '\0'}, NULL, 16), 1);
    return wire;
}

struct wire wire_join(struct wire first, struct wire second)
{
    put(&first, second.at, second.size);
    return first;
}

struct wire wire_slice(struct wire whole, size_t from, size_t size)
{
    struct wire wire = {0};
    put(&wire, whole.at + from, CRUMB_MIN(size, whole.size - from));
    return wire;
}

struct wire wire_tlv(unsigned type, struct wire value)
{
    struct wire wire = {0};
    put_tlv(&wire, type, value);
    return wire;
}

struct wire wire_integer(unsigned type, uint64_t integer)
{
    struct wire wire = {0};
    put_integer(&wire, type, integer);
    return wire;
}

struct wire wire_name(const char *name)
{
    struct wire wire = {0};
    while (name[0] == '/' && name[1] != '\0') {
        size_t length = strcspn(name + 1, "/");
        put_header(&wire, 8, length);
        put(&wire, name + 1, length);
        name += 1 + length;
    }
    return wire;
}

struct wire wire_interest(struct wire_interest spec)
{
    struct wire name = wire_name(spec.name);
    if (spec.digest_of != NULL)
        put_digest(&name, 1, spec.digest_of);
    struct wire value = wire_tlv(7, name);
    if (spec.can_be_prefix)
        put_header(&value, 33, 0);
    if (spec.must_be_fresh)
        put_header(&value, 18, 0);
    if (spec.hint != NULL)
        put_tlv(&value, 30, wire_tlv(7, wire_name(spec.hint)));
    if (spec.nonce != 0) {
        put_header(&value, 10, 4);
        put_fixed(&value, spec.nonce, 4);
    }
    if (spec.lifetime_ms != 0)
        put_integer(&value, 12, spec.lifetime_ms);
    if (spec.hop_limit != NULL)
        put_tlv(&value, 34, wire_hex(spec.hop_limit));
    return wire_tlv(5, value);
}

struct wire wire_data(struct wire_data spec)
{
    struct wire value = wire_tlv(7, wire_name(spec.name));
    if (spec.freshness_ms != 0)
        put_tlv(&value, 20, wire_integer(25, spec.freshness_ms));
    put_header(&value, 21, spec.content_bytes);
    assert(value.size + spec.content_bytes <= sizeof(value.at));
    for (size_t i = 0; i < spec.content_bytes; i++)
        value.at[value.size++] = (uint8_t)(i % 251);
    put_tlv(&value, 22, wire_integer(27, 0));
    put_digest(&value, 23, &value);
    return wire_tlv(6, value);
}

struct wire wire_link(struct wire payload, struct wire_link spec)
{
    struct wire value = {0};
    if (spec.sequence != 0) {
        put_header(&value, 81, 8);
        put_fixed(&value, spec.sequence, 8);
    }
    if (spec.index != 0)
        put_integer(&value, 82, spec.index);
    if (spec.count != 0)
        put_integer(&value, 83, spec.count);
    if (spec.token != NULL)
        put_tlv(&value, 98, wire_hex(spec.token));
    if (spec.nack != 0)
        put_tlv(&value, 800, wire_integer(801, spec.nack));
    if (spec.congestion_mark != 0)
        put_integer(&value, 832, spec.congestion_mark);
    if (spec.walker != NULL)
        put_tlv(&value, 952, *spec.walker);
    if (spec.hit_mark != 0)
        put_integer(&value, 956, spec.hit_mark);
    put_tlv(&value, 80, payload);
    return wire_tlv(100, value);
}

#define SHOWN_BYTES 100

static const char *show(struct crumb_bytes bytes, char *text)
{
    text[0] = '\0';
    for (size_t i = 0; i < CRUMB_MIN(bytes.size, SHOWN_BYTES); i++)
        snprintf(text + 2 * i, 3, "%02x", bytes.at[i]);
    return text;
}

void wire_assert_equal(struct crumb_bytes actual, struct wire expected, int line)
{
    char texts[2][2 * SHOWN_BYTES + 1];
    if (!crumb_bytes_equal(actual, wire_bytes(&expected)))
        cr_assert_fail("line %d: got %zu bytes %s, not %zu bytes %s", line, actual.size,
                       show(actual, texts[0]), expected.size,
                       show(wire_bytes(&expected), texts[1]));
}
