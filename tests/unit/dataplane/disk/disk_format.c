/* The bytes of the disk's files, and its index. */
#include "dataplane/disk/files/format.h"
#include "dataplane/disk/log/index.h"
#include "tests/unit/support/wire.h"

#include <crumb/disk/counters.h>
#include <crumb/wire/checksum.h>

#include <criterion/criterion.h>

static struct crumb_disk_object object_of(const struct wire *data, uint64_t fresh_ns)
{
    size_t name_size = data->at[3];
    return (struct crumb_disk_object){
        wire_bytes(data), {data->at + 4, name_size}, name_size, fresh_ns};
}

Test(disk_format, a_record_has_the_layout_of_the_manual)
{
    struct wire data = DATA("/a/b", 10), record = {.size = crumb_record_bytes(data.size)};
    struct crumb_disk_object object = object_of(&data, 0x0102);
    crumb_record_encode(record.at, &object, 77, 0x0a0b0c);
    cr_assert_eq(record.size % 32, 0);
    struct wire header = wire_hex("0c0b0a0000000000 0201000000000000 0000 0600 00000000");
    header.at[16] = (uint8_t)data.size;
    ASSERT_WIRE(((struct crumb_bytes){record.at + 8, 24 + data.size}), wire_join(header, data));
    cr_assert_eq(crumb_load64(record.at), XXH3_64bits_withSeed(record.at + 8, 24 + data.size, 77));
}

Test(disk_format, a_record_with_any_changed_bit_or_cut_short_or_in_another_place_is_refused)
{
    struct wire data = DATA("/a/b", 40), record = {.size = CRUMB_RECORD_HEADER_BYTES + data.size};
    struct crumb_disk_object object = object_of(&data, 5);
    crumb_record_encode(record.at, &object, 1, 100);
    cr_assert(crumb_record_decode(wire_bytes(&record), 1, 100, &object));
    cr_assert_not(crumb_record_decode(wire_bytes(&record), 33, 100, &object));
    for (size_t bit = 0; bit < 8 * record.size; bit++) {
        cr_assert_not(
            crumb_record_decode((struct crumb_bytes){record.at, bit / 8}, 1, 100, &object));
        record.at[bit / 8] ^= 1 << bit % 8;
        cr_assert_not(crumb_record_decode(wire_bytes(&record), 1, 100, &object));
        record.at[bit / 8] ^= 1 << bit % 8;
    }
}

Test(disk_format, freshness_runs_by_the_time_of_day_and_ends_if_that_goes_back)
{
    struct wire data = DATA("/a", 1), record = {.size = crumb_record_bytes(data.size)};
    struct crumb_disk_object object = object_of(&data, 50);
    crumb_record_encode(record.at, &object, 0, 1000);
    const uint64_t cases[][2] = {{1000, 50}, {1020, 30}, {1050, 0}, {9000, 0}, {999, 0}};
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        cr_assert(crumb_record_decode(wire_bytes(&record), 0, cases[i][0], &object));
        cr_assert_eq(object.fresh_ns, cases[i][1]);
    }
}

Test(disk_format, a_purge_changes_only_the_first_four_bytes_of_an_entry)
{
    struct wire name = wire_name("/a/b"), kept = {.size = 24}, purged = {.size = 24};
    struct crumb_list_entry entry = {wire_bytes(&name), 3, 0x123, 9, false};
    crumb_entry_encode(kept.at, &entry, 4);
    entry.purged = true;
    crumb_entry_encode(purged.at, &entry, 4);
    struct wire rest = wire_hex("09000000 b5c7 2301 0300 0600 080161 080162 0000");
    ASSERT_WIRE(((struct crumb_bytes){kept.at + 4, 20}), rest);
    ASSERT_WIRE(((struct crumb_bytes){purged.at + 4, 20}), rest);
    cr_assert(crumb_entry_decode(wire_bytes(&kept), 4, &entry) && !entry.purged);
    cr_assert(crumb_entry_decode(wire_bytes(&purged), 4, &entry) && entry.purged);
    cr_assert_not(crumb_entry_decode(wire_bytes(&kept), 5, &entry));
}

Test(disk_index, it_finds_what_is_alive_in_under_18_bytes_an_object_as_segments_come_and_go)
{
    enum { EACH = 1000, ALIVE = 50, SEGMENTS = 200, FIRST = 65500 };
    struct crumb_index index;
    cr_assert(crumb_index_open(&index, (uint64_t)EACH * ALIVE, 4));
    for (uint64_t segment = 0; segment < SEGMENTS; segment++) {
        uint64_t alive = CRUMB_MIN(segment + 1, ALIVE);
        crumb_index_set_window(&index, (uint16_t)(FIRST + segment + 1 - alive), (uint16_t)alive);
        bool added = true;
        for (uint64_t i = 0; i < EACH; i++)
            added &= crumb_index_set(&index, crumb_mix(segment * EACH + i),
                                     (struct crumb_place){(uint16_t)(FIRST + segment), 64, i * 64});
        cr_assert(added);
    }
    unsigned wrong = 0;
    for (uint64_t name = 0; name < (uint64_t)SEGMENTS * EACH; name++) {
        bool alive = name / EACH >= SEGMENTS - ALIVE;
        struct crumb_place place = crumb_index_find(&index, crumb_mix(name));
        wrong += crumb_index_may_have(&index, crumb_mix(name)) != alive;
        wrong += alive && (place.offset != name % EACH * 64 ||
                           place.segment != (uint16_t)(FIRST + name / EACH));
    }
    cr_assert_eq(wrong, 0);
    cr_assert_lt(index.bytes, 18 * EACH * ALIVE);
    crumb_index_close(&index);
}

Test(disk_counters, a_request_adds_one_and_a_request_for_another_name_takes_one_away)
{
    const struct crumb_disk_counters counters = {(uint16_t[1]){0}, 1};
    const uint64_t name = 0x10, other = 0x20;
    const uint64_t requests[] = {name, name, other, name};
    for (size_t i = 0; i < CRUMB_LENGTH(requests); i++)
        cr_assert_not(crumb_disk_count(&counters, requests[i], 3));
    cr_assert(crumb_disk_count(&counters, name, 3));
    cr_assert_not(crumb_disk_count(&counters, name, 2));
}
