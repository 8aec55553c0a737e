/* The Internet checksum (RFC 1071). Sums are of words as they lie in memory, so none needs a byte
 * swap, and they are kept in 64 bits until they are folded. */
#pragma once

#include <crumb/base/base.h>

static CRUMB_INLINE uint16_t crumb_load16(const void *at)
{
    uint16_t value;
    memcpy(&value, at, sizeof(value));
    return value;
}

static CRUMB_INLINE uint32_t crumb_load32(const void *at)
{
    uint32_t value;
    memcpy(&value, at, sizeof(value));
    return value;
}

static CRUMB_INLINE uint64_t crumb_load64(const void *at)
{
    uint64_t value;
    memcpy(&value, at, sizeof(value));
    return value;
}

static CRUMB_INLINE void crumb_store16(void *at, uint16_t value)
{
    memcpy(at, &value, sizeof(value));
}

/* For a sum below 2^32. The result is 0 only if the sum is. */
static CRUMB_INLINE uint16_t crumb_fold32(uint32_t sum)
{
    return (uint16_t)((sum + (sum >> 16 | sum << 16)) >> 16);
}

static CRUMB_INLINE uint16_t crumb_fold(uint64_t sum)
{
    return crumb_fold32((uint32_t)((sum + (sum >> 32 | sum << 32)) >> 32));
}

/* The folded sum of at most 256 KiB, not inverted. */
uint16_t crumb_checksum(struct crumb_bytes bytes);

/* The field for a datagram whose sum, not yet folded, is below 2^31. It is never 0, which means
 * "none" (RFC 768): to subtract from a multiple of 0xffff is to invert, but leaves more than 0. */
static CRUMB_INLINE uint16_t crumb_udp_checksum(uint32_t sum)
{
    return crumb_fold32(UINT32_MAX - sum);
}
