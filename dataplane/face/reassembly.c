#include <crumb/base/memory/mapping.h>
#include <crumb/face/reassembly.h>
#include <crumb/wire/walker.h>

#include <stdlib.h>

#define LEAST_CAPACITY 16
#define BUCKETS ((size_t)2 * CRUMB_MOST_REASSEMBLIES)

/* The lists hold indexes from 1, so that zeroed memory is an empty table. */
struct partial {
    struct crumb_face face;
    uint64_t first_sequence;
    uint64_t expires_ns;
    uint16_t older, newer; /* by the arrival of their last fragments */
    uint16_t next;         /* in its bucket, or among the free */
    uint16_t bucket, face_bucket;
};

struct pieces {
    uint32_t count, received;
    uint32_t size;
    struct crumb_envelope envelope;
    uint8_t token[CRUMB_MAX_TOKEN_BYTES];
    uint8_t walker[CRUMB_MAX_WALKER_BYTES];
    struct {
        uint16_t at, size; /* in `bytes`; size 0 until it has come */
    } places[CRUMB_MAX_FRAGMENTS];
    uint8_t bytes[CRUMB_MAX_PACKET_BYTES]; /* in order of arrival */
};

struct crumb_partials {
    uint16_t free; /* the last that was released is used first, so few pages are ever touched */
    uint16_t buckets[BUCKETS];
    uint16_t face_counts[BUCKETS];
    struct crumb_face busiest; /* the last that had half of the entries */
    struct partial
        at[1 + CRUMB_MOST_REASSEMBLIES]; /* the first joins the ends of the list by age */
    struct pieces pieces[];
};

static size_t table_bytes(unsigned capacity)
{
    return sizeof(struct crumb_partials) + capacity * sizeof(struct pieces);
}

void crumb_reassembly_place(struct crumb_reassembly *reassembly, uint32_t breadcrumbs,
                            struct crumb_memory *memory)
{
    unsigned capacity = breadcrumbs / (4096 / CRUMB_REASSEMBLIES);
    capacity = CRUMB_MIN(CRUMB_MAX(capacity, LEAST_CAPACITY), CRUMB_MOST_REASSEMBLIES);
    *reassembly = (struct crumb_reassembly){
        .partials = crumb_memory_take(memory, 1, table_bytes(capacity)),
        .capacity = capacity,
    };
}

struct crumb_reassembly *crumb_reassembly_create(void)
{
    struct crumb_reassembly *reassembly =
        calloc(1, sizeof(*reassembly) + table_bytes(CRUMB_MOST_REASSEMBLIES));
    if (reassembly != NULL)
        *reassembly =
            (struct crumb_reassembly){.partials = (struct crumb_partials *)(reassembly + 1),
                                      .capacity = CRUMB_MOST_REASSEMBLIES};
    return reassembly;
}

static void unlink_by_age(struct partial *at, uint16_t index)
{
    at[at[index].older].newer = at[index].newer;
    at[at[index].newer].older = at[index].older;
}

static void link_as_newest(struct partial *at, uint16_t index, uint64_t now_ns)
{
    at[index].expires_ns = now_ns + CRUMB_REASSEMBLY_MS * CRUMB_MS;
    at[index].older = at[0].older;
    at[index].newer = 0;
    at[at[0].older].newer = index;
    at[0].older = index;
}

static void release(struct crumb_reassembly *reassembly, uint16_t index)
{
    struct crumb_partials *table = reassembly->partials;
    struct partial *partial = &table->at[index];
    uint16_t *link = &table->buckets[partial->bucket];
    while (*link != index)
        link = &table->at[*link].next;
    *link = partial->next;
    unlink_by_age(table->at, index);
    table->face_counts[partial->face_bucket]--;
    partial->next = table->free;
    table->free = index;
    reassembly->active--;
}

void crumb_reassembly_expire(struct crumb_reassembly *reassembly, uint64_t now_ns,
                             struct crumb_stats *stats)
{
    const struct partial *at = reassembly->partials->at;
    while (reassembly->active > 0 && at[at[0].newer].expires_ns <= now_ns) {
        release(reassembly, at[0].newer);
        crumb_count(stats, CRUMB_DROP_REASSEMBLY_TIMEOUT);
    }
}

static void make_room(struct crumb_reassembly *reassembly)
{
    const struct crumb_partials *table = reassembly->partials;
    uint16_t index = 0;
    if (table->face_counts[crumb_face_hash(&table->busiest) % BUCKETS] >=
        reassembly->capacity / 2) {
        do
            index = table->at[index].newer;
        while (index != 0 && !crumb_face_equal(&table->at[index].face, &table->busiest));
    }
    release(reassembly, index != 0 ? index : table->at[0].newer);
}

static uint16_t entry_for(struct crumb_reassembly *reassembly, const struct crumb_face *face,
                          const struct crumb_fragment *fragment, uint64_t now_ns,
                          struct crumb_stats *stats)
{
    struct crumb_partials *table = reassembly->partials;
    uint64_t first_sequence = fragment->sequence - fragment->index;
    uint64_t face_hash = crumb_face_hash(face);
    uint16_t face_bucket = (uint16_t)(face_hash % BUCKETS);
    uint16_t bucket = (uint16_t)(crumb_mix(face_hash + first_sequence) % BUCKETS);
    for (uint16_t index = table->buckets[bucket]; index != 0; index = table->at[index].next) {
        if (table->at[index].first_sequence == first_sequence &&
            crumb_face_equal(&table->at[index].face, face)) {
            unlink_by_age(table->at, index);
            link_as_newest(table->at, index, now_ns);
            return index;
        }
    }
    if (reassembly->active == reassembly->capacity) {
        make_room(reassembly);
        crumb_count(stats, CRUMB_DROP_REASSEMBLY_FULL);
    }
    /* With none free, all that have ever been used are active. */
    uint16_t index = table->free != 0 ? table->free : (uint16_t)(reassembly->active + 1);
    table->free = table->at[index].next;
    table->at[index] = (struct partial){.face = *face,
                                        .first_sequence = first_sequence,
                                        .next = table->buckets[bucket],
                                        .bucket = bucket,
                                        .face_bucket = face_bucket};
    table->buckets[bucket] = index;
    if (++table->face_counts[face_bucket] >= reassembly->capacity / 2)
        table->busiest = *face;
    link_as_newest(table->at, index, now_ns);
    reassembly->active++;
    struct pieces *pieces = &table->pieces[index - 1];
    pieces->count = fragment->count;
    pieces->received = pieces->size = 0;
    memset(pieces->places, 0, fragment->count * sizeof(pieces->places[0]));
    return index;
}

static void keep_envelope(struct pieces *pieces, const struct crumb_envelope *envelope)
{
    pieces->envelope = *envelope;
    if (envelope->token_size != 0)
        pieces->envelope.token = memcpy(pieces->token, envelope->token, envelope->token_size);
    if (envelope->walker_size != 0)
        pieces->envelope.walker = memcpy(pieces->walker, envelope->walker, envelope->walker_size);
}

/* Always inside an LpPacket, so that the payload cannot pass itself off as one. */
static void write_whole(const struct pieces *pieces, uint32_t count, struct crumb_writer *whole)
{
    const struct crumb_fragment only = {.count = 1};
    crumb_write_envelope(whole, &pieces->envelope, &only, pieces->size);
    for (uint32_t i = 0; i < count; i++)
        crumb_write_bytes(whole, (struct crumb_bytes){pieces->bytes + pieces->places[i].at,
                                                      pieces->places[i].size});
}

bool crumb_reassemble(struct crumb_reassembly *reassembly, const struct crumb_face *face,
                      const struct crumb_packet *fragment, uint64_t now_ns,
                      struct crumb_writer *whole, struct crumb_stats *stats)
{
    crumb_reassembly_expire(reassembly, now_ns, stats);
    uint16_t entry = entry_for(reassembly, face, &fragment->fragment, now_ns, stats);
    struct pieces *pieces = &reassembly->partials->pieces[entry - 1];
    uint32_t count = pieces->count;
    uint32_t index = fragment->fragment.index;
    if (fragment->fragment.count != count || pieces->places[index].size != 0) {
        crumb_count(stats, CRUMB_DROP_BAD_FRAGMENT);
        return false;
    }
    if (fragment->wire.size > sizeof(pieces->bytes) - pieces->size) {
        crumb_count(stats, CRUMB_DROP_OVERSIZED);
        release(reassembly, entry);
        return false;
    }
    if (index == 0)
        keep_envelope(pieces, &fragment->envelope);
    memcpy(pieces->bytes + pieces->size, fragment->wire.at, fragment->wire.size);
    pieces->places[index].at = (uint16_t)pieces->size;
    pieces->places[index].size = (uint16_t)fragment->wire.size;
    pieces->size += (uint32_t)fragment->wire.size;
    if (++pieces->received < count)
        return false;
    write_whole(pieces, count, whole);
    release(reassembly, entry);
    return true;
}
