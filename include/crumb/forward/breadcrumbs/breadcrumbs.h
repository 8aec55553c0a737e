/* One worker's breadcrumbs: for each Interest that it could not answer, who asked and who has been
 * asked. Bounded in count and in bytes. Only that worker calls.
 *
 * The usual breadcrumb has one asker, one upstream and a short Interest, and is one slot of a pool.
 * What does not fit the slot goes to an arena. */
#pragma once

#include <crumb/base/memory/arena.h>
#include <crumb/base/net/face.h>
#include <crumb/forward/breadcrumbs/timers.h>
#include <crumb/wire/usual.h>

/* The arena has this much for each breadcrumb, for long Interests and further records. */
#define CRUMB_BREADCRUMB_BYTES 512
#define CRUMB_INLINE_INTEREST_BYTES 128

/* An in-record is a face that waits for the Data. An out-record is one that was sent the Interest.
 */
struct crumb_record {
    struct crumb_face face;
    struct crumb_record *next;
    uint64_t expires_ns; /* of the latest Interest from it, or to it */
    union {
        uint64_t short_token; /* in: the token's bytes, if they fit */
        uint8_t *long_token;  /* in: otherwise */
        uint64_t sent_ns;     /* out */
    };
    uint32_t nonce;    /* as its bytes lie in memory */
    uint8_t hop_limit; /* that the Interest came with, or 0 for none */
    uint8_t token_size;
    union {
        struct {
            uint8_t hit_mark; /* in: what its Data is to carry, or 0 */
            uint8_t turn;     /* in: a crumb_turn */
        };
        struct {
            uint8_t nack; /* out: what it answered, or 0 */
            bool resent;  /* out: it has had the Interest more than once */
        };
    };
};

/* When an asker's own Interest goes upward. */
enum crumb_turn {
    CRUMB_TURN_TAKEN,    /* it has gone, or never will */
    CRUMB_TURN_ON_LAPSE, /* if the asker still waits when no upstream holds the Interest */
    CRUMB_TURN_SOON,     /* after the suppression time */
};

/* What a breadcrumb counts against its first asker; see shares.h. */
struct crumb_charge {
    uint16_t slots[2];
    uint16_t units;
};

/* What tells Interests for one name apart. */
enum crumb_selector {
    CRUMB_CAN_BE_PREFIX = 1,
    CRUMB_MUST_BE_FRESH = 2,
    CRUMB_HAS_DIGEST = 4,
    CRUMB_HAS_HINT = 8,
};

struct crumb_breadcrumb {
    CRUMB_ALIGNED uint64_t hash;
    struct crumb_timer timer;
    uint64_t expires_ns; /* when its last asker gives up */
    uint8_t *wire;       /* the first Interest, as it came */
    uint32_t next;       /* in its bucket, or among the free slots: a number, or 0 */
    uint16_t wire_size, name_size;
    uint16_t in_count, out_count;
    struct crumb_charge charge;
    uint8_t name_at;
    uint8_t selectors; /* crumb_selector bits */
    uint8_t congestion_mark;
    uint8_t highest_mark;   /* of its askers' hit marks */
    bool searching : 1;     /* in the domain; its timer ends the search */
    bool reading : 1;       /* with `searching`: on the disk, and not yet in the domain */
    bool for_user : 1;      /* some asker did not say that it is a router */
    bool has_replicas : 1;  /* its route has several upstreams, or one that is in doubt */
    bool by_name : 1;       /* its hint has led nowhere */
    bool pinned : 1;        /* its asker named the next hop, so routes do not count */
    struct crumb_record in; /* the first of its list */
    union {
        struct crumb_record out; /* likewise, once out_count is above 0 */
        uint64_t search_end_ns;  /* until then, during a search */
    };
    uint8_t inline_wire[CRUMB_INLINE_INTEREST_BYTES];
};

static_assert(offsetof(struct crumb_breadcrumb, inline_wire) == 192,
              "three lines and the Interest");

struct crumb_breadcrumbs {
    /* The number of a chain's first breadcrumb, under a bit for each of its hashes. Most look-ups
     * for a name that has none therefore read no breadcrumb. */
    uint32_t *buckets;
    struct crumb_breadcrumb *slots; /* by number, from 1 */
    uint32_t bucket_mask;
    uint32_t count, limit;
    uint32_t free;    /* the slot that was given back last, which is still in the cache */
    uint32_t touched; /* later slots have never been used */
    struct crumb_timers timers;
    struct crumb_arena arena;
};

#define CRUMB_BREADCRUMB_NUMBER_BITS 24
#define CRUMB_BREADCRUMB_NUMBER_MASK ((1U << CRUMB_BREADCRUMB_NUMBER_BITS) - 1)

void crumb_breadcrumbs_place(struct crumb_breadcrumbs *table, uint32_t limit,
                             struct crumb_memory *memory);

static CRUMB_INLINE uint32_t *crumb_breadcrumbs_bucket(const struct crumb_breadcrumbs *table,
                                                       uint64_t hash)
{
    return &table->buckets[hash & table->bucket_mask];
}

static CRUMB_INLINE uint32_t crumb_breadcrumb_bit(uint64_t hash)
{
    return 1U << (CRUMB_BREADCRUMB_NUMBER_BITS + (hash >> 32) % 8);
}

/* NULL for number 0. */
static CRUMB_INLINE struct crumb_breadcrumb *
crumb_breadcrumb_at(const struct crumb_breadcrumbs *table, uint32_t number)
{
    number &= CRUMB_BREADCRUMB_NUMBER_MASK;
    return number != 0 ? &table->slots[number] : NULL;
}

/* The first of a chain that holds every breadcrumb with this hash, among others. May be NULL. */
static CRUMB_INLINE struct crumb_breadcrumb *
crumb_breadcrumbs_chain(const struct crumb_breadcrumbs *table, uint64_t hash)
{
    const uint32_t bucket = *crumb_breadcrumbs_bucket(table, hash);
    return (bucket & crumb_breadcrumb_bit(hash)) != 0
               ? &table->slots[bucket & CRUMB_BREADCRUMB_NUMBER_MASK]
               : NULL;
}

static CRUMB_INLINE struct crumb_bytes
crumb_breadcrumb_name(const struct crumb_breadcrumb *breadcrumb)
{
    return (struct crumb_bytes){breadcrumb->wire + breadcrumb->name_at, breadcrumb->name_size};
}

static CRUMB_INLINE uint8_t crumb_selectors_of(const struct crumb_interest *interest)
{
    return (uint8_t)(interest->can_be_prefix * CRUMB_CAN_BE_PREFIX |
                     interest->must_be_fresh * CRUMB_MUST_BE_FRESH |
                     (interest->digest != NULL) * CRUMB_HAS_DIGEST |
                     (interest->hint.size > 0) * CRUMB_HAS_HINT);
}

/* The breadcrumb's first Interest. The ranges last as long as the breadcrumb. */
void crumb_breadcrumb_interest(const struct crumb_breadcrumb *breadcrumb,
                               struct crumb_packet *interest);

/* Whether `interest` has the same name, digest and selectors, and with `same_hint` the same hint.
 */
bool crumb_breadcrumb_is_for(const struct crumb_breadcrumb *breadcrumb,
                             const struct crumb_packet *interest, bool same_hint);

/* The breadcrumb that `interest` may join. */
static CRUMB_INLINE struct crumb_breadcrumb *
crumb_breadcrumb_find(const struct crumb_breadcrumbs *table, uint64_t hash,
                      const struct crumb_packet *interest)
{
    struct crumb_breadcrumb *breadcrumb = crumb_breadcrumbs_chain(table, hash);
    while (CRUMB_UNLIKELY(breadcrumb != NULL) &&
           (breadcrumb->hash != hash || !crumb_breadcrumb_is_for(breadcrumb, interest, true)))
        breadcrumb = crumb_breadcrumb_at(table, breadcrumb->next);
    return breadcrumb;
}

/* A breadcrumb with a copy of `interest`, an in-record for `face`, and a timer at the Interest's
 * expiry. NULL if there is no room. */
struct crumb_breadcrumb *crumb_breadcrumb_add(struct crumb_breadcrumbs *table, uint64_t hash,
                                              const struct crumb_packet *interest,
                                              const struct crumb_face *face, uint64_t now_ns);
void crumb_breadcrumb_remove(struct crumb_breadcrumbs *table, struct crumb_breadcrumb *breadcrumb);

/* A breadcrumb whose timer has run out, or NULL. The caller removes it or sets its timer again. */
static inline struct crumb_breadcrumb *crumb_breadcrumbs_due(const struct crumb_breadcrumbs *table,
                                                             uint64_t now_ns)
{
    uint8_t *timer = (uint8_t *)crumb_timers_due(&table->timers, now_ns);
    return timer != NULL
               ? (struct crumb_breadcrumb *)(timer - offsetof(struct crumb_breadcrumb, timer))
               : NULL;
}

static CRUMB_INLINE struct crumb_record *crumb_out_records(struct crumb_breadcrumb *breadcrumb)
{
    return breadcrumb->out_count > 0 ? &breadcrumb->out : NULL;
}

/* The record for `face` in the list from `record` on, or NULL. */
static CRUMB_INLINE struct crumb_record *crumb_record_find(struct crumb_record *record,
                                                           const struct crumb_face *face)
{
    while (record != NULL && !crumb_face_equal(&record->face, face))
        record = record->next;
    return record;
}

static inline const uint8_t *crumb_record_token(const struct crumb_record *record)
{
    return record->token_size <= CRUMB_SHORT_TOKEN_BYTES ? (const uint8_t *)&record->short_token
                                                         : record->long_token;
}

/* Each notes that `interest` has come from `face`, or gone to it, in a record that is added if the
 * face has none. They return NULL if there is no room, which the first out-record always has. */
struct crumb_record *crumb_breadcrumb_note_in(struct crumb_breadcrumbs *table,
                                              struct crumb_breadcrumb *breadcrumb,
                                              const struct crumb_packet *interest,
                                              const struct crumb_face *face, uint64_t now_ns);
struct crumb_record *crumb_breadcrumb_note_out(struct crumb_breadcrumbs *table,
                                               struct crumb_breadcrumb *breadcrumb,
                                               const struct crumb_packet *interest,
                                               const struct crumb_face *face, uint64_t now_ns);
