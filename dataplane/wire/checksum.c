#include <crumb/wire/checksum.h>

typedef uint32_t lanes __attribute__((vector_size(16)));

#ifdef __x86_64__
/* From this size on, wider vectors repay the call. */
#define WIDE_FROM_BYTES 256
#define WIDE_STEP_BYTES 64

/* The sum of a whole number of steps. */
__attribute__((target("avx2"))) static uint64_t sum_widely(const uint8_t *at, const uint8_t *end)
{
    typedef uint32_t wide __attribute__((vector_size(32), aligned(1), may_alias));
    wide all = {0}, high = {0};
    for (; at < end; at += WIDE_STEP_BYTES) {
        const wide first = *(const wide *)at, second = *(const wide *)(at + sizeof(wide));
        all += first + second;
        high += (first >> 16) + (second >> 16);
    }
    const wide halves = all - (high << 16) + high;
    uint64_t sum = 0;
    for (unsigned i = 0; i < sizeof(wide) / sizeof(uint32_t); i++)
        sum += halves[i];
    return sum;
}
#endif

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
    const uint8_t *at = bytes.at, *end = at + even - rest;
#ifdef __x86_64__
    if (even >= WIDE_FROM_BYTES && __builtin_cpu_supports("avx2")) {
        at += even - even % WIDE_STEP_BYTES;
        sum += sum_widely(bytes.at, at);
    }
#endif
    for (; at < end; at += sizeof(lanes)) {
        const lanes words = (lanes)crumb_load_block(at);
        all += words;
        high += words >> 16;
    }
    /* `all` has wrapped round, but less the high halves it is the exact sum of the low ones. */
    const crumb_block halves = (crumb_block)(all - (high << 16) + high);
    return crumb_fold(sum + (halves[0] >> 32) + (uint32_t)halves[0] + (halves[1] >> 32) +
                      (uint32_t)halves[1]);
}
