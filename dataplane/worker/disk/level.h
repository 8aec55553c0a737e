/* What one thread of a router that has a disk keeps for it, and what its parts share. */
#pragma once

#include "dataplane/worker/worker.h"

#include <crumb/disk/client.h>
#include <crumb/disk/disk.h>
#include <crumb/store/changes.h>

#define CRUMB_RECENT_WRITES 4096

/* What a read carries along. */
struct crumb_read_note {
    uint32_t purge_edition; /* a result from before a purge is not used */
    uint16_t count;         /* above 0 for an object that returns to memory after a restart */
    uint16_t walker;        /* on the control thread: its place among those held */
};

struct crumb_disk_level {
    struct crumb_disk_client *client;
    uint64_t time_ns;
    bool restored;
    unsigned restoring_reads;

    /* The sweep that writes what memory has and the disk lacks. */
    uint32_t sweep_group;
    uint64_t sweep_round;
    uint64_t round_due_ns, round_requests;
    uint64_t allowance_due_ns;
    int64_t allowance; /* of work, until then */
    /* Hashes plus the round in which they were queued, for the index does not have them at once. */
    uint64_t recent_writes[CRUMB_RECENT_WRITES];

    /* The control thread's. */
    struct rte_mbuf *walkers[CRUMB_HELD_WALKERS];
    unsigned next_walker;
    const struct crumb_disk_object *found; /* for the walker that is being handled, or NULL */
};

static inline bool crumb_ask_disk(struct crumb_worker *worker, uint64_t hash,
                                  struct crumb_read_note note)
{
    struct crumb_disk_read read = {.hash = hash, .asked_ns = worker->lcore.now_ns};
    static_assert(sizeof(note) == sizeof(read.note), "it fits");
    note.purge_edition = worker->settings->purges.edition;
    memcpy(&read.note, &note, sizeof(note));
    return crumb_disk_read(worker->disk->client, read);
}

static inline struct crumb_read_note crumb_note_of(const struct crumb_disk_result *result)
{
    struct crumb_read_note note;
    memcpy(&note, &result->read.note, sizeof(note));
    return note;
}

static inline bool crumb_predates_purge(const struct crumb_worker *worker,
                                        const struct crumb_disk_result *result)
{
    return crumb_note_of(result).purge_edition != worker->settings->purges.edition;
}

/* The result's object, unless there is none or a purge may have been meant for it. */
static inline const struct crumb_disk_object *
crumb_usable_object(const struct crumb_worker *worker, const struct crumb_disk_result *result)
{
    const struct crumb_disk_object *object = &result->object;
    return object->wire.at != NULL && !crumb_predates_purge(worker, result) &&
                   !crumb_is_being_purged(&worker->settings->purges, object->name)
               ? object
               : NULL;
}

/* Compares the name in full, and applies the Interest's selectors, as for an object in memory. */
static inline bool crumb_disk_object_answers(const struct crumb_disk_object *object,
                                             const struct crumb_packet *packet)
{
    const struct crumb_interest *interest = &packet->interest;
    const bool longer = object->key_size < object->name.size;
    return crumb_bytes_equal((struct crumb_bytes){object->name.at, object->key_size},
                             packet->name) &&
           (!longer || interest->can_be_prefix) &&
           (!interest->must_be_fresh || object->fresh_ns > 0) &&
           (interest->digest == NULL ||
            (!longer && crumb_has_digest(object->wire, interest->digest)));
}

/* Whether memory serves some object under this hash. The disk never has a newer one. */
static inline bool crumb_is_in_memory(struct crumb_worker *worker, uint64_t hash)
{
    const struct crumb_store *store = crumb_store_of(worker->plane, hash);
    const uint32_t slot = crumb_table_find(&store->table, hash);
    return crumb_store_object(store, slot) != NULL &&
           crumb_word_is_stored(&worker->policy, crumb_slot_word(&store->table, slot), hash);
}

static inline struct crumb_disk_object crumb_as_disk_object(const struct crumb_object *object,
                                                            uint64_t now_ns)
{
    return (struct crumb_disk_object){
        crumb_object_bytes(object), crumb_object_name(object), object->key_size,
        object->fresh_until_ns - CRUMB_MIN(object->fresh_until_ns, now_ns)};
}
