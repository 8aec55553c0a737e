#include "datasets.h"

#include <stdlib.h>

#define KEEP_NS (60 * CRUMB_SECOND)
/* With the name, so that the rest of the Data and its envelope fit a packet. */
#define SEGMENT_BYTES 8000
#define MOST_NAME_BYTES 4000
#define NUMBER_COMPONENT_BYTES 10

struct crumb_dataset_version {
    struct crumb_dataset_version *older;
    struct crumb_bytes name; /* with the version */
    uint8_t *content;
    size_t size;
    uint64_t expires_ns;
};

void crumb_dataset_reserve(struct crumb_writer *content, size_t size)
{
    if (content->overflowed || size <= content->capacity - content->size)
        return;
    size_t needed = content->size + size;
    size_t capacity = CRUMB_MIN(2 * needed, CRUMB_MAX_DATASET_BYTES);
    uint8_t *larger = needed <= capacity ? realloc(content->at, capacity) : NULL;
    content->overflowed = larger == NULL;
    if (larger != NULL) {
        content->at = larger;
        content->capacity = capacity;
    }
}

static size_t segment_bytes(const struct crumb_dataset_version *version)
{
    return SEGMENT_BYTES - version->name.size;
}

static uint64_t last_segment(const struct crumb_dataset_version *version)
{
    return version->size > 0 ? (version->size - 1) / segment_bytes(version) : 0;
}

static void send_segment(struct crumb_outbox *outbox, const struct crumb_asker *to,
                         const struct crumb_dataset_version *version, uint64_t segment)
{
    uint8_t name_storage[MOST_NAME_BYTES + 2 * NUMBER_COMPONENT_BYTES];
    uint8_t last_storage[NUMBER_COMPONENT_BYTES];
    struct crumb_writer name = crumb_writer_on(name_storage, sizeof(name_storage));
    struct crumb_writer last = crumb_writer_on(last_storage, sizeof(last_storage));
    crumb_write_bytes(&name, version->name);
    crumb_write_integer(&name, CRUMB_TLV_SEGMENT, segment);
    crumb_write_integer(&last, CRUMB_TLV_SEGMENT, last_segment(version));
    size_t start = segment * segment_bytes(version);
    const struct crumb_data_spec spec = {
        .name = crumb_written(&name),
        .content = {version->content + start,
                    CRUMB_MIN(version->size - start, segment_bytes(version))},
        .final_block = crumb_written(&last),
    };
    crumb_outbox_send_data(outbox, to, spec);
}

static void drop(struct crumb_dataset_version **link)
{
    struct crumb_dataset_version *version = *link;
    *link = version->older;
    free(version->content);
    free(version);
}

/* The oldest give way. Short ones have been sent whole, so they never displace a long one. */
static void keep_within_bounds(struct crumb_datasets *datasets)
{
    unsigned counts[2] = {0};
    size_t size = 0;
    for (struct crumb_dataset_version **link = &datasets->newest; *link != NULL;) {
        size += (*link)->size;
        if (++counts[last_segment(*link) > 0] > CRUMB_KEPT_DATASETS ||
            size > CRUMB_MAX_DATASET_BYTES)
            drop(link);
        else
            link = &(*link)->older;
    }
}

bool crumb_datasets_publish(struct crumb_datasets *datasets, struct crumb_outbox *outbox,
                            const struct crumb_asker *to, struct crumb_bytes name,
                            struct crumb_writer *content, uint64_t unix_ms, uint64_t now_ns)
{
    crumb_dataset_reserve(content, 1); /* an empty one has memory too */
    size_t name_room = name.size + NUMBER_COMPONENT_BYTES;
    bool fits = !content->overflowed && name.size <= MOST_NAME_BYTES;
    struct crumb_dataset_version *version = fits ? malloc(sizeof(*version) + name_room) : NULL;
    if (version == NULL) {
        free(content->at);
        return false;
    }
    datasets->last_version = CRUMB_MAX(datasets->last_version + 1, unix_ms);
    struct crumb_writer versioned = crumb_writer_on(version + 1, name_room);
    crumb_write_bytes(&versioned, name);
    crumb_write_integer(&versioned, CRUMB_TLV_VERSION, datasets->last_version);
    *version = (struct crumb_dataset_version){datasets->newest, crumb_written(&versioned),
                                              content->at, content->size, now_ns + KEEP_NS};
    datasets->newest = version;
    send_segment(outbox, to, version, 0);
    keep_within_bounds(datasets);
    return true;
}

bool crumb_datasets_serve(const struct crumb_datasets *datasets, struct crumb_outbox *outbox,
                          const struct crumb_asker *to, const struct crumb_packet *interest)
{
    struct crumb_bytes rest = interest->name;
    struct crumb_tlv component;
    do {
        if (!crumb_tlv_next(&rest, &component))
            return false;
    } while (component.type != CRUMB_TLV_VERSION);
    struct crumb_bytes name = {interest->name.at, interest->name.size - rest.size};
    const struct crumb_dataset_version *version = datasets->newest;
    while (version != NULL && !crumb_bytes_equal(version->name, name))
        version = version->older;
    uint64_t segment = 0;
    bool is_segment = rest.size == 0 ? interest->interest.can_be_prefix
                                     : crumb_tlv_next(&rest, &component) &&
                                           component.type == CRUMB_TLV_SEGMENT && rest.size == 0 &&
                                           crumb_tlv_integer(component.value, &segment);
    if (version != NULL && is_segment && segment <= last_segment(version))
        send_segment(outbox, to, version, segment);
    else
        crumb_outbox_nack(outbox, to, interest, CRUMB_NACK_NO_ROUTE);
    return true;
}

void crumb_datasets_expire(struct crumb_datasets *datasets, uint64_t now_ns)
{
    struct crumb_dataset_version **link = &datasets->newest;
    while (*link != NULL && (*link)->expires_ns > now_ns)
        link = &(*link)->older;
    while (*link != NULL)
        drop(link);
}
