/* Units of time, byte ranges, and the few compiler attributes that Crumb uses. */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define CRUMB_INLINE inline __attribute__((always_inline))
#define CRUMB_COLD __attribute__((cold, noinline))
#define CRUMB_ALIGNED __attribute__((aligned(64)))
#define CRUMB_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define CRUMB_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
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

/* Names are short, so a few vector compares in line beat a call. */
static CRUMB_INLINE bool crumb_same(const uint8_t *a, const uint8_t *b, size_t size)
{
    typedef uint64_t block __attribute__((vector_size(16), aligned(1), may_alias));
    if (size < sizeof(block))
        return size == 0 || memcmp(a, b, size) == 0;
    size -= sizeof(block);
    block differences = (*(const block *)a ^ *(const block *)b) |
                        (*(const block *)(a + size) ^ *(const block *)(b + size));
    for (size_t at = sizeof(block); at < size; at += sizeof(block))
        differences |= *(const block *)(a + at) ^ *(const block *)(b + at);
    return (differences[0] | differences[1]) == 0;
}

static CRUMB_INLINE bool crumb_bytes_start_with(struct crumb_bytes whole, struct crumb_bytes start)
{
    return whole.size >= start.size && crumb_same(whole.at, start.at, start.size);
}

static CRUMB_INLINE bool crumb_bytes_equal(struct crumb_bytes a, struct crumb_bytes b)
{
    return a.size == b.size && crumb_bytes_start_with(a, b);
}
