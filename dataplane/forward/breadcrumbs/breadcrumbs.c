#include <crumb/forward/breadcrumbs/breadcrumbs.h>

static_assert(CRUMB_MAX_PACKET_BYTES <= CRUMB_ARENA_MAX_CHUNK_BYTES, "any Interest fits a chunk");

void crumb_breadcrumbs_place(struct crumb_breadcrumbs *table, uint32_t limit,
                             struct crumb_memory *memory)
{
    limit = CRUMB_MIN(limit, CRUMB_BREADCRUMB_NUMBER_MASK);
    uint32_t buckets = 1;
    while (buckets < limit)
        buckets *= 2;
    *table = (struct crumb_breadcrumbs){.bucket_mask = buckets - 1, .limit = limit};
    table->buckets = crumb_memory_take(memory, buckets, sizeof(*table->buckets));
    table->slots = crumb_memory_take(memory, limit + 1, sizeof(*table->slots));
    crumb_timers_place(&table->timers, limit, memory);
    crumb_arena_place(&table->arena, (uint64_t)limit * CRUMB_BREADCRUMB_BYTES, memory);
}

static void *take_extra(struct crumb_breadcrumbs *table, size_t size_bytes)
{
    uint32_t chunk = crumb_arena_take(&table->arena, size_bytes);
    return chunk != 0 ? crumb_arena_at(&table->arena, chunk) : NULL;
}

static void give_extra(struct crumb_breadcrumbs *table, const void *extra)
{
    crumb_arena_give(&table->arena, crumb_arena_chunk(&table->arena, extra));
}

void crumb_breadcrumb_interest(const struct crumb_breadcrumb *breadcrumb,
                               struct crumb_packet *interest)
{
    const struct crumb_bytes wire = {breadcrumb->wire, breadcrumb->wire_size};
    if (!crumb_parse_usual_interest(wire, interest))
        crumb_parse(wire, interest);
    interest->envelope.congestion_mark = breadcrumb->congestion_mark;
}

bool crumb_breadcrumb_is_for(const struct crumb_breadcrumb *breadcrumb,
                             const struct crumb_packet *interest, bool same_hint)
{
    const unsigned counted = same_hint ? ~0U : ~(unsigned)CRUMB_HAS_HINT;
    if (((breadcrumb->selectors ^ crumb_selectors_of(&interest->interest)) & counted) != 0 ||
        !crumb_bytes_equal(crumb_breadcrumb_name(breadcrumb), interest->name))
        return false;
    if ((breadcrumb->selectors & (CRUMB_HAS_DIGEST | CRUMB_HAS_HINT)) == 0)
        return true;
    struct crumb_packet own;
    crumb_breadcrumb_interest(breadcrumb, &own);
    return (!same_hint || crumb_bytes_equal(own.interest.hint, interest->interest.hint)) &&
           (own.interest.digest == NULL || interest->interest.digest == NULL ||
            memcmp(own.interest.digest, interest->interest.digest, CRUMB_DIGEST_BYTES) == 0);
}

static CRUMB_INLINE void fill_record(struct crumb_record *record,
                                     const struct crumb_interest *interest,
                                     const struct crumb_face *face, uint64_t now_ns)
{
    record->face = *face; /* the way to it may have changed */
    record->expires_ns = now_ns + interest->lifetime_ms * CRUMB_MS;
    record->nonce = crumb_load32(interest->nonce);
    record->hop_limit = interest->hop_limit != NULL ? *interest->hop_limit : 0;
}

/* Changes nothing if it returns false, for want of room. */
static bool replace_token(struct crumb_breadcrumbs *table, struct crumb_record *record,
                          const struct crumb_envelope *envelope)
{
    const bool is_long = envelope->token_size > CRUMB_SHORT_TOKEN_BYTES;
    uint8_t *long_token = is_long ? take_extra(table, CRUMB_MAX_TOKEN_BYTES) : NULL;
    if (is_long && long_token == NULL)
        return false;
    if (record->token_size > CRUMB_SHORT_TOKEN_BYTES)
        give_extra(table, record->long_token);
    record->long_token = long_token;
    record->token_size = envelope->token_size;
    if (envelope->token_size > 0)
        memcpy(is_long ? long_token : (uint8_t *)&record->short_token, envelope->token,
               envelope->token_size);
    return true;
}

/* `record` has a token size, which is 0 in a new one. */
static CRUMB_INLINE bool fill_in_record(struct crumb_breadcrumbs *table,
                                        struct crumb_breadcrumb *breadcrumb,
                                        struct crumb_record *record,
                                        const struct crumb_packet *interest,
                                        const struct crumb_face *face, uint64_t now_ns)
{
    const struct crumb_envelope *envelope = &interest->envelope;
    if ((record->token_size | envelope->token_size) != 0 && !replace_token(table, record, envelope))
        return false;
    fill_record(record, &interest->interest, face, now_ns);
    record->hit_mark = envelope->hit_mark != 0 ? CRUMB_MARK_MISS : 0;
    record->turn = CRUMB_TURN_TAKEN;
    breadcrumb->for_user |= envelope->hit_mark < CRUMB_MARK_RELAYED;
    breadcrumb->highest_mark = CRUMB_MAX(breadcrumb->highest_mark, envelope->hit_mark);
    breadcrumb->expires_ns = CRUMB_MAX(breadcrumb->expires_ns, record->expires_ns);
    return true;
}

struct crumb_breadcrumb *crumb_breadcrumb_add(struct crumb_breadcrumbs *table, uint64_t hash,
                                              const struct crumb_packet *interest,
                                              const struct crumb_face *face, uint64_t now_ns)
{
    if (CRUMB_UNLIKELY(table->count == table->limit))
        return NULL;
    if (CRUMB_UNLIKELY(table->free == 0))
        table->free = ++table->touched;
    const uint32_t number = table->free;
    struct crumb_breadcrumb *breadcrumb = &table->slots[number];
    const size_t size = interest->wire.size;
    uint8_t *wire = CRUMB_LIKELY(size <= CRUMB_INLINE_INTEREST_BYTES) ? breadcrumb->inline_wire
                                                                      : take_extra(table, size);
    if (CRUMB_UNLIKELY(wire == NULL))
        return NULL;
    breadcrumb->expires_ns = 0;
    breadcrumb->highest_mark = 0;
    breadcrumb->searching = breadcrumb->reading = breadcrumb->for_user = breadcrumb->has_replicas =
        false;
    breadcrumb->by_name = breadcrumb->pinned = false;
    breadcrumb->in.next = NULL;
    breadcrumb->in.token_size = 0;
    if (CRUMB_UNLIKELY(
            !fill_in_record(table, breadcrumb, &breadcrumb->in, interest, face, now_ns))) {
        if (wire != breadcrumb->inline_wire)
            give_extra(table, wire);
        return NULL;
    }
    uint32_t *bucket = crumb_breadcrumbs_bucket(table, hash);
    table->free = breadcrumb->next;
    table->count++;
    breadcrumb->next = *bucket & CRUMB_BREADCRUMB_NUMBER_MASK;
    *bucket = (*bucket & ~CRUMB_BREADCRUMB_NUMBER_MASK) | crumb_breadcrumb_bit(hash) | number;
    breadcrumb->hash = hash;
    breadcrumb->wire = wire;
    breadcrumb->wire_size = (uint16_t)size;
    breadcrumb->name_size = (uint16_t)interest->name.size;
    breadcrumb->name_at = (uint8_t)(interest->name.at - interest->wire.at);
    breadcrumb->in_count = 1;
    breadcrumb->out_count = 0;
    breadcrumb->selectors = crumb_selectors_of(&interest->interest);
    breadcrumb->congestion_mark = interest->envelope.congestion_mark;
    crumb_timer_start(&table->timers, &breadcrumb->timer, breadcrumb->expires_ns);
    memcpy(wire, interest->wire.at, size);
    return breadcrumb;
}

__attribute__((noinline)) static void give_extras(struct crumb_breadcrumbs *table,
                                                  struct crumb_breadcrumb *breadcrumb)
{
    if (breadcrumb->wire != breadcrumb->inline_wire)
        give_extra(table, breadcrumb->wire);
    for (const struct crumb_record *in = &breadcrumb->in; in != NULL; in = in->next) {
        if (in->token_size > CRUMB_SHORT_TOKEN_BYTES)
            give_extra(table, in->long_token);
        if (in != &breadcrumb->in)
            give_extra(table, in);
    }
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        if (out != &breadcrumb->out)
            give_extra(table, out);
    }
}

/* Takes a breadcrumb out of a chain of several, and makes the bucket's bits those of the rest. */
__attribute__((noinline)) static uint32_t unchain(struct crumb_breadcrumbs *table, uint32_t first,
                                                  uint32_t number)
{
    uint32_t bits = 0;
    for (uint32_t *link = &first; *link != 0;) {
        struct crumb_breadcrumb *breadcrumb = &table->slots[*link];
        if (*link == number) {
            *link = breadcrumb->next;
        } else {
            bits |= crumb_breadcrumb_bit(breadcrumb->hash);
            link = &breadcrumb->next;
        }
    }
    return bits | first;
}

void crumb_breadcrumb_remove(struct crumb_breadcrumbs *table, struct crumb_breadcrumb *breadcrumb)
{
    const uint32_t number = (uint32_t)(breadcrumb - table->slots);
    uint32_t *bucket = crumb_breadcrumbs_bucket(table, breadcrumb->hash);
    const uint32_t first = *bucket & CRUMB_BREADCRUMB_NUMBER_MASK;
    *bucket =
        CRUMB_LIKELY(first == number && breadcrumb->next == 0) ? 0 : unchain(table, first, number);
    crumb_timer_stop(&table->timers, &breadcrumb->timer);
    if (CRUMB_UNLIKELY((breadcrumb->in_count | breadcrumb->out_count) > 1 ||
                       breadcrumb->wire != breadcrumb->inline_wire ||
                       breadcrumb->in.token_size > CRUMB_SHORT_TOKEN_BYTES))
        give_extras(table, breadcrumb);
    breadcrumb->next = table->free;
    table->free = number;
    table->count--;
}

struct crumb_record *crumb_breadcrumb_note_in(struct crumb_breadcrumbs *table,
                                              struct crumb_breadcrumb *breadcrumb,
                                              const struct crumb_packet *interest,
                                              const struct crumb_face *face, uint64_t now_ns)
{
    struct crumb_record *record = crumb_record_find(&breadcrumb->in, face);
    if (record != NULL)
        return fill_in_record(table, breadcrumb, record, interest, face, now_ns) ? record : NULL;
    record = breadcrumb->in_count < CRUMB_MAX_ASKERS ? take_extra(table, sizeof(*record)) : NULL;
    if (record == NULL)
        return NULL;
    record->token_size = 0;
    if (!fill_in_record(table, breadcrumb, record, interest, face, now_ns)) {
        give_extra(table, record);
        return NULL;
    }
    record->next = breadcrumb->in.next;
    breadcrumb->in.next = record;
    breadcrumb->in_count++;
    return record;
}

struct crumb_record *crumb_breadcrumb_note_out(struct crumb_breadcrumbs *table,
                                               struct crumb_breadcrumb *breadcrumb,
                                               const struct crumb_packet *interest,
                                               const struct crumb_face *face, uint64_t now_ns)
{
    struct crumb_record *record = &breadcrumb->out;
    bool is_new = true;
    if (CRUMB_LIKELY(breadcrumb->out_count == 0)) {
        record->next = NULL;
    } else if ((record = crumb_record_find(record, face)) != NULL) {
        is_new = false;
    } else {
        record =
            breadcrumb->out_count < CRUMB_MAX_ASKERS ? take_extra(table, sizeof(*record)) : NULL;
        if (record == NULL)
            return NULL;
        record->next = breadcrumb->out.next;
        breadcrumb->out.next = record;
    }
    breadcrumb->out_count += is_new;
    fill_record(record, &interest->interest, face, now_ns);
    record->sent_ns = now_ns;
    record->nack = 0;
    record->resent = !is_new;
    return record;
}
