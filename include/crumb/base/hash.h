/* The keyed hash of names. Its low half picks the owner and the bucket, and its high half is the
 * tag. The key is drawn at start, so nobody can choose names that collide. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/random.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

struct crumb_hash_key {
    uint64_t secret[XXH3_SECRET_DEFAULT_SIZE / 8];
};

static inline void crumb_hash_key_draw(struct crumb_hash_key *key, struct crumb_random *random)
{
    for (size_t i = 0; i < CRUMB_LENGTH(key->secret); i++)
        key->secret[i] = crumb_random_next(random);
}

static CRUMB_INLINE uint64_t crumb_hash(const struct crumb_hash_key *key, struct crumb_bytes name)
{
    return XXH3_64bits_withSecret(name.at, name.size, key->secret, sizeof(key->secret));
}

/* Takes the top of the low half. Buckets take the bottom: see crumb_hash_spread. */
static CRUMB_INLINE unsigned crumb_hash_owner(uint64_t hash, unsigned workers)
{
    return (unsigned)((uint64_t)(uint32_t)hash * workers >> 32);
}

/* 0 .. count - 1, and uniform among the names of any one owner. */
static CRUMB_INLINE uint32_t crumb_hash_spread(uint64_t hash, uint32_t count)
{
    return (uint32_t)((uint64_t)__builtin_bswap32((uint32_t)hash) * count >> 32);
}
