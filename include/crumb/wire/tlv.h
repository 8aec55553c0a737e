/* The one TLV reader and the one TLV writer (NDN packet format v0.3, "Type-Length-Value"). */
#pragma once

#include <crumb/base/base.h>

enum crumb_tlv_type {
    CRUMB_TLV_IMPLICIT_DIGEST = 1,
    CRUMB_TLV_PARAMETERS_DIGEST = 2,
    CRUMB_TLV_INTEREST = 5,
    CRUMB_TLV_DATA = 6,
    CRUMB_TLV_NAME = 7,
    CRUMB_TLV_GENERIC = 8,
    CRUMB_TLV_NONCE = 10,
    CRUMB_TLV_LIFETIME = 12,
    CRUMB_TLV_MUST_BE_FRESH = 18,
    CRUMB_TLV_META_INFO = 20,
    CRUMB_TLV_CONTENT = 21,
    CRUMB_TLV_SIGNATURE_INFO = 22,
    CRUMB_TLV_SIGNATURE_VALUE = 23,
    CRUMB_TLV_CONTENT_TYPE = 24,
    CRUMB_TLV_FRESHNESS = 25,
    CRUMB_TLV_FINAL_BLOCK = 26,
    CRUMB_TLV_SIGNATURE_TYPE = 27,
    CRUMB_TLV_KEY_LOCATOR = 28,
    CRUMB_TLV_FORWARDING_HINT = 30,
    CRUMB_TLV_KEYWORD = 32,
    CRUMB_TLV_CAN_BE_PREFIX = 33,
    CRUMB_TLV_HOP_LIMIT = 34,
    CRUMB_TLV_PARAMETERS = 36,
    CRUMB_TLV_SIGNATURE_NONCE = 38,
    CRUMB_TLV_INTEREST_SIGNATURE_INFO = 44,
    CRUMB_TLV_INTEREST_SIGNATURE_VALUE = 46,
    CRUMB_TLV_SEGMENT = 50,
    CRUMB_TLV_VERSION = 54,
    CRUMB_TLV_VALIDITY_PERIOD = 253,

    CRUMB_LP_FRAGMENT = 80,
    CRUMB_LP_SEQUENCE = 81,
    CRUMB_LP_FRAGMENT_INDEX = 82,
    CRUMB_LP_FRAGMENT_COUNT = 83,
    CRUMB_LP_TOKEN = 98,
    CRUMB_LP_PACKET = 100,
    CRUMB_LP_NACK = 800,
    CRUMB_LP_NACK_REASON = 801,
    CRUMB_LP_INCOMING_FACE_ID = 812,
    CRUMB_LP_NEXT_HOP_FACE_ID = 816,
    CRUMB_LP_CACHE_POLICY = 820,
    CRUMB_LP_CACHE_POLICY_TYPE = 821,
    CRUMB_LP_CONGESTION_MARK = 832,
    CRUMB_LP_WALKER = 952,
    CRUMB_LP_HIT_MARK = 956,
};

struct crumb_tlv {
    uint32_t type;
    struct crumb_bytes value;
};

/* Takes a type or length off the front of `rest`. False if it is cut short or not in its shortest
 * form. The 9-byte form is refused: no type, and no length that fits a packet, may use it. */
static CRUMB_INLINE bool crumb_tlv_number(struct crumb_bytes *rest, uint32_t *number)
{
    const uint8_t *at = rest->at;
    size_t width;
    if (CRUMB_LIKELY(rest->size >= 1 && at[0] < 253)) {
        *number = at[0];
        width = 1;
    } else if (rest->size >= 3 && at[0] == 253) {
        *number = (uint32_t)at[1] << 8 | at[2];
        width = *number >= 253 ? 3 : 0;
    } else if (rest->size >= 5 && at[0] == 254) {
        *number = (uint32_t)at[1] << 24 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 8 | at[4];
        width = *number > UINT16_MAX ? 5 : 0;
    } else {
        return false;
    }
    rest->at += width;
    rest->size -= width;
    return width != 0;
}

/* Takes one element off the front of `rest`. After false, `rest` is of no further use. */
static CRUMB_INLINE bool crumb_tlv_next(struct crumb_bytes *rest, struct crumb_tlv *element)
{
    uint32_t length;
    if (CRUMB_LIKELY(rest->size >= 2) && CRUMB_LIKELY(rest->at[0] < 253) &&
        CRUMB_LIKELY(rest->at[1] < 253)) {
        element->type = rest->at[0];
        length = rest->at[1];
        rest->at += 2;
        rest->size -= 2;
    } else if (!crumb_tlv_number(rest, &element->type) || !crumb_tlv_number(rest, &length)) {
        return false;
    }
    if (CRUMB_UNLIKELY(length > rest->size))
        return false;
    element->value = (struct crumb_bytes){rest->at, length};
    rest->at += length;
    rest->size -= length;
    return true;
}

/* Reads a NonNegativeInteger: 1, 2, 4 or 8 bytes in network order. */
static CRUMB_INLINE bool crumb_tlv_integer(struct crumb_bytes value, uint64_t *integer)
{
    if (value.size != 1 && value.size != 2 && value.size != 4 && value.size != 8)
        return false;
    uint64_t sum = 0;
    for (size_t i = 0; i < value.size; i++)
        sum = sum << 8 | value.at[i];
    *integer = sum;
    return true;
}

/* Whether an unknown or out-of-order element invalidates its packet ("Evolvability"). */
static inline bool crumb_tlv_is_critical(uint32_t type)
{
    return type <= 31 || (type & 1) != 0;
}

/* Appends to a fixed buffer. A write that does not fit sets `overflowed` and writes nothing, so a
 * caller checks once, at the end. */
struct crumb_writer {
    uint8_t *at;
    size_t capacity;
    size_t size;
    bool overflowed;
};

static inline struct crumb_writer crumb_writer_on(void *buffer, size_t capacity)
{
    return (struct crumb_writer){.at = buffer, .capacity = capacity};
}

static inline struct crumb_bytes crumb_written(const struct crumb_writer *writer)
{
    return (struct crumb_bytes){writer->at, writer->size};
}

static inline size_t crumb_tlv_number_size(size_t number)
{
    if (number < 253)
        return 1;
    return number <= UINT16_MAX ? 3 : 5;
}

/* The bytes that an element with a value of `length` bytes takes. */
static inline size_t crumb_tlv_size(uint32_t type, size_t length)
{
    return crumb_tlv_number_size(type) + crumb_tlv_number_size(length) + length;
}

size_t crumb_integer_size(uint64_t integer);

/* Takes the next `size` bytes for the caller to fill, or returns NULL. */
static inline uint8_t *crumb_write_room(struct crumb_writer *writer, size_t size)
{
    if (CRUMB_UNLIKELY(writer->overflowed || size > writer->capacity - writer->size)) {
        writer->overflowed = true;
        return NULL;
    }
    writer->size += size;
    return writer->at + writer->size - size;
}

/* The low `width` bytes of `integer`, in network order. */
static inline void crumb_write_fixed(struct crumb_writer *writer, uint64_t integer, size_t width)
{
    uint8_t *at = crumb_write_room(writer, width);
    if (at == NULL)
        return;
#pragma GCC unroll 8
    for (size_t i = width; i > 0; i--) {
        at[i - 1] = (uint8_t)integer;
        integer >>= 8;
    }
}

void crumb_write_bytes(struct crumb_writer *writer, struct crumb_bytes bytes);
void crumb_write_header(struct crumb_writer *writer, uint32_t type, size_t length);
void crumb_write_tlv(struct crumb_writer *writer, uint32_t type, struct crumb_bytes value);
void crumb_write_integer(struct crumb_writer *writer, uint32_t type, uint64_t integer);
/* Makes everything written since offset `start` the value of one element. */
void crumb_write_wrap(struct crumb_writer *writer, uint32_t type, size_t start);
