#include <crumb/store/prefix_index.h>

#define STORE_BYTES_PER_ENTRY 1024
#define LEAST_ENTRIES 1024

void crumb_prefix_index_place(struct crumb_prefix_index *index, uint64_t store_bytes,
                              struct crumb_memory *memory)
{
    index->count = (uint32_t)CRUMB_MAX(store_bytes / STORE_BYTES_PER_ENTRY, LEAST_ENTRIES);
    index->hashes = crumb_memory_take(memory, index->count, sizeof(*index->hashes));
}

void crumb_prefix_index_add(const struct crumb_prefix_index *index,
                            const struct crumb_hash_key *key, struct crumb_bytes name,
                            uint64_t hash)
{
    /* The prefixes to index end where the version and the segment number begin. */
    size_t sizes[2];
    unsigned count = 0;
    struct crumb_bytes rest = name;
    struct crumb_tlv component;
    for (size_t size = 0; crumb_tlv_next(&rest, &component); size = name.size - rest.size) {
        uint64_t segment;
        if (component.type == CRUMB_TLV_VERSION) {
            sizes[0] = size;
            count = 1;
        } else if (component.type == CRUMB_TLV_SEGMENT && rest.size == 0 &&
                   crumb_tlv_integer(component.value, &segment) && segment == 0) {
            sizes[count++] = size;
        } else {
            count = 0;
        }
    }
    for (unsigned i = 0; i < count; i++)
        CRUMB_POKE(
            *crumb_prefix_entry(index, crumb_hash(key, (struct crumb_bytes){name.at, sizes[i]})),
            hash);
}
