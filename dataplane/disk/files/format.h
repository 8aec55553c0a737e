/* The bytes of the disk's files, as docs/reference/disk-format.md gives them. Nothing here does
 * I/O. */
#pragma once

#include <crumb/disk/types.h>

#define CRUMB_DISK_VERSION 1
#define CRUMB_RECORD_HEADER_BYTES 32
#define CRUMB_RECORD_UNIT_BYTES 32 /* a record starts at a multiple of this */
#define CRUMB_ENTRY_HEADER_BYTES 16
#define CRUMB_ENTRY_UNIT_BYTES 8
#define CRUMB_ENTRY_CHECK_BYTES 4
#define CRUMB_MAX_RECORD_BYTES (CRUMB_RECORD_HEADER_BYTES + CRUMB_MAX_PACKET_BYTES)
#define CRUMB_MAX_ENTRY_BYTES (CRUMB_ENTRY_HEADER_BYTES + CRUMB_MAX_PACKET_BYTES)
#define CRUMB_DISK_BLOCK_BYTES 4096      /* writes are whole blocks */
#define CRUMB_SAVED_IN_MEMORY (1U << 31) /* a flag beside a saved counter */

static inline uint64_t crumb_round_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) / unit * unit;
}

/* With its padding. */
static inline size_t crumb_record_bytes(size_t wire_size)
{
    return crumb_round_up(CRUMB_RECORD_HEADER_BYTES + wire_size, CRUMB_RECORD_UNIT_BYTES);
}

static inline size_t crumb_entry_bytes(size_t name_size)
{
    return crumb_round_up(CRUMB_ENTRY_HEADER_BYTES + name_size, CRUMB_ENTRY_UNIT_BYTES);
}

/* `seed` is the segment's salt plus the record's offset, so a record holds only in its own place.
 * `wall_ns` is the time of day, from which the object's `fresh_ns` counts. */
void crumb_record_encode(uint8_t *to, const struct crumb_disk_object *object, uint64_t seed,
                         uint64_t wall_ns);
/* False if `bytes` do not start with a whole record. `object` points into them. */
bool crumb_record_decode(struct crumb_bytes bytes, uint64_t seed, uint64_t wall_ns,
                         struct crumb_disk_object *object);

/* One name in a list. */
struct crumb_list_entry {
    struct crumb_bytes name;
    size_t key_size;
    size_t wire_size;
    uint32_t value; /* the record's offset in units, or in the list of saved names a counter */
    bool purged;
};

/* Changing `purged` changes only the first CRUMB_ENTRY_CHECK_BYTES. */
void crumb_entry_encode(uint8_t *to, const struct crumb_list_entry *entry, uint64_t salt);
/* False if `bytes` do not start with a whole entry. `entry` points into them. */
bool crumb_entry_decode(struct crumb_bytes bytes, uint64_t salt, struct crumb_list_entry *entry);

static inline struct crumb_bytes crumb_entry_key(const struct crumb_list_entry *entry)
{
    return (struct crumb_bytes){entry->name.at, entry->key_size};
}
