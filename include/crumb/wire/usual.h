/* The usual forms of packets, read and written in line. crumb_parse and crumb_write_envelope are
 * the reference for them, and take all other forms. */
#pragma once

#include <crumb/wire/checksum.h>
#include <crumb/wire/packet.h>

/* Whether an element of `type` with a value of `size` bytes starts at `at`. */
static CRUMB_INLINE bool crumb_starts_element(const uint8_t *at, uint8_t type, uint8_t size)
{
    return crumb_load16(at) == crumb_load16((const uint8_t[]){type, size});
}

/* Whether the components have one-byte types and lengths, and none is a digest. */
static CRUMB_INLINE bool crumb_is_usual_name(const uint8_t *at, const uint8_t *end)
{
    do {
        if (CRUMB_UNLIKELY((uint8_t)(at[0] - (CRUMB_TLV_PARAMETERS_DIGEST + 1)) >= 250))
            return false;
        at += 2 + at[1];
    } while (at < end);
    return at == end;
}

/* All that follows the name. There are at least six bytes from `at` to `end`. */
static CRUMB_INLINE bool crumb_parse_usual_elements(const uint8_t *at, const uint8_t *end,
                                                    struct crumb_interest *interest)
{
    *interest = (struct crumb_interest){.lifetime_ms = CRUMB_DEFAULT_LIFETIME_MS};
    if (CRUMB_UNLIKELY(!crumb_starts_element(at, CRUMB_TLV_NONCE, 4))) {
        interest->can_be_prefix = crumb_starts_element(at, CRUMB_TLV_CAN_BE_PREFIX, 0);
        at += interest->can_be_prefix ? 2 : 0;
        interest->must_be_fresh = crumb_starts_element(at, CRUMB_TLV_MUST_BE_FRESH, 0);
        at += interest->must_be_fresh ? 2 : 0;
        if (end - at < 6 || !crumb_starts_element(at, CRUMB_TLV_NONCE, 4))
            return false;
    }
    interest->nonce = at + 2;
    at += 6;
    if (at == end)
        return true;
    if (end - at >= 4 && crumb_starts_element(at, CRUMB_TLV_LIFETIME, 2)) {
        interest->lifetime_ms = (uint32_t)at[2] << 8 | at[3];
        at += 4;
    }
    if (end - at == 3 && crumb_starts_element(at, CRUMB_TLV_HOP_LIMIT, 1)) {
        interest->hop_limit = at + 2;
        at += 3;
    }
    return at == end;
}

static_assert(CRUMB_MAX_INTEREST_LIFETIME_MS >= UINT16_MAX,
              "a lifetime of two bytes needs no bound");

/* As crumb_parse, for an Interest of under 253 bytes with a Nonce and no hint, digest or
 * parameters, alone or with a PitToken. For anything else it returns false, and `packet` means
 * nothing. */
static CRUMB_INLINE bool crumb_parse_usual_interest(struct crumb_bytes frame,
                                                    struct crumb_packet *packet)
{
    const size_t least_size = 12; /* two headers, an empty component and the Nonce */
    const uint8_t *at = frame.at;
    if (CRUMB_UNLIKELY(frame.size < least_size) || CRUMB_UNLIKELY(at[1] >= 253))
        return false;
    const uint8_t *end = at + 2 + at[1];
    if (CRUMB_UNLIKELY(end > frame.at + frame.size))
        return false;
    packet->envelope = (struct crumb_envelope){0};
    if (at[0] == CRUMB_LP_PACKET) {
        const uint8_t token_size = at[3];
        if (at[2] != CRUMB_LP_TOKEN || (uint8_t)(token_size - 1) >= CRUMB_MAX_TOKEN_BYTES ||
            (size_t)(end - at) < 6 + token_size + least_size)
            return false;
        packet->envelope.token = at + 4;
        packet->envelope.token_size = token_size;
        at += 6 + token_size;
        if (!crumb_starts_element(at - 2, CRUMB_LP_FRAGMENT, (uint8_t)(end - at)) ||
            at + 2 + at[1] != end)
            return false;
    }
    const uint8_t *name = at + 4, *name_end = name + at[3];
    if (CRUMB_UNLIKELY(at[0] != CRUMB_TLV_INTEREST) || CRUMB_UNLIKELY(at[2] != CRUMB_TLV_NAME) ||
        CRUMB_UNLIKELY(end - name_end < 6) || CRUMB_UNLIKELY(!crumb_is_usual_name(name, name_end)))
        return false;
    packet->kind = CRUMB_INTEREST;
    packet->wire = (struct crumb_bytes){at, (size_t)(end - at)};
    packet->name = (struct crumb_bytes){name, (size_t)(name_end - name)};
    return crumb_parse_usual_elements(name_end, end, &packet->interest);
}

#define CRUMB_SHORT_TOKEN_BYTES 8
/* The most that crumb_prepend_token adds. It may write over six more bytes before those. */
#define CRUMB_TOKEN_HEADER_BYTES (4 + 2 + CRUMB_SHORT_TOKEN_BYTES + 4)

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "tokens and headers are put together in registers");

/* Writes a type and length that end at `end`, adds them to `*sum`, and returns their start. */
static CRUMB_INLINE uint8_t *crumb_prepend_header(uint8_t *end, uint8_t type, size_t length,
                                                  uint64_t *sum)
{
    if (length < 253) {
        const uint16_t header = (uint16_t)(type | length << 8);
        crumb_store16(end - 2, header);
        *sum += header;
        return end - 2;
    }
    const uint32_t header = type | 253U << 8 | (uint32_t)__builtin_bswap16((uint16_t)length) << 16;
    memcpy(end - 4, &header, sizeof(header));
    *sum += header;
    return end - 4;
}

/* Makes the `size` bytes at `payload` an LpPacket with a token of 1 to CRUMB_SHORT_TOKEN_BYTES,
 * which are the first bytes of `token` as it lies in memory. Returns the packet's start. `*sum` is
 * the Internet checksum of the payload and becomes that of the packet, unless it is 0. */
static CRUMB_INLINE uint8_t *crumb_prepend_token(uint8_t *payload, size_t size, uint64_t token,
                                                 size_t token_size, uint16_t *sum)
{
    uint64_t total = *sum;
    uint8_t *at = crumb_prepend_header(payload, CRUMB_LP_FRAGMENT, size, &total);
    token <<= 64 - 8 * token_size;
    memcpy(at - sizeof(token), &token, sizeof(token));
    at -= token_size;
    total += (token >> 32) + (uint32_t)token;
    /* RFC 1071, section 2: a sum of bytes that start at an odd offset has its halves swapped. */
    total <<= token_size % 2 * 8;
    at = crumb_prepend_header(at, CRUMB_LP_TOKEN, token_size, &total);
    at = crumb_prepend_header(at, CRUMB_LP_PACKET, (size_t)(payload - at) + size, &total);
    *sum = *sum != 0 ? crumb_fold(total) : 0;
    return at;
}
