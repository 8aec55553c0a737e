#include "purger.h"

#include <crumb/disk/disk.h>
#include <crumb/router/purge_response.h>
#include <crumb/wire/checksum.h>

#include <stdlib.h>

/* A disk that is still loading, or stuck, keeps a wrong object in memory no longer than this. The
 * count may then have an object twice. */
#define CATCH_UP_NS (2 * CRUMB_SECOND)
#define HOLD_NS (CRUMB_PURGE_HOLD_SECONDS * CRUMB_SECOND)
#define DIGEST_COMPONENT 1

enum stage { IDLE, CATCHING_UP, IN_MEMORY, ON_DISK };

/* A client that hears nothing sends the same name again. */
struct outcome {
    uint64_t id; /* the hash of the command's name */
    uint64_t removed;
    bool failed;
};

struct command {
    struct rte_mbuf *buffer;
    struct crumb_bytes prefix;
    uint64_t most;
    uint64_t id;
};

struct crumb_purger {
    struct command waiting[CRUMB_WAITING_PURGES]; /* the first is under way */
    unsigned count;
    enum stage stage;
    uint64_t started_ns;
    struct crumb_erasure erasure;
    struct crumb_disk_purge on_disk;
    struct outcome outcomes[CRUMB_WAITING_PURGES];
    unsigned outcome_count;
};

void crumb_purger_free(struct crumb_purger *purger)
{
    for (unsigned i = 0; purger != NULL && i < purger->count; i++)
        rte_pktmbuf_free(purger->waiting[i].buffer);
    free(purger);
}

/* Takes the command's buffer. With no outcome, it is a refusal. */
static void respond(struct crumb_router *router, const struct command *command,
                    const struct outcome *outcome, uint64_t now_ns)
{
    struct crumb_packet interest;
    crumb_parse(crumb_buffer_bytes(command->buffer), &interest);
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer response = crumb_writer_on(storage, sizeof(storage));
    if (outcome == NULL || outcome->failed) {
        crumb_response_write(&response, interest.name, CRUMB_STATUS_FULL,
                             outcome == NULL ? "Too many purges wait; try again"
                                             : "The disk cannot be changed; empty its folder "
                                               "before the router starts again",
                             NULL);
    } else {
        const struct crumb_domain *domain = &router->settings->domain;
        struct crumb_parameters body = {CRUMB_HAS_NAME | CRUMB_HAS_COUNT, .name = command->prefix,
                                        .count = outcome->removed, .capacity = CRUMB_PURGE_COUNT};
        if (command->most != UINT64_MAX && command->most > CRUMB_PURGE_COUNT &&
            outcome->removed == CRUMB_PURGE_COUNT)
            body.present |= CRUMB_HAS_CAPACITY;
        crumb_purge_response_write(&response, interest.name, &body, domain->faces, domain->count);
    }
    struct crumb_envelope envelope = crumb_reply_envelope(&interest.envelope);
    crumb_worker_enter(router->worker, now_ns);
    if (response.overflowed)
        crumb_worker_drop(router->worker, command->buffer, CRUMB_DROP_OVERSIZED);
    else
        crumb_worker_send(router->worker, &crumb_metadata(command->buffer)->face,
                          crumb_written(&response), &envelope, command->buffer);
    crumb_worker_leave(router->worker);
}

void crumb_router_erase(struct crumb_router *router, struct rte_mbuf *command,
                        struct crumb_bytes prefix, uint64_t most, uint64_t now_ns)
{
    struct crumb_packet interest;
    crumb_parse(crumb_buffer_bytes(command), &interest);
    /* One that is not signed has nothing to tell it from a later one for the same prefix. */
    const uint32_t nonce = !interest.interest.has_parameters && interest.interest.nonce != NULL
                               ? crumb_load32(interest.interest.nonce)
                               : 0;
    const uint64_t id =
        crumb_shared_hash(interest.name) + nonce + crumb_face_hash(&crumb_metadata(command)->face);
    const struct command taken = {command, prefix, most, id};
    if (router->purger == NULL)
        router->purger = calloc(1, sizeof(*router->purger));
    struct crumb_purger *purger = router->purger;
    for (unsigned i = 0; purger != NULL && i < CRUMB_WAITING_PURGES; i++) {
        if (i < purger->count && purger->waiting[i].id == id) {
            rte_pktmbuf_free(command);
            return;
        }
        if (i < purger->outcome_count && purger->outcomes[i].id == id) {
            respond(router, &taken, &purger->outcomes[i], now_ns);
            return;
        }
    }
    if (purger == NULL || purger->count == CRUMB_WAITING_PURGES)
        respond(router, &taken, NULL, now_ns);
    else
        purger->waiting[purger->count++] = taken;
}

/* With no room left, the prefix shares the place of the one that is most like it. */
static void hold(struct crumb_purges *purges, struct crumb_bytes prefix, uint64_t until_ns)
{
    struct crumb_held_prefix wanted = {.until_ns = until_ns};
    wanted.size = (uint8_t)CRUMB_MIN(prefix.size, sizeof(wanted.bytes));
    memcpy(wanted.bytes, prefix.at, wanted.size);
    unsigned nearest = 0;
    uint8_t most_shared = 0;
    for (unsigned i = 0; i < purges->held_count; i++) {
        struct crumb_held_prefix *held = &purges->held[i];
        uint8_t shared = 0;
        while (shared < CRUMB_MIN(held->size, wanted.size) &&
               held->bytes[shared] == wanted.bytes[shared])
            shared++;
        if (shared == held->size && shared == wanted.size) {
            held->until_ns = until_ns;
            return;
        }
        nearest = shared > most_shared ? i : nearest;
        most_shared = CRUMB_MAX(shared, most_shared);
    }
    if (purges->held_count < CRUMB_HELD_PREFIXES)
        nearest = purges->held_count++;
    else
        wanted.size = most_shared;
    purges->held[nearest] = wanted;
}

static void release_prefixes(struct crumb_router *router, uint64_t now_ns)
{
    const struct crumb_purges *purges = &router->settings->purges;
    for (unsigned i = 0; i < purges->held_count; i++) {
        if (purges->held[i].until_ns > now_ns)
            continue;
        struct crumb_settings *draft = crumb_router_draft(router);
        draft->purges.held[i] = draft->purges.held[--draft->purges.held_count];
        crumb_router_publish(router, draft);
        return;
    }
}

/* No stored name has its implicit digest, so a full name stands for the name without that. */
static struct crumb_bytes without_digest(struct crumb_bytes prefix)
{
    struct crumb_bytes rest = prefix;
    struct crumb_tlv component;
    for (size_t size = 0; crumb_tlv_next(&rest, &component); size = prefix.size - rest.size) {
        if (rest.size == 0 && size > 0 && component.type == DIGEST_COMPONENT)
            return (struct crumb_bytes){prefix.at, size};
    }
    return prefix;
}

static void begin(struct crumb_router *router, struct crumb_purger *purger, uint64_t now_ns)
{
    const struct command *command = &purger->waiting[0];
    const struct crumb_bytes given = without_digest(command->prefix);
    const struct crumb_bytes prefix = {purger->on_disk.prefix, given.size};
    purger->on_disk = (struct crumb_disk_purge){.prefix_size = given.size};
    if (given.size > 0)
        memcpy(purger->on_disk.prefix, given.at, given.size);
    const uint64_t most =
        command->most == UINT64_MAX ? UINT64_MAX : CRUMB_MIN(command->most, CRUMB_PURGE_COUNT);
    purger->erasure = (struct crumb_erasure){
        .most = most, .gone = purger->on_disk.gone, .workers_left = router->workers};
    struct crumb_settings *draft = crumb_router_draft(router);
    draft->purges.edition++;
    draft->purges.prefix = prefix;
    crumb_router_publish(router, draft);
    if (router->disk != NULL)
        crumb_disk_start_task(router->disk, NULL);
    purger->started_ns = now_ns;
}

static void begin_in_memory(struct crumb_router *router, struct crumb_purger *purger)
{
    struct crumb_settings *draft = crumb_router_draft(router);
    draft->purges.erasure = &purger->erasure;
    crumb_router_publish(router, draft);
    crumb_dataplane_wake(router->plane);
}

static void begin_on_disk(struct crumb_router *router, struct crumb_purger *purger)
{
    const struct crumb_erasure *erasure = &purger->erasure;
    const bool bounded = erasure->most != UINT64_MAX;
    purger->on_disk.most = bounded ? erasure->most - erasure->removed : UINT64_MAX;
    purger->on_disk.gone_count = bounded ? (unsigned)erasure->removed : 0;
    if (router->disk != NULL)
        crumb_disk_start_task(router->disk, &purger->on_disk);
}

static void finish(struct crumb_router *router, struct crumb_purger *purger, uint64_t now_ns)
{
    struct crumb_settings *draft = crumb_router_draft(router);
    if (draft->domain.count > 0)
        hold(&draft->purges, draft->purges.prefix, now_ns + HOLD_NS);
    draft->purges.edition++; /* a read from during the purge may have found its object */
    draft->purges.prefix = (struct crumb_bytes){0};
    draft->purges.erasure = NULL;
    crumb_router_publish(router, draft);

    const struct command command = purger->waiting[0];
    const struct crumb_disk_purge *on_disk =
        router->disk != NULL ? crumb_disk_last_purge(router->disk) : &purger->on_disk;
    const struct outcome outcome = {command.id, purger->erasure.removed + on_disk->removed,
                                    on_disk->failed};
    purger->outcomes[purger->outcome_count++ % CRUMB_WAITING_PURGES] = outcome;
    memmove(purger->waiting, purger->waiting + 1, --purger->count * sizeof(command));
    crumb_add(crumb_worker_stats(router->worker), CRUMB_STAT_PURGED, (int64_t)outcome.removed);
    respond(router, &command, &outcome, now_ns);
}

unsigned crumb_router_step_purges(struct crumb_router *router, uint64_t now_ns)
{
    struct crumb_purger *purger = router->purger;
    const bool disk_is_done = router->disk == NULL || crumb_disk_task_is_done(router->disk);
    release_prefixes(router, now_ns);
    if (purger->stage == IDLE && purger->count > 0) {
        begin(router, purger, now_ns);
        purger->stage = CATCHING_UP;
    } else if (purger->stage == CATCHING_UP &&
               (disk_is_done || now_ns - purger->started_ns >= CATCH_UP_NS)) {
        begin_in_memory(router, purger);
        purger->stage = IN_MEMORY;
    } else if (purger->stage == IN_MEMORY && disk_is_done &&
               __atomic_load_n(&purger->erasure.workers_left, __ATOMIC_ACQUIRE) == 0) {
        begin_on_disk(router, purger);
        purger->stage = ON_DISK;
    } else if (purger->stage == ON_DISK && disk_is_done) {
        finish(router, purger, now_ns);
        purger->stage = IDLE;
    } else {
        return 0;
    }
    return 1;
}
