/* Vector code. The program is built for any processor that DPDK runs on. A hot loop is an inline
 * function that is compiled a second time, inside a CRUMB_AVX2 one, for processors with AVX2. */
#pragma once

#include <crumb/base/base.h>

#ifdef __x86_64__
#define CRUMB_AVX2 __attribute__((target("avx2,bmi,bmi2,movbe"), noinline))
#else
#define CRUMB_AVX2
#endif

/* Whether to call the CRUMB_AVX2 functions: the processor has what they need, and DPDK's
 * --force-max-simd-bitwidth does not forbid them. Asked when a router is made. */
bool crumb_has_avx2(void);

static CRUMB_INLINE void crumb_copy_half_line(uint8_t *to, const uint8_t *from)
{
    typedef uint8_t half __attribute__((vector_size(32), aligned(1), may_alias));
    *(half *)to = *(const half *)from;
}

static CRUMB_INLINE void crumb_copy_line(uint8_t *to, const uint8_t *from)
{
    crumb_copy_half_line(to, from);
    crumb_copy_half_line(to + 32, from + 32);
}

/* memcpy, without a call for a small packet. */
static CRUMB_INLINE void crumb_copy(uint8_t *to, const uint8_t *from, size_t size)
{
    if (CRUMB_UNLIKELY(size - 64 > 256 - 64)) {
        if (size - 32 > 32) {
            memcpy(to, from, size);
            return;
        }
        crumb_copy_half_line(to, from);
        crumb_copy_half_line(to + size - 32, from + size - 32);
        return;
    }
    crumb_copy_line(to, from);
    if (size > 128) {
        crumb_copy_line(to + 64, from + 64);
        if (size > 192)
            crumb_copy_line(to + 128, from + 128);
    }
    crumb_copy_line(to + size - 64, from + size - 64);
}
