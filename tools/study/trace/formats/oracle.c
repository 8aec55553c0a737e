#include "oracle.h"

#include <endian.h>

#define MOST_ORACLE_REQUESTS (INT64_C(1) << 40)

static uint64_t little_endian(const uint8_t *at)
{
    uint64_t value;
    memcpy(&value, at, sizeof(value));
    return le64toh(value);
}

struct crumb_oracle_record crumb_oracle_record_at(const uint8_t *at)
{
    return (struct crumb_oracle_record){(uint32_t)little_endian(at), little_endian(at + 4),
                                        (uint32_t)little_endian(at + 12)};
}

/* The format has no magic number. But its last field is small, or one of the marks for "never",
 * which eight bytes of text in any encoding are not. */
bool crumb_looks_like_oracle(struct crumb_bytes head)
{
    size_t records = head.size / CRUMB_ORACLE_RECORD_BYTES, likely = 0;
    for (size_t i = 0; i < records; i++) {
        const uint8_t *at = head.at + i * CRUMB_ORACLE_RECORD_BYTES;
        int64_t next = (int64_t)little_endian(at + 16);
        bool utf32 = next >> 32 >= '\t' && next >> 32 <= 0xff && (uint32_t)next <= 0xffff;
        bool zeros = (little_endian(at) | little_endian(at + 8) | (uint64_t)next) == 0;
        likely +=
            next == INT64_MAX || (next >= -2 && next < MOST_ORACLE_REQUESTS && !utf32 && !zeros);
    }
    return likely > records / 2;
}
