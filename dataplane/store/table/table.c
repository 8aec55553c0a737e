#include <crumb/base/memory/prefetch.h>
#include <crumb/store/table.h>

/* A hand prefetches the buckets of the slots that it will meet this many groups of 64 later. */
#define GROUPS_AHEAD 6
/* It touches this many pages at once, before it prefetches from them. */
#define PAGES_AT_ONCE 16
#define PAGE_GROUPS 4

uint32_t crumb_table_slots(const struct crumb_table *table, uint32_t planes)
{
    /* Buckets after the last home take its overflow, so that no probe wraps round. */
    return ((table->homes * planes + CRUMB_MAX_DISTANCE + 1) * CRUMB_BUCKET_SLOTS + 63) / 64 * 64;
}

void crumb_table_place_planes(struct crumb_table *table, uint32_t counters, uint32_t planes,
                              uint32_t most_planes, struct crumb_memory *memory)
{
    table->homes = (uint32_t)((uint64_t)counters * 3 / 2 / CRUMB_BUCKET_SLOTS + 1);
    table->shape = (union crumb_table_shape){{planes - 1, planes * table->homes}};
    table->slot_count = crumb_table_slots(table, planes);
    const size_t slots = crumb_table_slots(table, most_planes),
                 buckets = slots / CRUMB_BUCKET_SLOTS;
    table->buckets = crumb_memory_take(memory, buckets, sizeof(*table->buckets));
    table->passing = crumb_memory_take(memory, buckets, sizeof(*table->passing));
    table->bits = crumb_memory_take(memory, slots / 64, sizeof(*table->bits));
}

void crumb_table_place(struct crumb_table *table, uint32_t counters, struct crumb_memory *memory)
{
    crumb_table_place_planes(table, counters, 1, 1, memory);
}

static uint64_t bit_of(uint32_t slot)
{
    return UINT64_C(1) << slot % 64;
}

static void count_passing(struct crumb_table *table, uint32_t number, uint32_t distance, int change)
{
    for (uint32_t passed = number - distance; passed < number; passed++)
        CRUMB_POKE(table->passing[passed], (uint8_t)(table->passing[passed] + change));
}

static CRUMB_INLINE uint32_t add_from(struct crumb_table *table, uint32_t number, uint32_t tag)
{
    for (uint32_t distance = 0; distance <= CRUMB_MAX_DISTANCE; distance++, number++) {
        struct crumb_bucket *bucket = &table->buckets[number];
        unsigned free_slots = crumb_bucket_match(bucket, 0);
        if (free_slots == 0)
            continue;
        uint32_t position = (uint32_t)__builtin_ctz(free_slots);
        uint32_t slot = number * CRUMB_BUCKET_SLOTS + position;
        count_passing(table, number, distance, 1);
        CRUMB_POKE(bucket->words[position], 0);
        CRUMB_POKE(bucket->marks[position], crumb_mark((uint64_t)tag << 32, distance));
        table->bits[slot / 64].used |= bit_of(slot);
        return slot;
    }
    return CRUMB_NO_SLOT;
}

uint32_t crumb_table_add(struct crumb_table *table, uint64_t hash)
{
    return add_from(table, crumb_table_home_number(table, hash), crumb_tag(hash));
}

void crumb_table_remove(struct crumb_table *table, uint32_t slot)
{
    uint32_t number = slot / CRUMB_BUCKET_SLOTS;
    uint32_t *mark = &table->buckets[number].marks[slot % CRUMB_BUCKET_SLOTS];
    count_passing(table, number, (*mark >> CRUMB_TAG_BITS) - 1, -1);
    CRUMB_POKE(*mark, 0);
    table->bits[slot / 64].used &= ~bit_of(slot);
}

void crumb_table_fill(struct crumb_table *table, uint32_t slot, uint32_t chunk)
{
    struct crumb_bucket *bucket = &table->buckets[slot / CRUMB_BUCKET_SLOTS];
    __atomic_store_n(&bucket->chunks[slot % CRUMB_BUCKET_SLOTS], chunk, __ATOMIC_RELEASE);
    uint64_t *filled = &table->bits[slot / 64].filled;
    CRUMB_POKE(*filled, chunk != 0 ? *filled | bit_of(slot) : *filled & ~bit_of(slot));
}

void crumb_table_double(struct crumb_table *table)
{
    const union crumb_table_shape doubled = {
        {2 * table->shape.plane_mask + 1, table->shape.homes_end}};
    CRUMB_POKE(table->slot_count, crumb_table_slots(table, doubled.plane_mask + 1));
    CRUMB_POKE(table->shape.whole, doubled.whole);
}

void crumb_table_split(struct crumb_table *table,
                       void (*moved)(void *context, uint32_t from, uint32_t to), void *context)
{
    const uint32_t new_bit = (table->shape.plane_mask + 1) / 2;
    const uint32_t twin = table->shape.homes_end, home = twin - new_bit * table->homes;
    const union crumb_table_shape split = {{table->shape.plane_mask, twin + 1}};
    CRUMB_POKE(table->shape.whole, split.whole);
    for (uint32_t distance = 0, passed = 1; passed != 0 && distance <= CRUMB_MAX_DISTANCE;
         distance++) {
        passed = table->passing[home + distance];
        const uint32_t first = (home + distance) * CRUMB_BUCKET_SLOTS;
        for (uint32_t from = first; from < first + CRUMB_BUCKET_SLOTS; from++) {
            const uint32_t mark = crumb_slot_bucket(table, from)->marks[from % CRUMB_BUCKET_SLOTS];
            if (mark >> CRUMB_TAG_BITS != distance + 1 || crumb_tag_plane(mark, new_bit) == 0)
                continue;
            const uint32_t to = add_from(table, twin, mark & CRUMB_TAG_MASK);
            if (to != CRUMB_NO_SLOT) {
                CRUMB_POKE(*crumb_slot_word(table, to), CRUMB_PEEK(*crumb_slot_word(table, from)));
                crumb_table_fill(table, to, crumb_slot_chunk(table, from));
            }
            moved(context, from, to);
            crumb_table_fill(table, from, 0);
            crumb_table_remove(table, from);
        }
    }
}

static CRUMB_INLINE uint64_t wanted_in(const struct crumb_table *table, uint32_t group, bool filled)
{
    const struct crumb_slot_bits *bits = &table->bits[group];
    return filled ? bits->filled : bits->used & ~bits->filled;
}

static CRUMB_INLINE void prefetch_group(const struct crumb_table *table, uint32_t group,
                                        bool filled)
{
    const uint32_t span = PAGES_AT_ONCE * PAGE_GROUPS;
    if (CRUMB_UNLIKELY(group % span == 0) && (group + span + 1) * 64 <= table->slot_count) {
#pragma GCC unroll 16
        for (uint32_t page = 1; page <= PAGES_AT_ONCE; page++)
            crumb_touch(crumb_slot_bucket(table, (group + page * PAGE_GROUPS) * 64));
    }
    /* A bit for each bucket that has a wanted slot. */
    uint64_t buckets = wanted_in(table, group, filled);
    buckets |= buckets >> 2;
    buckets = (buckets | buckets >> 1) & UINT64_C(0x1111111111111111);
    for (; buckets != 0; buckets &= buckets - 1)
        __builtin_prefetch(
            crumb_slot_bucket(table, group * 64 + (uint32_t)__builtin_ctzll(buckets)));
    __builtin_prefetch(&table->bits[group] + 16);
    __builtin_prefetch(&table->passing[group * (64 / CRUMB_BUCKET_SLOTS)]);
}

unsigned crumb_table_next_slots(const struct crumb_table *table, bool filled, uint32_t *hand,
                                unsigned count, uint32_t *slots)
{
    const uint32_t groups = table->slot_count / 64;
    const uint64_t ahead = UINT64_MAX << *hand % 64;
    uint32_t group = *hand / 64;
    uint64_t window = ahead;
    unsigned found = 0;
    /* The hand's own group comes twice: first what is ahead of the hand, last what is behind. */
    for (uint32_t turn = 0; turn <= groups; turn++) {
        if (window == UINT64_MAX && group + GROUPS_AHEAD < groups)
            prefetch_group(table, group + GROUPS_AHEAD, filled);
        for (uint64_t wanted = wanted_in(table, group, filled) & window; wanted != 0;
             wanted &= wanted - 1) {
            const uint32_t slot = slots[found] = group * 64 + (uint32_t)__builtin_ctzll(wanted);
            if (++found == count) {
                *hand = slot + 1 < table->slot_count ? slot + 1 : 0;
                return found;
            }
        }
        group = group + 1 < groups ? group + 1 : 0;
        window = turn + 1 < groups ? UINT64_MAX : ~ahead;
    }
    return found;
}
