/* One worker's breadcrumbs: for each Interest that it could not answer, who asked and who has been
 * asked. Bounded in count and in bytes. Only that worker calls. */
#pragma once

#include <crumb/base/memory/arena.h>
#include <crumb/base/net/face.h>
#include <crumb/wire/packet.h>

/* Memory is reserved for breadcrumbs of this mean size, with their Interests and records. */
#define CRUMB_BREADCRUMB_BYTES 512

/* A face that waits for the Data, or one that the Interest was sent to. */
struct crumb_record {
    struct crumb_face face;
    struct crumb_record *next;
    uint64_t expires_ns; /* of the latest Interest from it, or to it */
    uint32_t nonce;      /* likewise; as its bytes lie in memory */
    uint8_t nack;        /* what an upstream answered, or 0 */
    uint8_t hit_mark;    /* what an asker's Data is to carry, or 0 */
    uint8_t token_size;
    bool resent; /* an upstream has had the Interest more than once */
    union {
        uint8_t token[CRUMB_MAX_TOKEN_BYTES]; /* an asker's */
        uint64_t sent_ns;                     /* of the latest Interest to an upstream */
    };
};

struct crumb_records {
    struct crumb_record *first;
    uint32_t count;
};

/* What a breadcrumb counts against its first asker; see guard/shares.h. */
struct crumb_charge {
    uint16_t slots[2];
    uint16_t units;
};

struct crumb_breadcrumb {
    uint64_t hash;
    struct crumb_breadcrumb *next; /* in its bucket */
    uint32_t timer;                /* its place in the heap */
    bool searching;                /* in the domain; its timer ends the search */
    bool for_user;                 /* some asker did not say that it is a router */
    bool has_replicas;             /* its route has several upstreams */
    struct crumb_charge charge;
    uint64_t expires_ns; /* when its last asker gives up */
    uint64_t sent_ns;    /* when it last went upward */
    struct crumb_records askers;
    struct crumb_records asked;
    struct crumb_packet interest;   /* the first one, as it came; its ranges point into `wire` */
    struct crumb_record records[2]; /* most have one asker and one upstream */
    uint8_t wire[];
};

struct crumb_timer {
    uint64_t due_ns;
    struct crumb_breadcrumb *breadcrumb;
};

struct crumb_breadcrumbs {
    struct crumb_breadcrumb **buckets;
    uint32_t bucket_mask;
    uint32_t count;
    uint32_t limit;
    struct crumb_timer *timers; /* a binary heap of `count`, the earliest first */
    struct crumb_arena arena;
};

void crumb_breadcrumbs_place(struct crumb_breadcrumbs *table, uint32_t limit,
                             struct crumb_memory *memory);

/* The chain that holds every breadcrumb with this hash, among others. */
static inline struct crumb_breadcrumb **crumb_breadcrumbs_chain(struct crumb_breadcrumbs *table,
                                                                uint64_t hash)
{
    return &table->buckets[hash & table->bucket_mask];
}

/* The breadcrumb that `interest` may join: the same name, digest, selectors and hint. */
struct crumb_breadcrumb *crumb_breadcrumb_find(struct crumb_breadcrumbs *table, uint64_t hash,
                                               const struct crumb_packet *interest);

/* A breadcrumb with a copy of `interest`, no records and a timer, or NULL if there is no room. */
struct crumb_breadcrumb *crumb_breadcrumb_add(struct crumb_breadcrumbs *table, uint64_t hash,
                                              const struct crumb_packet *interest, uint64_t due_ns);
void crumb_breadcrumb_remove(struct crumb_breadcrumbs *table, struct crumb_breadcrumb *breadcrumb);

void crumb_breadcrumb_set_timer(struct crumb_breadcrumbs *table,
                                const struct crumb_breadcrumb *breadcrumb, uint64_t due_ns);

static inline uint64_t crumb_breadcrumbs_deadline(const struct crumb_breadcrumbs *table)
{
    return table->count > 0 ? table->timers[0].due_ns : CRUMB_NEVER;
}

/* A breadcrumb whose timer has run out, or NULL. The caller removes it or sets its timer again. */
static inline struct crumb_breadcrumb *crumb_breadcrumbs_due(const struct crumb_breadcrumbs *table,
                                                             uint64_t now_ns)
{
    return crumb_breadcrumbs_deadline(table) <= now_ns ? table->timers[0].breadcrumb : NULL;
}

struct crumb_record *crumb_record_find(const struct crumb_records *records,
                                       const struct crumb_face *face);

/* The record for `face` in `records`, a list of `breadcrumb`'s. One that is missing is added, with
 * no token and no Nack. NULL if there is no room. */
struct crumb_record *crumb_record_take(struct crumb_breadcrumbs *table,
                                       struct crumb_breadcrumb *breadcrumb,
                                       struct crumb_records *records,
                                       const struct crumb_face *face);
