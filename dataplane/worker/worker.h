/* The state of a data plane and of its workers. Each module that works on it has its own header. */
#pragma once

#include <crumb/face/guard/guard.h>
#include <crumb/face/reassembly.h>
#include <crumb/forward/breadcrumbs/breadcrumbs.h>
#include <crumb/forward/breadcrumbs/dead_nonces.h>
#include <crumb/forward/breadcrumbs/shares.h>
#include <crumb/store/prefix_index.h>
#include <crumb/store/store.h>
#include <crumb/wire/scope.h>
#include <crumb/worker/dataplane.h>

#include <poll.h>

struct rte_ring;

#define CRUMB_SAMPLE_QUEUE 16384
#define CRUMB_PREFIX_SIZES 256
#define CRUMB_PREFIX_HASHES 16384

struct crumb_batch {
    unsigned count;
    struct rte_mbuf *buffers[CRUMB_BURST];
};

/* What other threads touch of a worker. */
struct crumb_inbox {
    CRUMB_ALIGNED struct rte_ring *ring;
    int event_fd; /* an eventfd, or -1 in a router that is not threaded */
    bool sleeping;
};

/* Requests for sampled names that are yet to be reported. */
struct crumb_tally {
    struct crumb_sample outgoing[CRUMB_BURST];
    unsigned outgoing_count;
};

/* Picks the requests that stand for all in the list of the most requested names. */
struct crumb_sampler {
    uint64_t next; /* the place of the next pick, counted from the start of the burst */
    uint64_t stride;
    uint64_t packets, samples; /* since the last housekeeping */
    struct crumb_random random;
};

/* How far a worker has come with a purge. */
struct crumb_erasing {
    uint32_t edition;
    uint32_t group, order_cursor;
    bool done;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order of use */
struct crumb_worker {
    CRUMB_ALIGNED struct crumb_lcore lcore;
    struct crumb_dataplane *plane;
    const struct crumb_settings *settings; /* as of entering */
    struct crumb_store *store;             /* its own share */
    struct crumb_disk_level *disk;         /* NULL in a router that has none */
    struct crumb_random random;
    uint64_t sequence;        /* of the next fragment */
    uint64_t housekeeping_ns; /* when they are next due */
    uint16_t last_hit_bytes;
    bool busy; /* the last step had packets */

    uint32_t links_to_send; /* a bit for each of `outgoing` that is not empty */
    uint64_t threads_with_handoffs;
    struct crumb_batch outgoing[CRUMB_MAX_LINKS];
    struct crumb_batch handoffs[CRUMB_MAX_WORKERS + 1];

    /* The inbox's eventfd, then one for each link: -1 where there is nothing to wait on. */
    struct pollfd waits[1 + CRUMB_MAX_LINKS];
    bool must_poll;
    uint64_t quiet_until_ns[CRUMB_MAX_LINKS];

    uint64_t policy_edition; /* that `policy` was started for */
    struct crumb_policy policy;
    struct crumb_sampler sampler;
    struct crumb_tally tally;
    struct crumb_breadcrumbs breadcrumbs;
    struct crumb_shares shares;
    uint64_t reviewed_edition;           /* of the routes */
    uint32_t review_cursor, review_left; /* in buckets of breadcrumbs */
    struct crumb_dead_nonces dead_nonces;
    struct crumb_reassembly reassembly;
    struct crumb_erasing erasing;
};

/* Counts of the CanBePrefix breadcrumbs of all workers, by name size and by hash. Data comes back
 * with no token and to any worker, which learns here what shorter names may be waiting for it. */
struct crumb_prefixes {
    uint32_t count;
    uint32_t by_size[CRUMB_PREFIX_SIZES];
    uint32_t by_hash[CRUMB_PREFIX_HASHES];
};

struct crumb_dataplane {
    const struct crumb_settings *settings;
    uint64_t sample_limit;
    unsigned worker_count; /* the control thread's state and inbox come after the workers' */
    bool threaded;
    struct crumb_worker *workers;
    struct crumb_inbox *inboxes;
    struct crumb_store *stores;
    struct crumb_disk *disk; /* or NULL */
    struct crumb_prefixes *prefixes;
    struct crumb_prefix_index prefix_index;
    struct crumb_sources sources; /* only where there is a port or listener to screen */
    struct rte_rcu_qsbr *readers;
    struct rte_ring *samples;
    struct rte_ring *names; /* NULL unless the router is monitored */
    struct crumb_hash_key key;
    struct crumb_links links;
    uint64_t policy_seed;
    bool doubts_upstreams;         /* a route's only one may have left requests unanswered */
    uint64_t upstreams_watched_ns; /* worker 0's */
    struct crumb_memory memory;
    struct crumb_memory lazy_memory;  /* for counter tables that grow */
    struct crumb_memory order_memory; /* for an ordered policy that came after the start */
};

static CRUMB_INLINE struct crumb_store *crumb_store_of(const struct crumb_dataplane *plane,
                                                       uint64_t hash)
{
    return &plane->stores[crumb_hash_owner(hash, plane->worker_count)];
}

static inline void crumb_worker_count(struct crumb_worker *worker, enum crumb_stat stat)
{
    crumb_count(&worker->lcore.stats, stat);
}
