#include "upkeep.h"
#include "dataplane/worker/disk/level.h"
#include "dataplane/worker/disk/reads.h"
#include "dataplane/worker/disk/writes.h"
#include "dataplane/worker/output/handoff.h"
#include "restart.h"

#include <stdlib.h>

static void wake(void *plane, unsigned client)
{
    crumb_wake_thread(plane, client);
}

bool crumb_attach_disk(struct crumb_dataplane *plane, struct crumb_disk *disk,
                       const struct crumb_disk_config *config, struct crumb_error *error)
{
    plane->disk = disk;
    for (unsigned i = 0; i <= plane->worker_count; i++) {
        struct crumb_disk_level *level = plane->workers[i].disk = calloc(1, sizeof(*level));
        if (level == NULL)
            return crumb_fail(error, "no memory for a router");
        level->client = crumb_disk_client(disk, i);
        level->time_ns = config->time_ns;
    }
    const struct crumb_disk_user user = {plane->key, wake, crumb_count_without_content, plane};
    return crumb_disk_start(disk, &user, error);
}

void crumb_detach_disk(struct crumb_dataplane *plane)
{
    if (plane->disk == NULL)
        return;
    crumb_disk_stop(plane->disk);
    for (unsigned i = 0; i <= plane->worker_count; i++) {
        struct crumb_disk_level *level = plane->workers[i].disk;
        for (unsigned j = 0; level != NULL && j < CRUMB_HELD_WALKERS; j++)
            rte_pktmbuf_free(level->walkers[j]);
        free(level);
    }
}

unsigned crumb_step_disk(struct crumb_worker *worker)
{
    struct crumb_disk_level *level = worker->disk;
    const uint64_t now_ns = worker->lcore.now_ns;
    unsigned done = 0;
    for (const struct crumb_disk_result *result;
         done < CRUMB_BURST && (result = crumb_disk_next_result(level->client, now_ns)) != NULL;
         done++) {
        if (crumb_note_of(result).count != 0)
            crumb_restore_object(worker, result);
        else
            crumb_serve_read(worker, result);
    }
    /* Words cannot be read during a change of policy, and a purge must not be overtaken. */
    if (worker->settings->conversion == NULL && worker->settings->purges.prefix.at == NULL)
        done += level->restored ? crumb_sweep_to_disk(worker) : crumb_restore_some(worker);
    crumb_disk_flush(level->client, now_ns);
    return done;
}
