#include <crumb/store/table.h>

void crumb_table_place(struct crumb_table *table, uint32_t counters, struct crumb_memory *memory)
{
    table->homes = (uint32_t)((uint64_t)counters * 3 / 2 / CRUMB_BUCKET_SLOTS + 1);
    /* Buckets after the last home take its overflow, so that no probe wraps round. */
    table->slot_count =
        ((table->homes + CRUMB_MAX_DISTANCE + 1) * CRUMB_BUCKET_SLOTS + 63) / 64 * 64;
    size_t buckets = table->slot_count / CRUMB_BUCKET_SLOTS;
    table->buckets = crumb_memory_take(memory, buckets, sizeof(*table->buckets));
    table->passing = crumb_memory_take(memory, buckets, sizeof(*table->passing));
    table->bits = crumb_memory_take(memory, table->slot_count / 64, sizeof(*table->bits));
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

uint32_t crumb_table_add(struct crumb_table *table, uint64_t hash)
{
    uint32_t number = crumb_hash_spread(hash, table->homes);
    for (uint32_t distance = 0; distance <= CRUMB_MAX_DISTANCE; distance++, number++) {
        struct crumb_bucket *bucket = &table->buckets[number];
        unsigned free_slots = crumb_bucket_match(bucket, 0);
        if (free_slots == 0)
            continue;
        uint32_t position = (uint32_t)__builtin_ctz(free_slots);
        uint32_t slot = number * CRUMB_BUCKET_SLOTS + position;
        count_passing(table, number, distance, 1);
        CRUMB_POKE(bucket->words[position], 0);
        CRUMB_POKE(bucket->marks[position], crumb_mark(hash, distance));
        table->bits[slot / 64].used |= bit_of(slot);
        return slot;
    }
    return CRUMB_NO_SLOT;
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
