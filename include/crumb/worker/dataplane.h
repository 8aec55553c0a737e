/* The data plane of one router, as the control thread sees it. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/guard/guard.h>
#include <crumb/face/link.h>
#include <crumb/forward/face_table.h>
#include <crumb/forward/routes.h>
#include <crumb/forward/trails.h>
#include <crumb/policy/placement.h>
#include <crumb/policy/policy.h>
#include <crumb/wire/name.h>
#include <crumb/wire/packet.h>
#include <crumb/wire/walker.h>
#include <crumb/worker/parts.h>
#include <crumb/worker/purge.h>

/* The other routers of the domain. */
struct crumb_domain {
    uint32_t count;
    bool keyed; /* search messages, and the Data that answers them, carry a MAC */
    uint32_t ids[CRUMB_MAX_PEERS]; /* as walkers name them */
    struct crumb_face faces[CRUMB_MAX_PEERS];
};

static inline uint32_t crumb_peer_id(const struct crumb_face *face)
{
    return (uint32_t)crumb_face_hash(face) | 1;
}

/* The index of the peer with this id, or -1. */
static inline int crumb_domain_find_id(const struct crumb_domain *domain, uint32_t id)
{
    for (uint32_t i = 0; i < domain->count; i++) {
        if (domain->ids[i] == id)
            return (int)i;
    }
    return -1;
}

static inline bool crumb_domain_has(const struct crumb_domain *domain,
                                    const struct crumb_face *face)
{
    int index = crumb_domain_find_id(domain, crumb_peer_id(face));
    return index >= 0 && crumb_face_equal(&domain->faces[index], face);
}

/* What cs/config has set. All zeros leave the store as the file has it. */
struct crumb_store_controls {
    bool admits_nothing, serves_nothing;
    bool is_capped;
    uint64_t most_objects; /* if it is capped */
};

static inline uint64_t crumb_capped(const struct crumb_store_controls *controls, uint64_t objects)
{
    return controls->is_capped ? CRUMB_MIN(objects, controls->most_objects) : objects;
}

struct crumb_conversion;

/* What workers go by. It never changes once they can see it: see crumb_dataplane_publish. */
struct crumb_settings {
    struct crumb_policy_config policy;
    struct crumb_pace pace;
    uint64_t policy_edition;             /* goes up with each conversion */
    uint64_t policy_phase;               /* at which the last began */
    struct crumb_conversion *conversion; /* while words are being rewritten for `policy` */
    bool places; /* there are trails to lay, or not all Data is offered to the store */
    struct crumb_placement placement;
    struct crumb_trails trails;
    struct crumb_search_config search;
    struct crumb_routes *routes;
    uint64_t routes_changed_ns;
    uint64_t routes_edition; /* goes up with each new table */
    struct crumb_domain domain;
    struct crumb_face_table *faces; /* NULL until the first command */
    struct crumb_store_controls store;
    struct crumb_guard *screen; /* NULL when every packet passes the guard */
    struct crumb_guard_config guard;
    struct crumb_purges purges;
};

/* Why a buffer passes from one thread to another. */
enum crumb_handoff {
    CRUMB_HANDOFF_REQUEST,       /* to a name's owner: an Interest that the store did not answer */
    CRUMB_HANDOFF_REPLY,         /* to a name's owner: Data or a Nack */
    CRUMB_HANDOFF_SEARCH_FAILED, /* to a name's owner: the Interest that was searched for */
    CRUMB_HANDOFF_SEND,          /* to a worker that drives the packet's link */
    CRUMB_HANDOFF_SEARCH,        /* to the control thread: an Interest to search for */
    CRUMB_HANDOFF_WALKER,        /* to the control thread: a search message from a peer */
    CRUMB_HANDOFF_KEEP_ALIVE,    /* to the control thread: a sign of life from a peer */
    CRUMB_HANDOFF_COMMAND,       /* to the control thread: an Interest under /localhost/nfd or
                                   /localhop/nfd */
};

/* What the parse stage has worked out of a packet. The ranges point into its buffer. It travels
 * with a buffer that changes threads, so that no packet is parsed or hashed twice. */
struct crumb_parsed {
    struct crumb_packet packet;
    uint64_t hash; /* of its name */
};

/* Of a buffer that another thread has handed over, unless that is to be sent. */
static inline struct crumb_parsed *crumb_parsed(struct rte_mbuf *buffer)
{
    return (struct crumb_parsed *)crumb_metadata(buffer)->handed_over;
}

/* Requests in a row for one name of the sample. */
struct crumb_sample {
    uint64_t hash;
    uint64_t time_ns; /* of the first */
    uint32_t requests;
};

/* One request, picked at random to stand for `requests` of them. */
struct crumb_name_sample {
    uint64_t hash;
    uint64_t requests;
    struct crumb_short_name name;
};

struct crumb_dataplane;

/* One thread's state. The control thread has one too, which owns no names and drives no link. */
struct crumb_worker;

/* `settings` stays the caller's, and must last until it is replaced or the data plane is freed. */
struct crumb_dataplane *crumb_dataplane_create(const struct crumb_config *config,
                                               const struct crumb_router_parts *parts,
                                               const struct crumb_settings *settings,
                                               struct crumb_error *error);
void crumb_dataplane_free(struct crumb_dataplane *plane);
/* See crumb_router_save. */
void crumb_dataplane_save(struct crumb_dataplane *plane, uint64_t (*clock_ns)(void));
uint64_t crumb_dataplane_memory_bytes(const struct crumb_config *config);
unsigned crumb_dataplane_buffers(const struct crumb_config *config);

/* `thread` is a worker's number or CRUMB_CONTROL_THREAD. */
struct crumb_worker *crumb_dataplane_worker(struct crumb_dataplane *plane, unsigned thread);

/* Any thread may call these. */
uint64_t crumb_dataplane_stat(const struct crumb_dataplane *plane, enum crumb_stat stat);
/* The objects that the store has room for, if they are of the mean size of those that it holds. */
uint64_t crumb_dataplane_capacity(const struct crumb_dataplane *plane);
/* Under the static policy, whether the name with this hash is one of its own. */
bool crumb_dataplane_is_pinned(const struct crumb_dataplane *plane, uint64_t hash);
void crumb_dataplane_wake(struct crumb_dataplane *plane);
/* When its next housekeeping is due, which is never long ago for a worker whose loop turns. */
uint64_t crumb_worker_housekeeping_ns(const struct crumb_worker *worker);

/* For the control thread. */

/* Replaces the settings, and returns once no worker can still see the old ones. Call it outside
 * crumb_worker_enter and crumb_worker_leave. */
void crumb_dataplane_publish(struct crumb_dataplane *plane, const struct crumb_settings *settings);
void crumb_dataplane_set_sample_limit(struct crumb_dataplane *plane, uint64_t limit);
unsigned crumb_dataplane_samples(struct crumb_dataplane *plane, struct crumb_sample *samples,
                                 unsigned capacity);
/* Of a monitored router. */
unsigned crumb_dataplane_names(struct crumb_dataplane *plane, struct crumb_name_sample *samples,
                               unsigned capacity);

/* For the thread whose state `worker` is. */

unsigned crumb_worker_step(struct crumb_worker *worker, uint64_t now_ns);
uint64_t crumb_worker_deadline(const struct crumb_worker *worker);
void crumb_worker_sweep(struct crumb_worker *worker, uint64_t now_ns);
/* Sleeps for at most `most_ns`; see crumb_router_wait. */
void crumb_worker_wait(struct crumb_worker *worker, uint64_t most_ns, uint64_t idle_ns);
struct crumb_stats *crumb_worker_stats(struct crumb_worker *worker);

/* The calls below go between these two. Leaving sends what has been queued. */
void crumb_worker_enter(struct crumb_worker *worker, uint64_t now_ns);
void crumb_worker_leave(struct crumb_worker *worker);

/* Takes up to CRUMB_BURST buffers that other threads have passed to this one. Each has its
 * crumb_parsed, and its metadata gives the handoff. */
unsigned crumb_worker_collect(struct crumb_worker *worker, struct rte_mbuf **buffers);

/* The stored Data that answers `interest`, valid until leaving, or absent. Changes no counter. */
struct crumb_bytes crumb_worker_peek(struct crumb_worker *worker,
                                     const struct crumb_parsed *interest);
/* In a router that has a disk: takes the buffer and returns true, if it is a walker that has to
 * wait for a read. */
bool crumb_worker_hold_walker(struct crumb_worker *worker, struct rte_mbuf *buffer);
/* Gives such a walker back once the read is over. Until the next call, crumb_worker_peek finds what
 * was read. Call it until it returns NULL. */
struct rte_mbuf *crumb_worker_next_walker(struct crumb_worker *worker);
/* Whether that has one to give. This call may come at any time. */
bool crumb_worker_has_walker(const struct crumb_worker *worker);
/* Starts to fetch what that will read for the walkers among `buffers`. */
void crumb_worker_prefetch(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count);

/* Queues `wire` in `envelope` for `face`, in fragments if its MTU asks for that, or counts a drop.
 * `spare` is NULL or a buffer that the caller is done with: it is used for the packet or freed. All
 * arguments may point into it. */
void crumb_worker_send(struct crumb_worker *worker, const struct crumb_face *face,
                       struct crumb_bytes wire, const struct crumb_envelope *envelope,
                       struct rte_mbuf *spare);

/* Takes a collected buffer with an Interest, and tells the name's owner to go upward. */
void crumb_worker_search_failed(struct crumb_worker *worker, struct rte_mbuf *buffer);

/* Takes a collected buffer with Data that a search has found to the breadcrumbs that wait for it.
 */
void crumb_worker_search_found(struct crumb_worker *worker, struct rte_mbuf *buffer);

/* A hash of a name that has no key, and so is the same at every router. Only hints rest on it. */
uint64_t crumb_shared_hash(struct crumb_bytes name);

/* Gives the shared hashes of up to CRUMB_SCAN_NAMES more of the stored names. `*cursor` starts as
 * 0. Returns whether any are left. It takes no lock, and may miss a name that is stored meanwhile.
 */
bool crumb_worker_scan(struct crumb_worker *worker, uint64_t *cursor, uint64_t *names,
                       unsigned *found);

/* A large, empty buffer, or NULL with the drop counted. */
struct rte_mbuf *crumb_new_buffer(struct crumb_worker *worker);

/* Frees `buffer` and counts `reason`. */
void crumb_worker_drop(struct crumb_worker *worker, struct rte_mbuf *buffer,
                       enum crumb_stat reason);
