#include <crumb/forward/breadcrumbs.h>

static_assert(sizeof(struct crumb_breadcrumb) + CRUMB_MAX_PACKET_BYTES <=
                  CRUMB_ARENA_MAX_CHUNK_BYTES,
              "any Interest fits a chunk");

void crumb_breadcrumbs_place(struct crumb_breadcrumbs *table, uint32_t limit,
                             struct crumb_memory *memory)
{
    uint32_t buckets = 1;
    while (buckets < limit)
        buckets *= 2;
    *table = (struct crumb_breadcrumbs){.bucket_mask = buckets - 1, .limit = limit};
    table->buckets = crumb_memory_take(memory, buckets, sizeof(struct crumb_breadcrumb *));
    table->timers = crumb_memory_take(memory, limit, sizeof(*table->timers));
    crumb_arena_place(&table->arena, (uint64_t)limit * CRUMB_BREADCRUMB_BYTES, memory);
}

static void put_timer(struct crumb_breadcrumbs *table, uint32_t place, struct crumb_timer timer)
{
    table->timers[place] = timer;
    timer.breadcrumb->timer = place;
}

/* Puts `timer` where it belongs, starting from the hole at `place`. */
static void sift(struct crumb_breadcrumbs *table, uint32_t place, struct crumb_timer timer)
{
    const struct crumb_timer *timers = table->timers;
    while (place > 0 && timers[(place - 1) / 2].due_ns > timer.due_ns) {
        put_timer(table, place, timers[(place - 1) / 2]);
        place = (place - 1) / 2;
    }
    for (uint32_t child = 2 * place + 1; child < table->count; child = 2 * place + 1) {
        child += child + 1 < table->count && timers[child + 1].due_ns < timers[child].due_ns;
        if (timers[child].due_ns >= timer.due_ns)
            break;
        put_timer(table, place, timers[child]);
        place = child;
    }
    put_timer(table, place, timer);
}

void crumb_breadcrumb_set_timer(struct crumb_breadcrumbs *table,
                                const struct crumb_breadcrumb *breadcrumb, uint64_t due_ns)
{
    struct crumb_timer timer = table->timers[breadcrumb->timer];
    if (timer.due_ns != due_ns)
        sift(table, breadcrumb->timer, (struct crumb_timer){due_ns, timer.breadcrumb});
}

static bool same_request(const struct crumb_packet *one, const struct crumb_packet *other)
{
    const struct crumb_interest *a = &one->interest;
    const struct crumb_interest *b = &other->interest;
    if (!crumb_bytes_equal(one->name, other->name) || a->can_be_prefix != b->can_be_prefix ||
        a->must_be_fresh != b->must_be_fresh || !crumb_bytes_equal(a->hint, b->hint))
        return false;
    if (a->digest == NULL || b->digest == NULL)
        return a->digest == b->digest;
    return memcmp(a->digest, b->digest, CRUMB_DIGEST_BYTES) == 0;
}

struct crumb_breadcrumb *crumb_breadcrumb_find(struct crumb_breadcrumbs *table, uint64_t hash,
                                               const struct crumb_packet *interest)
{
    struct crumb_breadcrumb *breadcrumb = *crumb_breadcrumbs_chain(table, hash);
    while (breadcrumb != NULL &&
           (breadcrumb->hash != hash || !same_request(&breadcrumb->interest, interest)))
        breadcrumb = breadcrumb->next;
    return breadcrumb;
}

static void copy_interest(struct crumb_breadcrumb *breadcrumb, const struct crumb_packet *interest)
{
    struct crumb_packet *copy = &breadcrumb->interest;
    memcpy(breadcrumb->wire, interest->wire.at, interest->wire.size);
    *copy = *interest;
    copy->envelope = (struct crumb_envelope){.congestion_mark = interest->envelope.congestion_mark};
    const uint8_t **pointers[] = {&copy->wire.at,          &copy->name.at,
                                  &copy->interest.hint.at, &copy->interest.digest,
                                  &copy->interest.nonce,   &copy->interest.hop_limit};
#pragma GCC unroll 6
    for (size_t i = 0; i < CRUMB_LENGTH(pointers); i++) {
        if (*pointers[i] != NULL)
            *pointers[i] = breadcrumb->wire + (*pointers[i] - interest->wire.at);
    }
}

struct crumb_breadcrumb *crumb_breadcrumb_add(struct crumb_breadcrumbs *table, uint64_t hash,
                                              const struct crumb_packet *interest, uint64_t due_ns)
{
    size_t size_bytes = sizeof(struct crumb_breadcrumb) + interest->wire.size;
    uint32_t chunk = table->count < table->limit ? crumb_arena_take(&table->arena, size_bytes) : 0;
    if (chunk == 0)
        return NULL;
    struct crumb_breadcrumb *breadcrumb = crumb_arena_at(&table->arena, chunk);
    struct crumb_breadcrumb **chain = crumb_breadcrumbs_chain(table, hash);
    memset(breadcrumb, 0, offsetof(struct crumb_breadcrumb, interest));
    breadcrumb->hash = hash;
    breadcrumb->next = *chain;
    *chain = breadcrumb;
    copy_interest(breadcrumb, interest);
    table->count++;
    sift(table, table->count - 1, (struct crumb_timer){due_ns, breadcrumb});
    return breadcrumb;
}

static void free_records(struct crumb_breadcrumbs *table, const struct crumb_breadcrumb *breadcrumb,
                         const struct crumb_record *record)
{
    for (; record != NULL; record = record->next) {
        if (record != &breadcrumb->records[0] && record != &breadcrumb->records[1])
            crumb_arena_give(&table->arena, crumb_arena_chunk(&table->arena, record));
    }
}

void crumb_breadcrumb_remove(struct crumb_breadcrumbs *table, struct crumb_breadcrumb *breadcrumb)
{
    struct crumb_breadcrumb **link = crumb_breadcrumbs_chain(table, breadcrumb->hash);
    while (*link != breadcrumb)
        link = &(*link)->next;
    *link = breadcrumb->next;

    if (breadcrumb->timer != --table->count)
        sift(table, breadcrumb->timer, table->timers[table->count]);
    free_records(table, breadcrumb, breadcrumb->askers.first);
    free_records(table, breadcrumb, breadcrumb->asked.first);
    crumb_arena_give(&table->arena, crumb_arena_chunk(&table->arena, breadcrumb));
}

struct crumb_record *crumb_record_find(const struct crumb_records *records,
                                       const struct crumb_face *face)
{
    struct crumb_record *record = records->first;
    while (record != NULL && !crumb_face_equal(&record->face, face))
        record = record->next;
    return record;
}

/* The second of a breadcrumb's own records is kept for its first upstream, so that going upward
 * cannot fail for memory. */
static struct crumb_record *new_record(struct crumb_breadcrumbs *table,
                                       struct crumb_breadcrumb *breadcrumb,
                                       const struct crumb_records *records)
{
    if (records->count == 0)
        return &breadcrumb->records[records == &breadcrumb->asked];
    if (records->count >= CRUMB_MAX_ASKERS)
        return NULL;
    uint32_t chunk = crumb_arena_take(&table->arena, sizeof(struct crumb_record));
    return chunk != 0 ? crumb_arena_at(&table->arena, chunk) : NULL;
}

struct crumb_record *crumb_record_take(struct crumb_breadcrumbs *table,
                                       struct crumb_breadcrumb *breadcrumb,
                                       struct crumb_records *records, const struct crumb_face *face)
{
    struct crumb_record *record = crumb_record_find(records, face);
    if (record == NULL) {
        record = new_record(table, breadcrumb, records);
        if (record == NULL)
            return NULL;
        record->next = records->first;
        record->nack = record->token_size = 0;
        records->first = record;
        records->count++;
    }
    record->face = *face; /* the way to it may have changed */
    return record;
}
