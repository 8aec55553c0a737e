#include "records.h"
#include "tools/study/input/row.h"

#include <ctype.h>
#include <endian.h>

#define MOST_ORACLE_REQUESTS (INT64_C(1) << 40)

/* Some servers leave quotes in a URL as they are, so the request ends at the quote before the
 * status. */
static const uint8_t *request_end(const uint8_t *at, const uint8_t *end)
{
    for (; end - at >= 3; at++) {
        if (*at == '\\')
            at++;
        else if (at[0] == '"' && at[1] == ' ' && (isdigit(at[2]) || at[2] == '-'))
            return at;
    }
    return NULL;
}

bool crumb_split_log_line(struct crumb_bytes line, struct crumb_bytes *time,
                          struct crumb_bytes *url)
{
    const uint8_t *end = line.at + line.size;
    const uint8_t *close = memmem(line.at, line.size, "] \"", 3);
    const uint8_t *open = close != NULL ? memrchr(line.at, '[', (size_t)(close - line.at)) : NULL;
    const uint8_t *stop = open != NULL ? request_end(close + 3, end) : NULL;
    if (stop == NULL)
        return false;
    *time = crumb_span(open + 1, close);
    const uint8_t *at = close + 3;
    while (isupper(*at) || (*at == '-' && at > close + 3)) /* the method */
        at++;
    if (at == close + 3 || *at != ' ')
        return false;
    *url = crumb_trim(crumb_span(at, stop));
    const uint8_t *space = memrchr(at, ' ', (size_t)(url->at + url->size - at));
    if (space != NULL && stop - space > 5 && memcmp(space, " HTTP/", 6) == 0)
        *url = crumb_trim(crumb_span(at, space));
    return url->size > 0;
}

static uint64_t little_endian(const uint8_t *at)
{
    uint64_t value;
    memcpy(&value, at, sizeof(value));
    return le64toh(value);
}

struct crumb_oracle_record crumb_oracle_record_at(const uint8_t *at)
{
    return (struct crumb_oracle_record){(uint32_t)little_endian(at), little_endian(at + 4)};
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
