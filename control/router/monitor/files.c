/* The sketch counts by the hash of the file's name, and keeps the first of its names that it saw.
 */
#include "files.h"

#include <xxhash.h>

static struct crumb_bytes bytes_of(const struct crumb_short_name *name)
{
    return (struct crumb_bytes){name->bytes, name->size};
}

/* The size of the file's name, which is the start of `name`. */
static size_t file_name_size(struct crumb_bytes name)
{
    size_t size = name.size, start = 0, version_start = SIZE_MAX;
    struct crumb_bytes rest = name;
    for (struct crumb_tlv component; crumb_tlv_next(&rest, &component);
         start = name.size - rest.size) {
        size = component.type == CRUMB_TLV_SEGMENT ? CRUMB_MIN(start, version_start) : name.size;
        version_start = component.type == CRUMB_TLV_VERSION ? start : SIZE_MAX;
    }
    return size;
}

void crumb_files_add(struct crumb_sketch *files, const struct crumb_name_sample *sample)
{
    size_t size = file_name_size(bytes_of(&sample->name));
    /* A long name may have been cut before its segment. */
    bool is_alone = size == sample->name.size && size <= CRUMB_SHOWN_NAME_CHARACTERS;
    crumb_sketch_add(files, is_alone ? sample->hash : XXH3_64bits(sample->name.bytes, size),
                     sample);
}

unsigned crumb_files_top(const struct crumb_sketch *files, struct crumb_worker *worker,
                         uint64_t now_ns, struct crumb_top_file *top)
{
    struct crumb_top_name names[CRUMB_TOP_NAMES];
    unsigned count = crumb_sketch_top(files, names);
    crumb_worker_enter(worker, now_ns);
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_parsed interest = {{.name = bytes_of(&names[i].name)}, names[i].hash};
        size_t size = file_name_size(interest.packet.name);
        top[i] = (struct crumb_top_file){names[i], size < names[i].name.size,
                                         (uint32_t)crumb_worker_peek(worker, &interest).size};
        top[i].top.name.size = (uint8_t)size;
    }
    crumb_worker_leave(worker);
    return count;
}
