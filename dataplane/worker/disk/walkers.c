/* Walkers that wait on the control thread while the disk is read for them. */
#include "level.h"

bool crumb_worker_hold_walker(struct crumb_worker *worker, struct rte_mbuf *buffer)
{
    struct crumb_disk_level *level = worker->disk;
    const struct crumb_parsed *walker = crumb_parsed(buffer);
    if (crumb_metadata(buffer)->handoff != CRUMB_HANDOFF_WALKER ||
        walker->packet.kind != CRUMB_INTEREST || !crumb_disk_has(level->client, walker->hash) ||
        crumb_is_in_memory(worker, walker->hash))
        return false;
    if (crumb_disk_reads_waiting(level->client) < CRUMB_HELD_WALKERS) {
        while (level->walkers[level->next_walker] != NULL)
            level->next_walker = (level->next_walker + 1) % CRUMB_HELD_WALKERS;
        if (crumb_ask_disk(worker, walker->hash,
                           (struct crumb_read_note){.walker = (uint16_t)level->next_walker})) {
            level->walkers[level->next_walker] = buffer;
            return true;
        }
    }
    crumb_worker_count(worker, CRUMB_STAT_DISK_SKIPPED);
    return false;
}

bool crumb_worker_has_walker(const struct crumb_worker *worker)
{
    return worker->disk != NULL && crumb_disk_has_result(worker->disk->client);
}

struct rte_mbuf *crumb_worker_next_walker(struct crumb_worker *worker)
{
    struct crumb_disk_level *level = worker->disk;
    level->found = NULL;
    const struct crumb_disk_result *result =
        crumb_disk_next_result(level->client, worker->lcore.now_ns);
    if (result == NULL) {
        crumb_disk_flush(level->client, worker->lcore.now_ns);
        return NULL;
    }
    struct rte_mbuf **place = &level->walkers[crumb_note_of(result).walker];
    struct rte_mbuf *buffer = *place;
    *place = NULL;
    const struct crumb_disk_object *object = crumb_usable_object(worker, result);
    if (object != NULL && crumb_disk_object_answers(object, &crumb_parsed(buffer)->packet))
        level->found = object;
    return buffer;
}
