/* The reader of the disk's files. Checksums would keep nearly all inputs from the code behind them,
 * so each input is also tried with its checksum made right. */
#include "dataplane/disk/files/list.h"
#include "tests/fuzz/fuzz.h"

#include <crumb/router/purge_response.h>

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define SEED 7

static void try_record(struct crumb_bytes bytes)
{
    struct crumb_disk_object object;
    if (!crumb_record_decode(bytes, SEED, CRUMB_SECOND, &object))
        return;
    FUZZ_CHECK(fuzz_inside(bytes, object.wire.at, object.wire.size));
    FUZZ_CHECK(fuzz_inside(object.wire, object.name.at, object.name.size));
    FUZZ_CHECK(object.key_size <= object.name.size && object.wire.size <= CRUMB_MAX_PACKET_BYTES);
    FUZZ_CHECK(!crumb_record_decode(bytes, SEED + CRUMB_RECORD_UNIT_BYTES, 0, &object));
}

static void try_sealed_record(struct crumb_bytes input)
{
    if (input.size < CRUMB_RECORD_HEADER_BYTES)
        return;
    uint8_t *record = malloc(input.size);
    FUZZ_CHECK(record != NULL);
    memcpy(record, input.at, input.size);
    size_t size = CRUMB_RECORD_HEADER_BYTES + (record[24] | (size_t)record[25] << 8);
    uint64_t check = XXH3_64bits_withSeed(record + 8, CRUMB_MIN(size, input.size) - 8, SEED);
    memcpy(record, &check, sizeof(check));
    try_record((struct crumb_bytes){record, input.size});
    free(record);
}

/* The input is damage in a list, and the entry after it must be found unless the damage ends in an
 * entry of its own that takes that one in. */
static void try_list(struct crumb_bytes input)
{
    static struct crumb_list list;
    const struct crumb_list_entry last = {
        {input.at, CRUMB_MIN(input.size, 300)}, 0, 300, 42, false};
    uint8_t encoded[CRUMB_MAX_ENTRY_BYTES];
    crumb_entry_encode(encoded, &last, SEED);
    uint64_t last_at = crumb_round_up(input.size, CRUMB_ENTRY_UNIT_BYTES);
    size_t last_bytes = crumb_entry_bytes(last.name.size);
    int fd = memfd_create("list", 0);
    FUZZ_CHECK(write(fd, input.at, input.size) == (ssize_t)input.size);
    FUZZ_CHECK(pwrite(fd, encoded, last_bytes, (off_t)last_at) == (ssize_t)last_bytes);
    crumb_list_start(&list, fd, SEED, last_at + last_bytes);
    uint64_t end = 0;
    for (struct crumb_list_entry entry; crumb_list_next(&list, &entry);) {
        FUZZ_CHECK(list.entry_at >= end && entry.key_size <= entry.name.size);
        FUZZ_CHECK(fuzz_inside((struct crumb_bytes){list.buffer, list.filled}, entry.name.at,
                               entry.name.size));
        FUZZ_CHECK(list.entry_at != last_at || crumb_bytes_equal(entry.name, last.name));
        end = list.entry_at + crumb_entry_bytes(entry.name.size);
    }
    FUZZ_CHECK(end > last_at && list.failure == 0);
    close(fd);
}

void fuzz_disk(struct crumb_bytes input)
{
    struct crumb_purge_peer peers[2];
    FUZZ_CHECK(crumb_purge_response_peers(input, peers, 2) <= 2);
    if (input.size == 0)
        return;
    try_record(input);
    try_sealed_record(input);
    try_list(input);
}
