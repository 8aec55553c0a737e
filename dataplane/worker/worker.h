/* The state of a data plane and of its workers, and the steps that its files call in each other. */
#pragma once

#include <crumb/base/memory/mapping.h>
#include <crumb/face/guard/sources.h>
#include <crumb/face/reassembly.h>
#include <crumb/forward/breadcrumbs.h>
#include <crumb/forward/shares.h>
#include <crumb/store/store.h>
#include <crumb/wire/checksum.h>
#include <crumb/worker/dataplane.h>

#include <poll.h>

struct crumb_port;
struct rte_ring;

#define CRUMB_TALLY_SLOTS 256
#define CRUMB_SAMPLE_QUEUE 16384
#define CRUMB_SPENT_NONCES 4096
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

/* Requests for the live check's names, summed here so that a hot name is not reported each time. */
struct crumb_tally {
    struct crumb_sample slots[CRUMB_TALLY_SLOTS];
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

/* The nonce of a breadcrumb that expired, to catch a loop that is slower than the Interest. */
struct crumb_spent_nonce {
    uint64_t mark; /* of the name and nonce */
    uint64_t asker;
    uint64_t expires_ns;
};

struct crumb_worker {
    CRUMB_ALIGNED struct crumb_lcore lcore;
    struct crumb_dataplane *plane;
    const struct crumb_settings *settings; /* as of entering */
    struct crumb_store *store;             /* its own share */
    struct crumb_random random;
    uint64_t sequence;        /* of the next fragment */
    uint64_t housekeeping_ns; /* when they are next due */
    size_t usual_size;        /* of the objects that it has served of late; see glance.h */
    bool busy;                /* the last step had packets */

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
    struct crumb_spent_nonce *spent_nonces;
    uint64_t spent_until_ns; /* all of them have expired by then */
    struct crumb_reassembly reassembly;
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
    bool avx2;
    struct crumb_worker *workers;
    struct crumb_inbox *inboxes;
    struct crumb_store *stores;
    struct crumb_prefixes *prefixes;
    struct crumb_sources sources; /* only where there is a port or listener to screen */
    struct rte_rcu_qsbr *readers;
    struct rte_ring *samples;
    struct rte_ring *names; /* NULL unless the router is monitored */
    struct crumb_hash_key key;
    struct crumb_links links;
    uint64_t policy_seed;
    struct crumb_memory memory;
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

/* How far a name may travel ("/localhost" and "/localhop" in NFD's scope control). */
enum crumb_scope { CRUMB_SCOPE_GLOBAL, CRUMB_SCOPE_HOP, CRUMB_SCOPE_HOST };

/* Reads six bytes. */
static CRUMB_INLINE bool crumb_may_be_scoped(const uint8_t *name)
{
    return crumb_load32(name + 2) == crumb_load32("loca");
}

static CRUMB_INLINE enum crumb_scope crumb_scope_of(struct crumb_bytes name)
{
    if (CRUMB_LIKELY(name.size < 10 || !crumb_may_be_scoped(name.at)))
        return CRUMB_SCOPE_GLOBAL;
    if (name.size >= 11 && memcmp(name.at, "\x08\x09localhost", 11) == 0)
        return CRUMB_SCOPE_HOST;
    return memcmp(name.at, "\x08\x08localhop", 10) == 0 ? CRUMB_SCOPE_HOP : CRUMB_SCOPE_GLOBAL;
}

static CRUMB_INLINE bool crumb_is_request(const struct crumb_packet *packet)
{
    return packet->kind == CRUMB_INTEREST && packet->envelope.walker_size == 0;
}

/* A step that is given a buffer takes it, unless it says otherwise. `packet` is the buffer's, and
 * `hash` is that of the packet's name. */

/* burst.c: screens packets from a link, answers the hits, and passes the rest to their owners. They
 * have a `missed_hash` if they are what turn.c has left. */
void crumb_handle_burst(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count,
                        bool turned);
/* For the name's owner: counts the request and sends the slot's object, or returns false and leaves
 * the buffer to the caller. */
bool crumb_answer_from_store(struct crumb_worker *worker, struct rte_mbuf *buffer,
                             const struct crumb_packet *packet, uint64_t hash, uint32_t slot);

/* turn.c: receives a burst from a port, and handles it. Returns the number of frames. */
unsigned crumb_poll_port(struct crumb_worker *worker, struct crumb_port *port);

/* hit.c: answers most hits, moves the other buffers to the front, and returns their number. Those
 * then have their `missed_hash`. */
unsigned crumb_answer_plain_hits(struct crumb_worker *worker, struct rte_mbuf **buffers,
                                 unsigned count, bool turned);

/* request.c, for the name's owner */
void crumb_handle_miss(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       struct crumb_packet *packet, uint64_t hash);
void crumb_handle_failed_search(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                const struct crumb_packet *packet, uint64_t hash);
unsigned crumb_run_timers(struct crumb_worker *worker);
void crumb_erase(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);

/* upward.c, for the name's owner */

/* Sends `interest` to an upstream that has not Nacked the breadcrumb. `from` is its asker, or NULL
 * for the breadcrumb's own Interest. Returns CRUMB_OK, having taken `spare`, or why it cannot. */
enum crumb_stat crumb_go_upward(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                                const struct crumb_packet *interest, const struct crumb_face *from,
                                struct rte_mbuf *spare);

/* failover.c, for the name's owner. The first two may erase the breadcrumb. */

/* Asks another upstream if those that have the Interest are overdue, and sets the timer again. */
void crumb_review(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);
/* Asks another upstream. The askers hear a Nack only when none is left that may still answer. */
void crumb_follow_nack(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *nacker);
/* Reviews some more of the breadcrumbs, after a change of routes. Returns 0 once all have been. */
unsigned crumb_review_rerouted(struct crumb_worker *worker);
/* These keep the health of upstreams. A late reply is one that found no breadcrumb. */
void crumb_note_answer(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *answerer, const struct crumb_packet *data);
void crumb_note_late_reply(struct crumb_worker *worker, const struct crumb_face *face,
                           const struct crumb_packet *reply, uint64_t hash);

/* reply.c */

/* For any worker: takes Data or a Nack to each owner that may wait for it. */
void crumb_route_reply(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       const struct crumb_packet *packet, uint64_t hash);
/* The same, for a reply that another worker passed on. */
void crumb_resume_reply(struct crumb_worker *worker, struct rte_mbuf *buffer,
                        const struct crumb_packet *packet, uint64_t hash);
/* Nacks everyone who waits on the breadcrumb, and erases it. */
void crumb_nack_askers(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       uint8_t reason);

/* strategy.c: under settings->places, says whether the store is offered the Data that has met
 * `breadcrumb`, and lays its trail. It leaves the buffer to the caller. */
bool crumb_place(struct crumb_worker *worker, struct rte_mbuf *buffer,
                 struct crumb_breadcrumb *breadcrumb, const struct crumb_packet *data);

/* send.c */

/* The rest of crumb_send_summed. */
void crumb_send_moved(struct crumb_worker *worker, const struct crumb_face *face,
                      struct crumb_bytes wire, uint16_t sum, const struct crumb_envelope *envelope,
                      struct rte_mbuf *spare);
void crumb_flush_link(struct crumb_worker *worker, unsigned link);

/* Queues a finished packet for its metadata's face. */
static CRUMB_INLINE void crumb_queue(struct crumb_worker *worker, struct rte_mbuf *buffer)
{
    unsigned link = crumb_metadata(buffer)->face.link;
    struct crumb_batch *batch = &worker->outgoing[link];
    worker->links_to_send |= 1U << link;
    batch->buffers[batch->count++] = buffer;
    if (batch->count == CRUMB_BURST)
        crumb_flush_link(worker, link);
}

/* As crumb_worker_send, where `sum` is the Internet checksum of `wire` or 0. Most packets that are
 * passed on came bare and go bare, and so stay where they are. */
static CRUMB_INLINE void crumb_send_summed(struct crumb_worker *worker,
                                           const struct crumb_face *face, struct crumb_bytes wire,
                                           uint16_t sum, const struct crumb_envelope *envelope,
                                           struct rte_mbuf *spare)
{
    if (spare == NULL || wire.at != crumb_buffer_bytes(spare).at ||
        !crumb_envelope_is_empty(envelope) || wire.size > face->mtu_bytes ||
        spare->data_off < CRUMB_LINK_HEADER_BYTES) {
        crumb_send_moved(worker, face, wire, sum, envelope, spare);
        return;
    }
    spare->pkt_len = spare->data_len = (uint16_t)wire.size;
    crumb_metadata(spare)->face = *face;
    crumb_metadata(spare)->sum = sum;
    crumb_queue(worker, spare);
}

/* handoff.c. `thread` is an index into the plane's workers. */
void crumb_hand_off(struct crumb_worker *worker, unsigned thread, struct rte_mbuf *buffer,
                    enum crumb_handoff handoff);
void crumb_flush_handoffs(struct crumb_worker *worker);
bool crumb_control_is_behind(const struct crumb_worker *worker);
void crumb_wake_thread(struct crumb_dataplane *plane, unsigned thread);
/* As rte_ring_count, for a thread that is neither producer nor consumer. */
unsigned crumb_ring_length(const struct rte_ring *ring);

/* names.c */
bool crumb_names_open(struct crumb_dataplane *plane, struct crumb_error *error);
/* Reports the packet at the sampler's `next`, and moves that on. */
void crumb_sample_name(struct crumb_worker *worker, const struct rte_mbuf *buffer);
void crumb_names_adapt(struct crumb_worker *worker);

/* conversion.c */

/* On entering, when the worker's policy is not of the settings' edition. */
CRUMB_COLD void crumb_follow_policy(struct crumb_worker *worker);
/* While the settings name a conversion: rewrites some more words. Returns 0 if it has none to. */
CRUMB_COLD unsigned crumb_convert(struct crumb_worker *worker);

/* plane.c. Returns false. */
bool crumb_reject_pins(const struct crumb_policy_config *policy, struct crumb_error *error);

/* tally.c */
void crumb_tally(struct crumb_worker *worker, uint64_t hash);
void crumb_tally_flush(struct crumb_worker *worker);
