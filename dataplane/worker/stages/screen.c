#include "screen.h"
#include "dataplane/worker/worker.h"

#include <stdlib.h>

/* A source that has been quiet may send this much of its allowance at once. */
#define BURST_NS CRUMB_SECOND

struct crumb_upstreams {
    size_t mask;
    /* Open addressing by crumb_face_hash, and at most half full. Port 0 marks an empty slot. */
    struct crumb_face faces[];
};

static size_t slot_of(const struct crumb_upstreams *set, const struct crumb_face *face)
{
    size_t slot = crumb_face_hash(face) & set->mask;
    while (set->faces[slot].port != 0 && !crumb_face_equal(&set->faces[slot], face))
        slot = (slot + 1) & set->mask;
    return slot;
}

struct crumb_upstreams *crumb_upstreams_create(const struct crumb_routes *routes,
                                               struct crumb_error *error)
{
    size_t upstreams = 0;
    for (unsigned i = 0; i < crumb_routes_count(routes); i++)
        upstreams += crumb_routes_at(routes, i)->via_count;
    size_t slots = 1;
    while (slots <= 2 * upstreams)
        slots *= 2;
    struct crumb_upstreams *set = calloc(1, sizeof(*set) + slots * sizeof(struct crumb_face));
    if (set == NULL) {
        crumb_fail(error, "no memory for the guard");
        return NULL;
    }
    set->mask = slots - 1;
    for (unsigned i = 0; i < crumb_routes_count(routes); i++) {
        const struct crumb_route *route = crumb_routes_at(routes, i);
        for (unsigned j = 0; j < route->via_count; j++)
            set->faces[slot_of(set, &route->via[j])] = route->via[j];
    }
    return set;
}

enum standing { FREE, LIMITED, DENIED };

static enum standing standing_of(const struct crumb_settings *settings,
                                 const struct crumb_face *face)
{
    const struct crumb_guard_config *guard = &settings->guard;
    struct crumb_ip ip = crumb_face_ip(face);
    /* An Ethernet sender is on the same link, and a socket that only reaches upstreams answers
     * nobody. */
    if (ip.version == 0 || (face->flags & (CRUMB_FACE_THIS_MACHINE | CRUMB_FACE_UPWARD_ONLY)) != 0)
        return FREE;
    if (settings->unscreened->faces[slot_of(settings->unscreened, face)].port != 0 ||
        crumb_domain_has(&settings->domain, face) || crumb_networks_hold(&guard->trust, &ip))
        return FREE;
    if (!crumb_networks_hold(&guard->allow, &ip) && !crumb_networks_hold(&guard->producers, &ip))
        return DENIED;
    /* A connection cannot be made from a forged address. */
    return guard->rate == 0 || crumb_face_is_stream(face) ? FREE : LIMITED;
}

/* A source is an address, whatever the port. On the IPv6 Internet one host has a whole /64. */
static uint64_t *account_of(struct crumb_dataplane *plane, const struct crumb_face *face)
{
    bool is_global = face->kind == CRUMB_FACE_UDP6 && (face->address[0] & 0xe0) == 0x20;
    uint64_t hash =
        crumb_hash(&plane->key, (struct crumb_bytes){face->address, is_global ? 8 : 16});
    return &plane->sources.paid_ns[hash % CRUMB_GUARD_SOURCES];
}

/* Returns how many of `count` packets the account can pay for: a token bucket kept as one time.
 * Relaxed is enough, since no other memory depends on it. */
// NOLINTNEXTLINE(readability-non-const-parameter): the exchange writes through it
static unsigned charge(uint64_t *paid_ns, uint64_t packet_ns, unsigned count, uint64_t now_ns)
{
    uint64_t before_ns = CRUMB_PEEK(*paid_ns);
    for (;;) {
        uint64_t from_ns = CRUMB_MAX(before_ns, now_ns);
        uint64_t credit_ns = now_ns + BURST_NS - CRUMB_MIN(from_ns, now_ns + BURST_NS);
        uint64_t paid = count * packet_ns <= credit_ns ? count : credit_ns / packet_ns;
        if (paid == 0 ||
            __atomic_compare_exchange_n(paid_ns, &before_ns, from_ns + paid * packet_ns, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
            return (unsigned)paid;
    }
}

unsigned crumb_screen_burst(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count)
{
    unsigned kept = 0;
    /* One decision for each run of packets from one face. */
    for (unsigned first = 0, end = 0; first < count; first = end) {
        const struct crumb_face *face = &crumb_metadata(buffers[first])->face;
        for (end++; end < count && crumb_face_equal(face, &crumb_metadata(buffers[end])->face);)
            end++;
        enum standing standing = standing_of(worker->settings, face);
        unsigned passing = standing == FREE ? end - first : 0;
        if (standing == LIMITED)
            passing =
                charge(account_of(worker->plane, face), CRUMB_SECOND / worker->settings->guard.rate,
                       end - first, worker->lcore.now_ns);
        for (unsigned i = first; i < end; i++) {
            if (i - first < passing)
                buffers[kept++] = buffers[i];
            else
                crumb_worker_drop(worker, buffers[i],
                                  standing == DENIED ? CRUMB_DROP_NOT_ALLOWED
                                                     : CRUMB_DROP_RATE_LIMITED);
        }
    }
    crumb_add(&worker->lcore.stats, CRUMB_STAT_PACKETS_RECEIVED, count - kept);
    return kept;
}
