#include <crumb/wire/checksum.h>

typedef uint32_t lanes __attribute__((vector_size(16)));

uint16_t crumb_checksum(struct crumb_bytes bytes)
{
    /* A window that lets the last n bytes of a block through starts at byte n. */
    static const uint64_t windows[4] = {0, 0, UINT64_MAX, UINT64_MAX};
    const size_t even = bytes.size & ~(size_t)1;
    uint64_t sum = even < bytes.size ? crumb_load16((const uint8_t[]){bytes.at[even], 0}) : 0;
    if (CRUMB_UNLIKELY(even < sizeof(lanes))) {
        for (size_t done = 0; done < even; done += 2)
            sum += crumb_load16(bytes.at + done);
        return crumb_fold(sum);
    }
    const size_t rest = even % sizeof(lanes);
    lanes all = (lanes)(crumb_load_block(bytes.at + even - sizeof(lanes)) &
                        crumb_load_block((const uint8_t *)windows + rest));
    lanes high = all >> 16;
    for (const uint8_t *at = bytes.at, *end = at + even - rest; at < end; at += sizeof(lanes)) {
        const lanes words = (lanes)crumb_load_block(at);
        all += words;
        high += words >> 16;
    }
    /* `all` has wrapped round, but less the high halves it is the exact sum of the low ones. */
    const crumb_block halves = (crumb_block)(all - (high << 16) + high);
    return crumb_fold(sum + (halves[0] >> 32) + (uint32_t)halves[0] + (halves[1] >> 32) +
                      (uint32_t)halves[1]);
}
