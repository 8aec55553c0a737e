/* Where each object is on the disk, by the hash of its key. An entry takes 12 bytes and has no
 * name.
 *
 * The index is split into shards of open addressing. Each is rebuilt on its own when it is 85%
 * full, to be 70% full, so memory follows the number of objects whatever their size. Entries of a
 * dropped segment are dead at once, and a rebuild leaves them out.
 *
 * One thread at a time may change the index or call crumb_index_find. */
#pragma once

#include <crumb/base/base.h>

#define CRUMB_INDEX_ENTRY_BYTES 12
#define CRUMB_MAX_SEGMENT_BYTES (UINT64_C(1) << 33)

struct crumb_place {
    uint16_t segment;    /* its ordinal: these count up in memory, and wrap round */
    uint32_t size_bytes; /* of the record, rounded up; 0 for no place */
    uint64_t offset;
};

struct crumb_shard {
    uint32_t *keys;   /* the hash's high half; 0 in a free slot */
    uint64_t *places; /* packed, with more bits of the hash; 0 once removed */
    uint32_t slots, used;
    uint32_t version; /* odd during a rebuild */
};

struct crumb_index {
    struct crumb_shard *shards;
    uint32_t shard_count; /* a power of two */
    uint32_t most_slots;  /* of a shard */
    uint32_t window;      /* the segments that are alive: the first, and above it their number */
    uint64_t bytes;       /* in use */
    void *mapping;
    size_t mapping_bytes;
};

/* Reserves addresses, but no memory. False if the system refuses. */
bool crumb_index_open(struct crumb_index *index, uint64_t most_objects, uint32_t shard_count);
void crumb_index_close(struct crumb_index *index);

void crumb_index_set_window(struct crumb_index *index, uint16_t first, uint16_t count);

/* For any thread, with no lock. It says yes if a rebuild gets in its way. */
bool crumb_index_may_have(const struct crumb_index *index, uint64_t hash);

struct crumb_place crumb_index_find(const struct crumb_index *index, uint64_t hash);
/* Adds, replaces, or with no place removes. False if there is no room. */
bool crumb_index_set(struct crumb_index *index, uint64_t hash, struct crumb_place place);
