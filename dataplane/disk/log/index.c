#include "index.h"
#include "dataplane/disk/files/format.h"

#include <stdlib.h>
#include <sys/mman.h>

#define LEAST_SLOTS 64
#define MOST_PERCENT 85
#define REBUILT_PERCENT 70

/* A packed place, from its lowest bit: size, offset, segment, and bits 12 to 23 of the hash. Bits 0
 * to 11 of the hash choose the shard. */
#define SIZE_UNIT_BYTES 64
#define OFFSET_SHIFT 8
#define OFFSET_BITS 28
#define SEGMENT_SHIFT 36
#define CHECK_SHIFT 52

static_assert(CRUMB_MAX_RECORD_BYTES <= UINT8_MAX * SIZE_UNIT_BYTES, "any size fits");
static_assert(CRUMB_MAX_SEGMENT_BYTES / CRUMB_RECORD_UNIT_BYTES == 1 << OFFSET_BITS, "any offset");

static uint32_t key_of(uint64_t hash)
{
    return CRUMB_MAX((uint32_t)(hash >> 32), 1);
}

static uint64_t check_of(uint64_t hash)
{
    return hash >> 12 << CHECK_SHIFT;
}

static uint64_t pack(uint64_t hash, struct crumb_place place)
{
    if (place.size_bytes == 0)
        return 0;
    return (place.size_bytes + SIZE_UNIT_BYTES - 1) / SIZE_UNIT_BYTES |
           place.offset / CRUMB_RECORD_UNIT_BYTES << OFFSET_SHIFT |
           (uint64_t)place.segment << SEGMENT_SHIFT | check_of(hash);
}

static struct crumb_place unpack(uint64_t packed)
{
    return (struct crumb_place){
        .segment = (uint16_t)(packed >> SEGMENT_SHIFT),
        .size_bytes = (uint8_t)packed * SIZE_UNIT_BYTES,
        .offset = (packed >> OFFSET_SHIFT & ((1 << OFFSET_BITS) - 1)) * CRUMB_RECORD_UNIT_BYTES,
    };
}

static bool is_alive(const struct crumb_index *index, uint64_t packed)
{
    uint32_t window = CRUMB_PEEK(index->window);
    return packed != 0 && (uint16_t)(unpack(packed).segment - window) < window >> 16;
}

void crumb_index_set_window(struct crumb_index *index, uint16_t first, uint16_t count)
{
    CRUMB_POKE(index->window, first | (uint32_t)count << 16);
}

bool crumb_index_open(struct crumb_index *index, uint64_t most_objects, uint32_t shard_count)
{
    /* Twice a shard's share is far more than chance gives it. */
    uint64_t slots = crumb_round_up(2 * most_objects / shard_count + 1024, 1024);
    *index = (struct crumb_index){
        .shard_count = shard_count,
        .most_slots = (uint32_t)CRUMB_MIN(slots, UINT64_C(1) << 31),
        .bytes = (uint64_t)shard_count * LEAST_SLOTS * CRUMB_INDEX_ENTRY_BYTES,
        .shards = calloc(shard_count, sizeof(*index->shards)),
    };
    size_t shard_bytes = (size_t)index->most_slots * CRUMB_INDEX_ENTRY_BYTES;
    index->mapping_bytes = shard_bytes * shard_count;
    uint8_t *base = mmap(NULL, index->mapping_bytes, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    index->mapping = base != MAP_FAILED ? base : NULL;
    if (index->mapping == NULL || index->shards == NULL)
        return false;
    madvise(base, index->mapping_bytes, MADV_NOHUGEPAGE); /* shards use only their start */
    for (uint32_t i = 0; i < shard_count; i++) {
        uint64_t *places = (uint64_t *)(base + i * shard_bytes);
        index->shards[i] = (struct crumb_shard){(uint32_t *)(places + index->most_slots), places,
                                                .slots = LEAST_SLOTS};
    }
    return true;
}

void crumb_index_close(struct crumb_index *index)
{
    if (index->mapping != NULL)
        munmap(index->mapping, index->mapping_bytes);
    free(index->shards);
    *index = (struct crumb_index){0};
}

static struct crumb_shard *shard_of(const struct crumb_index *index, uint64_t hash)
{
    return &index->shards[hash & (index->shard_count - 1)];
}

static uint32_t home_of(uint32_t key, uint32_t slots)
{
    return (uint32_t)((uint64_t)key * slots >> 32);
}

/* The slot that has the hash, alive or not, or else the free one where it would go. */
static uint32_t probe(const struct crumb_shard *shard, uint64_t hash)
{
    const uint32_t key = key_of(hash), slots = CRUMB_PEEK(shard->slots);
    uint32_t slot = home_of(key, slots);
    /* Only a reader that meets a rebuild can go all the way round. */
    for (uint32_t step = 0; step < slots; step++) {
        uint32_t seen = CRUMB_PEEK(shard->keys[slot]);
        if (seen == 0 ||
            (seen == key && (CRUMB_PEEK(shard->places[slot]) ^ check_of(hash)) >> CHECK_SHIFT == 0))
            break;
        slot = slot + 1 < slots ? slot + 1 : 0;
    }
    return slot;
}

/* The packed place if it is alive, or 0. */
static uint64_t look_up(const struct crumb_index *index, uint64_t hash)
{
    const struct crumb_shard *shard = shard_of(index, hash);
    uint32_t slot = probe(shard, hash);
    uint64_t packed = CRUMB_PEEK(shard->keys[slot]) != 0 ? CRUMB_PEEK(shard->places[slot]) : 0;
    return is_alive(index, packed) ? packed : 0;
}

bool crumb_index_may_have(const struct crumb_index *index, uint64_t hash)
{
    const struct crumb_shard *shard = shard_of(index, hash);
    uint32_t version = __atomic_load_n(&shard->version, __ATOMIC_ACQUIRE);
    if (version % 2 != 0 || look_up(index, hash) != 0)
        return true;
    /* With the fence in rebuild: if this saw any of its stores, it sees the new version. */
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return CRUMB_PEEK(shard->version) != version;
}

struct crumb_place crumb_index_find(const struct crumb_index *index, uint64_t hash)
{
    return unpack(look_up(index, hash));
}

static void refill(struct crumb_shard *shard, uint32_t slots, const uint32_t *keys,
                   const uint64_t *places, uint32_t count)
{
    CRUMB_POKE(shard->version, shard->version + 1);
    __atomic_thread_fence(__ATOMIC_RELEASE);
    for (uint32_t slot = 0; slot < slots; slot++)
        CRUMB_POKE(shard->keys[slot], 0);
    CRUMB_POKE(shard->slots, slots);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t slot = home_of(keys[i], slots);
        while (shard->keys[slot] != 0)
            slot = slot + 1 < slots ? slot + 1 : 0;
        CRUMB_POKE(shard->keys[slot], keys[i]);
        CRUMB_POKE(shard->places[slot], places[i]);
    }
    shard->used = count;
    __atomic_store_n(&shard->version, shard->version + 1, __ATOMIC_RELEASE);
}

static bool is_crowded(const struct crumb_shard *shard)
{
    return (uint64_t)shard->used * 100 >= (uint64_t)shard->slots * MOST_PERCENT;
}

static void rebuild(struct crumb_index *index, struct crumb_shard *shard)
{
    uint64_t *places = malloc((size_t)shard->used * CRUMB_INDEX_ENTRY_BYTES);
    if (places == NULL)
        return;
    uint32_t *keys = (uint32_t *)(places + shard->used);
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < shard->slots; slot++) {
        if (shard->keys[slot] != 0 && is_alive(index, shard->places[slot])) {
            keys[count] = shard->keys[slot];
            places[count++] = shard->places[slot];
        }
    }
    uint64_t wanted = CRUMB_MAX((uint64_t)count * 100 / REBUILT_PERCENT, LEAST_SLOTS);
    uint32_t slots = (uint32_t)CRUMB_MIN(wanted, index->most_slots);
    CRUMB_POKE(index->bytes,
               index->bytes + ((uint64_t)slots - shard->slots) * CRUMB_INDEX_ENTRY_BYTES);
    refill(shard, slots, keys, places, count);
    free(places);
}

bool crumb_index_set(struct crumb_index *index, uint64_t hash, struct crumb_place place)
{
    struct crumb_shard *shard = shard_of(index, hash);
    uint32_t slot = probe(shard, hash);
    if (shard->keys[slot] == 0) {
        if (place.size_bytes == 0)
            return true;
        if (is_crowded(shard)) {
            rebuild(index, shard);
            if (is_crowded(shard))
                return false;
            slot = probe(shard, hash);
        }
        shard->used++;
    }
    CRUMB_POKE(shard->places[slot], pack(hash, place));
    CRUMB_POKE(shard->keys[slot], key_of(hash));
    return true;
}
