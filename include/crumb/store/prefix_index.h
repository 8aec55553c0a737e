/* Lets a CanBePrefix Interest find a stored object with a longer name. By the naming conventions
 * the useful prefixes of a name are those without its version and without its first segment's
 * number. For each, the index keeps the hash of the whole name that was stored last.
 *
 * An entry is one word, so any thread reads and writes with no lock. It is only a lead: a later
 * prefix may take its place, and whoever follows it checks the object's name. */
#pragma once

#include <crumb/base/hash.h>
#include <crumb/base/memory/mapping.h>
#include <crumb/wire/packet.h>

struct crumb_prefix_index {
    uint64_t *hashes;
    uint32_t count;
};

/* For a store of this size. */
void crumb_prefix_index_place(struct crumb_prefix_index *index, uint64_t store_bytes,
                              struct crumb_memory *memory);

static inline uint64_t *crumb_prefix_entry(const struct crumb_prefix_index *index,
                                           uint64_t prefix_hash)
{
    return &index->hashes[crumb_hash_spread(prefix_hash, index->count)];
}

static CRUMB_INLINE bool crumb_prefix_index_may_want(const struct crumb_packet *data)
{
    return data->data.last_type == CRUMB_TLV_SEGMENT || data->data.last_type == CRUMB_TLV_VERSION;
}

/* For Data that has just been stored under `hash`. */
void crumb_prefix_index_add(const struct crumb_prefix_index *index,
                            const struct crumb_hash_key *key, struct crumb_bytes name,
                            uint64_t hash);
