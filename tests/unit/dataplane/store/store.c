/* The store and its counter table, against a plain table of names. */
#include "tests/unit/support/plain_counter.h"

#include <crumb/store/store.h>

#include <criterion/criterion.h>
#include <rte_rcu_qsbr.h>

#include <pthread.h>
#include <stdlib.h>

#define READERS 2

struct shelf {
    struct crumb_store store;
    struct crumb_policy policy;
    struct crumb_stats stats;
    struct crumb_memory memory;
    struct rte_rcu_qsbr *readers;
    struct crumb_hash_key key;
    uint64_t hash_mask; /* fewer bits force names to collide */
    bool closing;
};

static struct shelf *open_shelf(struct crumb_store_config limits, struct crumb_policy_config policy)
{
    struct shelf *shelf = aligned_alloc(64, sizeof(*shelf));
    assert(shelf != NULL);
    *shelf = (struct shelf){.hash_mask = UINT64_MAX};
    struct crumb_error error;
    for (unsigned pass = 0; pass < 2; pass++) {
        cr_assert(pass == 0 || crumb_memory_map(&shelf->memory, false, &error));
        shelf->readers = crumb_memory_take(&shelf->memory, 1, rte_rcu_qsbr_get_memsize(READERS));
        crumb_store_place(&shelf->store, &limits, 0, 1, &shelf->memory, &shelf->memory);
        if (policy.kind == CRUMB_POLICY_LRU)
            crumb_store_place_order(&shelf->store, &shelf->memory);
    }
    rte_rcu_qsbr_init(shelf->readers, READERS);
    for (unsigned i = 0; i < READERS; i++)
        rte_rcu_qsbr_thread_register(shelf->readers, i);
    crumb_hash_key_draw(&shelf->key, &(struct crumb_random){1});
    crumb_store_start(&shelf->store, &shelf->key, shelf->readers, &shelf->stats, 0);
    crumb_policy_init(&shelf->policy, &policy, 1);
    return shelf;
}

static struct shelf *open_keeping_all(struct crumb_store_config limits)
{
    return open_shelf(limits, (struct crumb_policy_config){.upper = 1, .cap = 16, .rate = 1});
}

static void close_shelf(struct shelf *shelf)
{
    crumb_memory_unmap(&shelf->memory);
    free(shelf);
}

static uint64_t hash_of(const struct shelf *shelf, uint32_t name)
{
    return crumb_hash(&shelf->key, (struct crumb_bytes){(const uint8_t *)&name, 4}) &
           shelf->hash_mask;
}

/* The store parses nothing, so a name is four bytes, and content is the name amid a filling
 * that depends on name and size. `size` is at least 8. */
static bool offer(struct shelf *shelf, uint32_t name, size_t size)
{
    uint8_t bytes[CRUMB_MAX_PACKET_BYTES];
    memset(bytes, (uint8_t)(name + size), size);
    memcpy(bytes + 4, &name, sizeof(name));
    struct crumb_packet data = {.kind = CRUMB_DATA, .wire = {bytes, size}, .name = {bytes + 4, 4}};
    bool kept =
        crumb_store_offer(&shelf->store, &shelf->policy, hash_of(shelf, name), 4, &data) != NULL;
    crumb_store_reclaim(&shelf->store);
    return kept;
}

static bool is_intact(const struct crumb_object *object, uint32_t name)
{
    const uint8_t *at = object->wire;
    const uint8_t filling = (uint8_t)(name + object->size);
    return at[0] == filling && memcmp(at, at + 1, 3) == 0 && memcmp(at + 4, &name, 4) == 0 &&
           (object->size == 8 ||
            (at[8] == filling && memcmp(at + 8, at + 9, object->size - 9) == 0));
}

static const struct crumb_object *peek(struct shelf *shelf, struct crumb_policy *policy,
                                       uint32_t name)
{
    struct crumb_packet interest = {.name = {(const uint8_t *)&name, 4}};
    return crumb_store_peek(&shelf->store, policy, hash_of(shelf, name), &interest);
}

static bool count_hit(struct shelf *shelf, struct crumb_policy *policy, uint32_t name)
{
    uint64_t hash = hash_of(shelf, name);
    uint32_t slot = crumb_table_find(&shelf->store.table, hash);
    return slot != CRUMB_NO_SLOT &&
           crumb_store_hit(&shelf->store, policy, crumb_slot_word(&shelf->store.table, slot), hash);
}

/* The size of the content that answers one request, or 0 after a miss. */
static size_t request(struct shelf *shelf, uint32_t name)
{
    const struct crumb_object *object = peek(shelf, &shelf->policy, name);
    if (object == NULL || !count_hit(shelf, &shelf->policy, name)) {
        uint64_t hash = hash_of(shelf, name);
        crumb_store_miss(&shelf->store, &shelf->policy, hash,
                         crumb_table_find(&shelf->store.table, hash));
        return 0;
    }
    if (!is_intact(object, name))
        cr_assert_fail("name %u was served wrong content", name);
    return object->size;
}

static size_t any_size(struct crumb_random *random)
{
    return 8 + crumb_random_below(random,
                                  (CRUMB_MAX_PACKET_BYTES - 7) >> crumb_random_below(random, 8));
}

static void tick(struct shelf *shelf)
{
    shelf->policy.phase += 1 << CRUMB_PHASE_BITS;
    shelf->policy.now_ns += CRUMB_SECOND;
}

#define NAMES 2000

struct plain_store {
    struct plain_counter counters[NAMES];
    size_t sizes[NAMES];
};

static void compare_totals(struct shelf *shelf, const struct plain_store *plain, bool roomy)
{
    crumb_store_sweep_all(&shelf->store, &shelf->policy);
    uint64_t counters = 0, objects = 0, bytes = 0;
    for (uint32_t name = 0; name < NAMES; name++) {
        bool held = peek(shelf, &shelf->policy, name) != NULL;
        if (held != plain->counters[name].stored && (held || roomy))
            cr_assert_fail("name %u", name);
        counters += plain->counters[name].value > 0;
        objects += held;
        bytes += held ? plain->sizes[name] : 0;
    }
    cr_assert_eq(shelf->stats.values[CRUMB_GAUGE_COUNTERS], counters);
    cr_assert_eq(shelf->stats.values[CRUMB_GAUGE_STORE_OBJECTS], objects);
    cr_assert_geq(shelf->stats.values[CRUMB_GAUGE_STORE_BYTES], bytes);
}

/* With room it must do all that the plain store does. With less, it may only miss more. */
static void compare_with_plain(struct crumb_store_config limits, bool roomy, uint64_t seed)
{
    struct crumb_policy_config config = {.upper = 3, .lower = 1, .cap = 6, .rate = 1};
    struct shelf *shelf = open_shelf(limits, config);
    struct plain_store plain = {0};
    struct crumb_random random = {seed};
    for (unsigned step = 1; step <= 200000; step++) {
        uint32_t name = crumb_random_below(&random, 1 + crumb_random_below(&random, NAMES));
        struct plain_counter *counter = &plain.counters[name];
        size_t expected = plain_request(counter, &config) ? plain.sizes[name] : 0;
        size_t served = request(shelf, name);
        bool good = served == expected || (served == 0 && !roomy);
        if (crumb_random_below(&random, 8) < (served == 0 ? 7 : 1)) {
            plain.sizes[name] = any_size(&random);
            counter->stored = counter->admitted;
            good &= offer(shelf, name, plain.sizes[name]) == counter->stored;
        }
        if (!good || shelf->stats.values[CRUMB_GAUGE_STORE_BYTES] > limits.size_bytes ||
            shelf->stats.values[CRUMB_GAUGE_STORE_OBJECTS] > limits.objects)
            cr_assert_fail("step %u of seed %u", step, (unsigned)seed);
        if (step % NAMES == 0) {
            tick(shelf);
            for (name = 0; name < NAMES; name++)
                plain_tick(&plain.counters[name], &config);
            crumb_store_sweep(&shelf->store, &shelf->policy);
        }
        if (step % 15000 == 0)
            compare_totals(shelf, &plain, roomy);
    }
    cr_assert_eq(shelf->stats.values[CRUMB_STAT_EVICTED] == 0, roomy);
    close_shelf(shelf);
}

Test(store, with_room_it_does_all_that_a_plain_store_does)
{
    for (uint64_t seed = 1; seed <= 3; seed++)
        compare_with_plain(
            (struct crumb_store_config){.size_bytes = 32 << 20, .objects = NAMES, .counters = 4096},
            true, seed);
}

Test(store, within_a_byte_or_object_bound_it_only_misses_more)
{
    compare_with_plain(
        (struct crumb_store_config){.size_bytes = 200000, .objects = NAMES, .counters = 4096},
        false, 4);
    compare_with_plain(
        (struct crumb_store_config){.size_bytes = 32 << 20, .objects = 100, .counters = 4096},
        false, 5);
}

Test(store, a_full_store_and_a_full_table_give_up_their_lowest_counters)
{
    struct shelf *shelf = open_keeping_all(
        (struct crumb_store_config){.size_bytes = 1 << 20, .objects = 200, .counters = 1000});
    for (uint32_t name = 0; name < 50000; name++) {
        bool hot = name < 40; /* half with content, and half with a counter alone */
        for (unsigned i = 0; i < (hot ? 5 : 1); i++)
            request(shelf, name);
        if (name < 20 || !hot)
            offer(shelf, name, 100);
    }
    cr_assert_eq(shelf->stats.values[CRUMB_GAUGE_COUNTERS], 1000);
    cr_assert_eq(shelf->stats.values[CRUMB_GAUGE_STORE_OBJECTS], 200);
    for (uint32_t name = 0; name < 40; name++)
        cr_assert(name < 20 ? request(shelf, name) == 100 : offer(shelf, name, 100), "%u", name);
    close_shelf(shelf);
}

/* Asks for new names until one is evicted, and gives their number. */
static uint32_t fill_growing(struct shelf *shelf, size_t size)
{
    uint32_t name = 0;
    for (; shelf->stats.values[CRUMB_STAT_EVICTED] == 0; name++) {
        shelf->policy.now_ns++;
        request(shelf, name);
        if (!offer(shelf, name, size) ||
            (name / 2 > 0 && peek(shelf, &shelf->policy, name / 2) == NULL))
            cr_assert_fail("name %u", name);
        if (name % CRUMB_BURST == 0)
            crumb_store_sweep(&shelf->store, &shelf->policy);
    }
    return name;
}

Test(store, the_table_grows_until_a_store_of_any_objects_is_full_and_no_further)
{
    const uint64_t size_bytes = 48 << 20;
    const size_t sizes[] = {80, 177, 1105, 8081};
    for (size_t i = 0; i < CRUMB_LENGTH(sizes); i++) {
        struct shelf *shelf = open_shelf(
            (struct crumb_store_config){.size_bytes = size_bytes},
            (struct crumb_policy_config){.upper = 1, .cap = 16, .rate = 1, .auto_rate = true});
        const uint32_t objects = fill_growing(shelf, sizes[i]);
        cr_assert_gt(shelf->stats.values[CRUMB_GAUGE_STORE_BYTES], size_bytes - 2 * sizes[i]);
        cr_assert_eq(shelf->stats.values[CRUMB_STAT_COUNTERS_DROPPED], 0);
        cr_assert_leq(shelf->store.limits.counters,
                      CRUMB_MAX(4 * objects, 2 * CRUMB_LEAST_DEFAULT_COUNTERS));
        close_shelf(shelf);
    }
}

Test(store, the_table_grows_only_into_memory_that_has_been_touched_for_it)
{
    struct shelf *shelf = open_keeping_all((struct crumb_store_config){.size_bytes = 48 << 20});
    const uint64_t first = shelf->store.limits.counters;
    crumb_store_prefault(&shelf->store);
    for (uint32_t name = 0; name < first; name++)
        request(shelf, name);
    cr_assert_not(crumb_store_sweep(&shelf->store, &shelf->policy));
    crumb_store_prefault(&shelf->store);
    while (crumb_store_sweep(&shelf->store, &shelf->policy))
        continue;
    cr_assert_eq(shelf->store.limits.counters, 2 * first);
    for (uint32_t name = 0; name < first; name++) {
        if (!offer(shelf, name, 100))
            cr_assert_fail("name %u has lost its counter", name);
    }
    close_shelf(shelf);
}

Test(store, lru_keeps_its_order_while_the_table_grows)
{
    struct shelf *shelf =
        open_shelf((struct crumb_store_config){.size_bytes = 24 << 20},
                   (struct crumb_policy_config){.kind = CRUMB_POLICY_LRU, .rate = 1});
    const uint64_t first = shelf->store.limits.counters;
    const uint32_t objects = fill_growing(shelf, 177) - 1, more = objects / 2;
    cr_assert_gt(shelf->store.limits.counters, first);
    for (uint32_t name = objects + 1; name < objects + more; name++) {
        shelf->policy.now_ns++;
        request(shelf, name);
        offer(shelf, name, 177);
    }
    for (uint32_t name = 0; name < objects + more; name++) {
        if ((peek(shelf, &shelf->policy, name) != NULL) != (name >= more))
            cr_assert_fail("name %u", name);
    }
    close_shelf(shelf);
}

Test(store, names_with_one_hash_never_get_each_others_content)
{
    /* The same hash in full; and the same bucket, until no slot is in reach. */
    const uint64_t masks[] = {UINT64_C(7) << 32, UINT64_C(0xfff) << 32};
    for (size_t i = 0; i < CRUMB_LENGTH(masks); i++) {
        struct shelf *shelf = open_keeping_all((struct crumb_store_config){.size_bytes = 4 << 20});
        struct crumb_random random = {6};
        shelf->hash_mask = masks[i];
        unsigned hits = 0;
        for (unsigned step = 0; step < 20000; step++) {
            uint32_t name = crumb_random_below(&random, 500);
            if (request(shelf, name) != 0)
                hits++;
            else
                offer(shelf, name, any_size(&random));
        }
        cr_assert(hits > 100 && hits < 10000, "%u", hits);
        close_shelf(shelf);
    }
}

Test(store, memory_follows_sizes_from_small_to_large_and_back)
{
    const size_t capacity = 24 << 20, sizes[] = {200, 1000, 8800, 3000, 200};
    struct shelf *shelf = open_keeping_all(
        (struct crumb_store_config){.size_bytes = capacity, .objects = 200000, .counters = 0});
    uint32_t name = 0;
    for (size_t i = 0; i < CRUMB_LENGTH(sizes); i++) {
        for (size_t bytes = 0; bytes < 2 * capacity; bytes += sizes[i], name++) {
            /* A few hot objects stay behind in every page. */
            for (unsigned left = name % 50 == 0 ? 9 : 1; left > 0; left--)
                request(shelf, name);
            offer(shelf, name, sizes[i]);
        }
        cr_assert_eq(shelf->stats.values[CRUMB_STAT_NOT_STORED], 0, "at %zu bytes", sizes[i]);
        cr_assert_geq(shelf->stats.values[CRUMB_GAUGE_STORE_BYTES], capacity - 10000);
    }
    unsigned held = 0;
    while (name-- > 0)
        held += peek(shelf, &shelf->policy, name) != NULL && request(shelf, name) != 0;
    cr_assert_eq(held, shelf->stats.values[CRUMB_GAUGE_STORE_OBJECTS]);
    close_shelf(shelf);
}

Test(store, a_stalled_reader_keeps_its_object_and_only_delays_new_ones)
{
    struct shelf *shelf = open_keeping_all(
        (struct crumb_store_config){.size_bytes = 1 << 20, .objects = 10, .counters = 0});
    request(shelf, 0);
    offer(shelf, 0, 5000);
    rte_rcu_qsbr_thread_online(shelf->readers, 0);
    const struct crumb_object *object = peek(shelf, &shelf->policy, 0);
    for (uint32_t name = 1; name < 20000; name++) {
        request(shelf, name);
        offer(shelf, name, 5000);
    }
    cr_assert(peek(shelf, &shelf->policy, 0) == NULL && is_intact(object, 0));
    cr_assert_gt(shelf->stats.values[CRUMB_STAT_NOT_STORED], 0);
    rte_rcu_qsbr_thread_offline(shelf->readers, 0);
    crumb_store_reclaim(&shelf->store);
    request(shelf, 0);
    cr_assert(offer(shelf, 0, 5000));
    close_shelf(shelf);
}

#define RACED_NAMES 256

struct reader {
    pthread_t thread;
    struct shelf *shelf;
    unsigned index;
    struct crumb_policy policy;
    uint64_t hits, damaged;
};

static void *read_until_closing(void *argument)
{
    struct reader *reader = argument;
    struct shelf *shelf = reader->shelf;
    struct crumb_random random = {reader->index};
    while (!CRUMB_PEEK(shelf->closing)) {
        uint32_t name = crumb_random_below(&random, RACED_NAMES);
        reader->policy.phase = CRUMB_PEEK(shelf->policy.phase);
        rte_rcu_qsbr_thread_online(shelf->readers, reader->index);
        const struct crumb_object *object = peek(shelf, &reader->policy, name);
        if (object != NULL && count_hit(shelf, &reader->policy, name)) {
            CRUMB_POKE(reader->hits, reader->hits + 1);
            reader->damaged += !is_intact(object, name);
        }
        rte_rcu_qsbr_thread_offline(shelf->readers, reader->index);
    }
    return NULL;
}

Test(threaded_store, readers_that_race_the_writer_see_only_whole_objects_of_their_name)
{
    struct shelf *shelf = open_keeping_all(
        (struct crumb_store_config){.size_bytes = 100000, .objects = 64, .counters = 128});
    struct reader readers[READERS];
    shelf->store.shared = true;
    for (unsigned i = 0; i < READERS; i++) {
        readers[i] = (struct reader){.shelf = shelf, .index = i, .policy = shelf->policy};
        cr_assert_eq(pthread_create(&readers[i].thread, NULL, read_until_closing, &readers[i]), 0);
    }
    struct crumb_random random = {9};
    for (unsigned step = 0;
         shelf->stats.values[CRUMB_STAT_STORED] < 100000 || CRUMB_PEEK(readers[0].hits) < 20000 ||
         CRUMB_PEEK(readers[1].hits) < 20000;
         step++) {
        uint32_t name = crumb_random_below(&random, RACED_NAMES);
        request(shelf, name);
        offer(shelf, name, any_size(&random));
        if (step % 64 == 0) {
            CRUMB_POKE(shelf->policy.phase, shelf->policy.phase + (1 << CRUMB_PHASE_BITS));
            crumb_store_sweep_all(&shelf->store, &shelf->policy);
        }
    }
    CRUMB_POKE(shelf->closing, true);
    for (unsigned i = 0; i < READERS; i++) {
        pthread_join(readers[i].thread, NULL);
        cr_assert_eq(readers[i].damaged, 0);
    }
    close_shelf(shelf);
}
