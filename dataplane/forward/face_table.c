#include <crumb/base/limits.h>
#include <crumb/forward/face_table.h>
#include <crumb/wire/tlv.h>

#include <stdlib.h>

/* Computed ids lie above every id that is counted out, and still fit a JavaScript number. */
#define COMPUTED_ID_BITS 44
#define FACE_WORDS (sizeof(struct crumb_face) / sizeof(uint64_t))

/* A sequence lock: `version` is odd during a write. Each word is stored with release and loaded
 * with acquire, so a reader that sees a new word also sees that the version has moved. */
struct sender {
    uint64_t version;
    uint64_t words[FACE_WORDS];
};

struct crumb_recent_senders {
    uint64_t seed;
    struct sender slots[CRUMB_RECENT_SENDERS];
};

struct crumb_recent_senders *crumb_recent_senders_create(uint64_t seed)
{
    struct crumb_recent_senders *senders = calloc(1, sizeof(*senders));
    if (senders != NULL)
        senders->seed = seed;
    return senders;
}

static uint64_t computed_id(const struct crumb_recent_senders *senders,
                            const struct crumb_face *face)
{
    uint64_t words[FACE_WORDS];
    memcpy(words, face, sizeof(words));
    uint64_t place = (uint64_t)face->port << 16 | (uint64_t)face->link << 8 | face->kind;
    uint64_t hash = crumb_mix(crumb_mix(crumb_mix(senders->seed ^ words[0]) ^ words[1]) ^ place);
    return UINT64_C(1) << COMPUTED_ID_BITS | hash >> (64 - COMPUTED_ID_BITS);
}

bool crumb_recent_sender_face(const struct crumb_recent_senders *senders, uint64_t id,
                              struct crumb_face *face)
{
    const struct sender *slot = &senders->slots[id % CRUMB_RECENT_SENDERS];
    uint64_t version = __atomic_load_n(&slot->version, __ATOMIC_ACQUIRE);
    uint64_t words[FACE_WORDS];
    for (size_t i = 0; i < FACE_WORDS; i++)
        words[i] = __atomic_load_n(&slot->words[i], __ATOMIC_ACQUIRE);
    memcpy(face, words, sizeof(words));
    return version != 0 && version % 2 == 0 && CRUMB_PEEK(slot->version) == version &&
           computed_id(senders, face) == id;
}

uint64_t crumb_recent_sender_id(const struct crumb_recent_senders *senders,
                                const struct crumb_face *face)
{
    struct crumb_face known;
    uint64_t id = computed_id(senders, face);
    return crumb_recent_sender_face(senders, id, &known) ? id : 0;
}

static uint64_t remember(struct crumb_recent_senders *senders, const struct crumb_face *face)
{
    struct crumb_face known;
    uint64_t id = computed_id(senders, face);
    if (crumb_recent_sender_face(senders, id, &known) && memcmp(&known, face, sizeof(known)) == 0)
        return id;
    struct sender *slot = &senders->slots[id % CRUMB_RECENT_SENDERS];
    uint64_t version = CRUMB_PEEK(slot->version) & ~UINT64_C(1);
    if (!__atomic_compare_exchange_n(&slot->version, &version, version + 1, false, __ATOMIC_ACQUIRE,
                                     __ATOMIC_RELAXED))
        return id; /* another thread has the slot */
    uint64_t words[FACE_WORDS];
    memcpy(words, face, sizeof(words));
    for (size_t i = 0; i < FACE_WORDS; i++)
        __atomic_store_n(&slot->words[i], words[i], __ATOMIC_RELEASE);
    __atomic_store_n(&slot->version, version + 2, __ATOMIC_RELEASE);
    return id;
}

struct crumb_face_table *crumb_face_table_create(unsigned capacity,
                                                 struct crumb_recent_senders *senders)
{
    size_t slots = 2;
    while (slots < (size_t)2 * capacity)
        slots *= 2;
    struct crumb_face_table *table = calloc(1, sizeof(*table) + capacity * sizeof(*table->entries) +
                                                   2 * slots * sizeof(uint32_t));
    if (table == NULL)
        return NULL;
    table->slot_mask = slots - 1;
    table->senders = senders;
    table->by_face = (uint32_t *)(table->entries + capacity);
    table->by_id = table->by_face + slots;
    return table;
}

static uint32_t *face_slot(const struct crumb_face_table *table, const struct crumb_face *face)
{
    size_t slot = crumb_face_hash(face) & table->slot_mask;
    while (table->by_face[slot] != 0 &&
           !crumb_face_equal(&table->entries[table->by_face[slot] - 1].face, face))
        slot = (slot + 1) & table->slot_mask;
    return &table->by_face[slot];
}

static uint32_t *id_slot(const struct crumb_face_table *table, uint64_t id)
{
    size_t slot = crumb_mix(id) & table->slot_mask;
    while (table->by_id[slot] != 0 && table->entries[table->by_id[slot] - 1].id != id)
        slot = (slot + 1) & table->slot_mask;
    return &table->by_id[slot];
}

void crumb_face_table_add(struct crumb_face_table *table, const struct crumb_face_entry *entry)
{
    table->entries[table->count++] = *entry;
    *face_slot(table, &entry->face) = table->count;
    *id_slot(table, entry->id) = table->count;
    table->any_local_fields |= entry->local_fields;
}

const struct crumb_face_entry *crumb_face_table_find(const struct crumb_face_table *table,
                                                     const struct crumb_face *face)
{
    uint32_t place = table != NULL ? *face_slot(table, face) : 0;
    return place != 0 ? &table->entries[place - 1] : NULL;
}

const struct crumb_face_entry *crumb_face_table_by_id(const struct crumb_face_table *table,
                                                      uint64_t id)
{
    uint32_t place = table != NULL ? *id_slot(table, id) : 0;
    return place != 0 ? &table->entries[place - 1] : NULL;
}

/* The counter for the packet that `frame` holds or begins, or NULL. */
static uint64_t *counter_for(struct crumb_traffic *traffic, struct crumb_bytes frame)
{
    struct crumb_tlv element;
    if (frame.size > 0 && frame.at[0] == CRUMB_LP_PACKET && crumb_tlv_next(&frame, &element)) {
        struct crumb_bytes fields = element.value;
        uint64_t index = 0;
        frame.size = 0;
        while (index == 0 && crumb_tlv_next(&fields, &element)) {
            if (element.type == CRUMB_LP_NACK)
                return &traffic->nacks;
            if (element.type == CRUMB_LP_FRAGMENT_INDEX)
                crumb_tlv_integer(element.value, &index);
            if (element.type == CRUMB_LP_FRAGMENT)
                frame = element.value;
        }
    }
    if (frame.size > 0 && frame.at[0] == CRUMB_TLV_INTEREST)
        return &traffic->interests;
    return frame.size > 0 && frame.at[0] == CRUMB_TLV_DATA ? &traffic->data : NULL;
}

__attribute__((nonnull)) static void count_frame(struct crumb_traffic *traffic,
                                                 struct crumb_bytes frame)
{
    CRUMB_POKE(traffic->bytes, traffic->bytes + frame.size);
    uint64_t *packets = counter_for(traffic, frame);
    if (packets != NULL)
        CRUMB_POKE(*packets, *packets + 1);
}

void crumb_face_table_count(const struct crumb_face_table *table, unsigned worker,
                            enum crumb_direction direction, struct rte_mbuf *const *buffers,
                            unsigned count, uint64_t now_ns)
{
    for (unsigned i = 0; i < count; i++) {
        struct crumb_face *face = &crumb_metadata(buffers[i])->face;
        const struct crumb_face_entry *entry = crumb_face_table_find(table, face);
        if (entry == NULL)
            continue;
        count_frame(&entry->use[worker].traffic[direction], crumb_buffer_bytes(buffers[i]));
        if (direction == CRUMB_OUT)
            continue;
        CRUMB_POKE(entry->use[worker].heard_ns, now_ns);
        if (entry->mtu_bytes != 0)
            face->mtu_bytes = entry->mtu_bytes;
    }
}

uint64_t crumb_face_id(const struct crumb_face_table *table, const struct crumb_face *face)
{
    const struct crumb_face_entry *entry = crumb_face_table_find(table, face);
    return entry != NULL ? entry->id : remember(table->senders, face);
}

bool crumb_face_of_id(const struct crumb_face_table *table, uint64_t id, struct crumb_face *face)
{
    const struct crumb_face_entry *entry = crumb_face_table_by_id(table, id);
    if (entry != NULL)
        *face = entry->face;
    return entry != NULL || (table != NULL && crumb_recent_sender_face(table->senders, id, face));
}
