/* One turn of a worker's loop. */
#include "dataplane/worker/disk/upkeep/upkeep.h"
#include "dataplane/worker/output/handoff.h"
#include "dataplane/worker/pending/due.h"
#include "dataplane/worker/policy_change/rewrite.h"
#include "dataplane/worker/purge/erasure.h"
#include "dataplane/worker/sampling/sampling.h"
#include "dataplane/worker/stages/burst.h"
#include "dataplane/worker/upstream/health/silence.h"

#include <crumb/store/evict.h>

#include <rte_rcu_qsbr.h>

#define TRIM_OBJECTS 1024 /* in one step */
#define HOUSEKEEPING_NS (40 * CRUMB_MS)
/* While ports keep a worker busy, an empty socket is not worth a system call at every burst. */
#define QUIET_SOCKET_NS (50 * CRUMB_US)

void crumb_worker_enter(struct crumb_worker *worker, uint64_t now_ns)
{
    struct crumb_dataplane *plane = worker->plane;
    rte_rcu_qsbr_thread_online(plane->readers, worker->lcore.index);
    worker->settings = __atomic_load_n(&plane->settings, __ATOMIC_ACQUIRE);
    worker->lcore.now_ns = now_ns;
    worker->policy.config = worker->settings->policy;
    if (CRUMB_UNLIKELY(worker->policy_edition != worker->settings->policy_edition))
        crumb_follow_policy(worker);
    crumb_policy_advance(&worker->policy, &worker->settings->pace, now_ns);
}

static void send_all(struct crumb_worker *worker)
{
    while (worker->links_to_send != 0)
        crumb_flush_link(worker, (unsigned)__builtin_ctz(worker->links_to_send));
    if (worker->threads_with_handoffs != 0)
        crumb_flush_handoffs(worker);
}

void crumb_worker_leave(struct crumb_worker *worker)
{
    if (worker->settings->faces != NULL) {
        for (uint32_t links = worker->links_to_send; links != 0; links &= links - 1)
            crumb_count_queue(worker, (unsigned)__builtin_ctz(links));
    }
    /* Offline between steps, so a thread that sleeps, or is not scheduled there, delays no other.
     */
    rte_rcu_qsbr_thread_offline(worker->plane->readers, worker->lcore.index);
    send_all(worker);
}

/* The pipeline. Its last stage, send, runs whenever a link's queue is full, and at the step's end.
 */
static unsigned poll_link(struct crumb_worker *worker, struct crumb_link *link)
{
    struct crumb_burst burst;
    const unsigned received = crumb_receive(worker, link, &burst);
    if (burst.count > 0) {
        crumb_parse_burst(worker, &burst);
        crumb_look_up(worker, &burst);
        crumb_serve(worker, &burst);
    }
    return received;
}

/* Packets from other threads join the pipeline at the look-up. They go ahead of new packets, since
 * work has been spent on them, but not for ever. */
static unsigned poll_inbox(struct crumb_worker *worker)
{
    struct crumb_burst burst;
    unsigned done = 0;
    for (unsigned count = CRUMB_BURST; count == CRUMB_BURST && done < 4 * CRUMB_BURST;
         done += count) {
        count = crumb_collect(worker, &burst);
        if (burst.count > 0) {
            crumb_look_up(worker, &burst);
            crumb_serve(worker, &burst);
        }
    }
    return done;
}

static unsigned poll_links(struct crumb_worker *worker)
{
    const struct crumb_links *links = &worker->plane->links;
    uint64_t now_ns = worker->lcore.now_ns;
    unsigned done = 0;
    for (unsigned i = 0; i < links->count; i++) {
        struct crumb_link *link = links->at[i];
        if (worker->lcore.index >= link->lcores ||
            (worker->busy && now_ns < worker->quiet_until_ns[i]))
            continue;
        unsigned count = poll_link(worker, link);
        if (count == 0 && worker->waits[1 + i].fd >= 0)
            worker->quiet_until_ns[i] = now_ns + QUIET_SOCKET_NS;
        done += count;
    }
    worker->busy = done > 0;
    return done;
}

static void do_housekeeping(struct crumb_worker *worker)
{
    CRUMB_POKE(worker->housekeeping_ns, worker->lcore.now_ns + HOUSEKEEPING_NS);
    crumb_names_adapt(worker);
    crumb_tally_flush(worker);
    crumb_reassembly_expire(&worker->reassembly, worker->lcore.now_ns, &worker->lcore.stats);
}

uint64_t crumb_worker_housekeeping_ns(const struct crumb_worker *worker)
{
    return CRUMB_PEEK(worker->housekeeping_ns);
}

/* Evicts a little of what this worker holds beyond its share of the capacity from cs/config. */
CRUMB_COLD static unsigned trim_store(struct crumb_worker *worker)
{
    const uint64_t most = worker->settings->store.most_objects;
    const unsigned workers = worker->plane->worker_count;
    const uint64_t share = most / workers + (worker->lcore.index < most % workers);
    unsigned done = 0;
    while (done < TRIM_OBJECTS && worker->store->held.objects > share &&
           crumb_store_evict_object(worker->store, &worker->policy))
        done++;
    return done;
}

unsigned crumb_worker_step(struct crumb_worker *worker, uint64_t now_ns)
{
    crumb_worker_enter(worker, now_ns);
    unsigned done = crumb_worker_deadline(worker) <= now_ns ? crumb_run_timers(worker) : 0;
    if (worker->reviewed_edition != worker->settings->routes_edition || worker->review_left > 0)
        done += crumb_review_rerouted(worker);
    done += poll_inbox(worker);
    done += poll_links(worker);
    bool converting = worker->settings->conversion != NULL;
    if (CRUMB_UNLIKELY(converting))
        done += crumb_convert(worker);
    else if (CRUMB_UNLIKELY(worker->settings->purges.erasure != NULL))
        done += crumb_erase_prefix(worker);
    if (worker->disk != NULL)
        done += crumb_step_disk(worker);
    else if (CRUMB_UNLIKELY(worker->settings->store.is_capped))
        done += trim_store(worker);
    if (CRUMB_UNLIKELY(now_ns >= worker->housekeeping_ns) && worker->lcore.index == 0)
        crumb_watch_silent_upstreams(worker);
    crumb_worker_leave(worker);

    if (worker->lcore.face_closed) {
        worker->lcore.face_closed = false;
        crumb_dataplane_wake(worker->plane);
    }
    if (now_ns >= worker->housekeeping_ns)
        do_housekeeping(worker);
    if (!converting)
        done += crumb_store_sweep(worker->store, &worker->policy);
    crumb_store_reclaim(worker->store);
    return done;
}

uint64_t crumb_worker_deadline(const struct crumb_worker *worker)
{
    return crumb_timers_deadline(&worker->breadcrumbs.timers);
}

void crumb_worker_sweep(struct crumb_worker *worker, uint64_t now_ns)
{
    crumb_worker_enter(worker, now_ns);
    crumb_worker_leave(worker);
    crumb_store_sweep_all(worker->store, &worker->policy);
}
