#include "format.h"

#include <crumb/disk/cost.h>
#include <crumb/wire/packet.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "headers are copied as they are");

#define TYPICAL_NAME_BYTES 64
/* It spares most of a damaged stretch the checksum. */
#define ENTRY_MARK 0xc7b5
/* No run of equal bytes, so that damage neither makes nor undoes a purge. */
#define PURGED_MASK 0x5ad3e1c9U

struct record_header {
    uint64_t check;
    uint64_t written_ns;
    uint64_t fresh_ns;
    uint16_t wire_size;
    uint16_t key_size;
    uint32_t zero;
};

struct entry_header {
    uint32_t check;
    uint32_t value;
    uint16_t mark;
    uint16_t wire_size;
    uint16_t key_size;
    uint16_t name_size;
};

static_assert(sizeof(struct record_header) == CRUMB_RECORD_HEADER_BYTES, "no padding");
static_assert(sizeof(struct entry_header) == CRUMB_ENTRY_HEADER_BYTES, "no padding");

static uint64_t record_check(const uint8_t *record, size_t wire_size, uint64_t seed)
{
    const size_t skipped = sizeof(uint64_t);
    return XXH3_64bits_withSeed(record + skipped, CRUMB_RECORD_HEADER_BYTES - skipped + wire_size,
                                seed);
}

static uint32_t entry_check(const uint8_t *entry, size_t name_size, uint64_t salt)
{
    const size_t skipped = CRUMB_ENTRY_CHECK_BYTES;
    return (uint32_t)XXH3_64bits_withSeed(entry + skipped,
                                          CRUMB_ENTRY_HEADER_BYTES - skipped + name_size, salt);
}

static void put_padded(uint8_t *to, struct crumb_bytes bytes, size_t room)
{
    memcpy(to, bytes.at, bytes.size);
    memset(to + bytes.size, 0, room - bytes.size);
}

void crumb_record_encode(uint8_t *to, const struct crumb_disk_object *object, uint64_t seed,
                         uint64_t wall_ns)
{
    struct record_header header = {
        .written_ns = wall_ns,
        .fresh_ns = object->fresh_ns,
        .wire_size = (uint16_t)object->wire.size,
        .key_size = (uint16_t)object->key_size,
    };
    memcpy(to, &header, sizeof(header));
    put_padded(to + sizeof(header), object->wire,
               crumb_record_bytes(object->wire.size) - sizeof(header));
    header.check = record_check(to, object->wire.size, seed);
    memcpy(to, &header.check, sizeof(header.check));
}

bool crumb_record_decode(struct crumb_bytes bytes, uint64_t seed, uint64_t wall_ns,
                         struct crumb_disk_object *object)
{
    struct record_header header;
    if (bytes.size < sizeof(header))
        return false;
    memcpy(&header, bytes.at, sizeof(header));
    if (header.wire_size > CRUMB_MIN(bytes.size - sizeof(header), CRUMB_MAX_PACKET_BYTES) ||
        header.check != record_check(bytes.at, header.wire_size, seed))
        return false;
    struct crumb_bytes wire = {bytes.at + sizeof(header), header.wire_size};
    struct crumb_packet data;
    if (crumb_parse(wire, &data) != CRUMB_OK || data.kind != CRUMB_DATA ||
        data.wire.size != wire.size || header.key_size > data.name.size)
        return false;
    /* If the clock has been set back, nothing says how old the object is. */
    uint64_t age_ns = wall_ns >= header.written_ns ? wall_ns - header.written_ns : UINT64_MAX;
    *object = (struct crumb_disk_object){wire, data.name, header.key_size,
                                         header.fresh_ns - CRUMB_MIN(age_ns, header.fresh_ns)};
    return true;
}

void crumb_entry_encode(uint8_t *to, const struct crumb_list_entry *entry, uint64_t salt)
{
    struct entry_header header = {
        .value = entry->value,
        .mark = ENTRY_MARK,
        .wire_size = (uint16_t)entry->wire_size,
        .key_size = (uint16_t)entry->key_size,
        .name_size = (uint16_t)entry->name.size,
    };
    memcpy(to, &header, sizeof(header));
    put_padded(to + sizeof(header), entry->name,
               crumb_entry_bytes(entry->name.size) - sizeof(header));
    header.check = entry_check(to, entry->name.size, salt) ^ (entry->purged ? PURGED_MASK : 0);
    memcpy(to, &header.check, sizeof(header.check));
}

bool crumb_entry_decode(struct crumb_bytes bytes, uint64_t salt, struct crumb_list_entry *entry)
{
    struct entry_header header;
    if (bytes.size < sizeof(header))
        return false;
    memcpy(&header, bytes.at, sizeof(header));
    if (header.mark != ENTRY_MARK || header.wire_size > CRUMB_MAX_PACKET_BYTES ||
        header.name_size > header.wire_size || header.key_size > header.name_size ||
        crumb_entry_bytes(header.name_size) > bytes.size)
        return false;
    uint32_t difference = header.check ^ entry_check(bytes.at, header.name_size, salt);
    *entry = (struct crumb_list_entry){
        .name = {bytes.at + sizeof(header), header.name_size},
        .key_size = header.key_size,
        .wire_size = header.wire_size,
        .value = header.value,
        .purged = difference == PURGED_MASK,
    };
    return difference == 0 || entry->purged;
}

uint64_t crumb_disk_cost_bytes(uint64_t packet_bytes)
{
    return crumb_record_bytes(packet_bytes) +
           crumb_entry_bytes(CRUMB_MIN(packet_bytes, TYPICAL_NAME_BYTES));
}
