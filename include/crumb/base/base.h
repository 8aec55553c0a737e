/* Units of time, byte ranges, and the few compiler attributes that Crumb uses. */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __SSE4_1__
#include <smmintrin.h>
#endif

#define CRUMB_INLINE inline __attribute__((always_inline))
#define CRUMB_COLD __attribute__((cold, noinline))
#define CRUMB_ALIGNED __attribute__((aligned(64)))
/* At the default of 0.9, what follows twenty checks would count as rare and get no registers. */
#define CRUMB_LIKELY(condition) __builtin_expect_with_probability(!!(condition), 1, 0.99)
#define CRUMB_UNLIKELY(condition) __builtin_expect_with_probability(!!(condition), 0, 0.99)
#define CRUMB_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define CRUMB_MIN(a, b) ((a) < (b) ? (a) : (b))
#define CRUMB_MAX(a, b) ((a) > (b) ? (a) : (b))

/* For a value that one thread writes and others read, where no other memory depends on it. */
#define CRUMB_PEEK(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define CRUMB_POKE(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELAXED)

/* Every time is in nanoseconds on a monotonic clock, real or virtual, that the caller supplies. */
#define CRUMB_US UINT64_C(1000)
#define CRUMB_MS UINT64_C(1000000)
#define CRUMB_SECOND UINT64_C(1000000000)
#define CRUMB_NEVER UINT64_MAX

/* Bytes that somebody else owns. An optional range is absent when `at` is NULL. */
struct crumb_bytes {
    const uint8_t *at;
    size_t size;
};

static inline struct crumb_bytes crumb_text_bytes(const char *text)
{
    return (struct crumb_bytes){(const uint8_t *)text, strlen(text)};
}

typedef uint64_t crumb_block __attribute__((vector_size(16)));

static CRUMB_INLINE crumb_block crumb_load_block(const void *at)
{
    crumb_block block;
    memcpy(&block, at, sizeof(block));
    return block;
}

static CRUMB_INLINE bool crumb_block_is_zero(crumb_block block)
{
#ifdef __SSE4_1__
    return _mm_testz_si128((__m128i)block, (__m128i)block);
#else
    return (block[0] | block[1]) == 0;
#endif
}

/* Names are short, so a few vector compares in line beat a call. */
static CRUMB_INLINE bool crumb_same(const uint8_t *a, const uint8_t *b, size_t size)
{
    const size_t step = sizeof(crumb_block);
    if (CRUMB_UNLIKELY(size < step))
        return size == 0 || memcmp(a, b, size) == 0;
    size -= step;
    crumb_block differences = (crumb_load_block(a) ^ crumb_load_block(b)) |
                              (crumb_load_block(a + size) ^ crumb_load_block(b + size));
    for (size_t at = step; CRUMB_UNLIKELY(at < size); at += step)
        differences |= crumb_load_block(a + at) ^ crumb_load_block(b + at);
    return crumb_block_is_zero(differences);
}

static CRUMB_INLINE bool crumb_bytes_start_with(struct crumb_bytes whole, struct crumb_bytes start)
{
    return whole.size >= start.size && crumb_same(whole.at, start.at, start.size);
}

static CRUMB_INLINE bool crumb_bytes_equal(struct crumb_bytes a, struct crumb_bytes b)
{
    return a.size == b.size && crumb_bytes_start_with(a, b);
}
