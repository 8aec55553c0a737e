#include <crumb/face/guard/guard.h>
#include <crumb/wire/checksum.h>

#include <stdlib.h>

/* So that the first probe for any other face nearly always finds an empty slot. */
#define SLOTS_PER_NEIGHBOUR 16
#define LEAST_NEIGHBOUR_SLOTS 256
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

struct network {
    crumb_block bits, value;
    uint8_t version;
};

struct networks {
    unsigned count;
    struct network at[2 * CRUMB_MAX_NETWORKS];
};

struct crumb_guard {
    uint64_t packet_ns; /* what a packet costs its source; 0 for no limit */
    struct networks trusted, allowed;
    /* Upstreams and peers, by open addressing: a place in `neighbours` plus one, or 0. */
    uint32_t *slots;
    uint32_t slot_shift; /* takes a hash to a slot */
    uint32_t neighbour_count;
    struct crumb_face neighbours[];
};

static void add_networks(struct networks *networks, const struct crumb_networks *given)
{
    for (unsigned i = 0; i < given->count; i++) {
        const struct crumb_subnet *subnet = &given->at[i];
        uint8_t bits[sizeof(crumb_block)] = {0};
        for (unsigned bit = 0; bit < subnet->prefix_bits; bit++)
            bits[bit / 8] |= 0x80 >> bit % 8;
        const crumb_block mask = crumb_load_block(bits);
        networks->at[networks->count++] =
            (struct network){mask, crumb_load_block(subnet->ip.bytes) & mask, subnet->ip.version};
    }
}

static CRUMB_INLINE uint32_t *neighbour_slot(const struct crumb_guard *guard,
                                             const struct crumb_face *face)
{
    /* No sender adds to this table, so its hash needs no key. */
    const uint64_t folded = crumb_load64(face->address) + crumb_load64(face->address + 8) +
                            ((uint64_t)face->port << 32);
    uint64_t slot = folded * GOLDEN_RATIO >> guard->slot_shift;
    while (CRUMB_UNLIKELY(guard->slots[slot] != 0) &&
           !crumb_face_equal(&guard->neighbours[guard->slots[slot] - 1], face))
        slot = (slot + 1) & UINT64_MAX >> guard->slot_shift;
    return &guard->slots[slot];
}

static void add_neighbours(struct crumb_guard *guard, const struct crumb_face *faces,
                           unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        uint32_t *slot = neighbour_slot(guard, &faces[i]);
        if (*slot == 0) {
            guard->neighbours[guard->neighbour_count++] = faces[i];
            *slot = guard->neighbour_count;
        }
    }
}

static struct crumb_guard *allocate(size_t neighbours)
{
    const size_t slots =
        rte_align64pow2(CRUMB_MAX(neighbours * SLOTS_PER_NEIGHBOUR, LEAST_NEIGHBOUR_SLOTS));
    struct crumb_guard *guard = calloc(1, sizeof(*guard) + neighbours * sizeof(struct crumb_face) +
                                              slots * sizeof(uint32_t));
    if (guard != NULL) {
        guard->slots = (uint32_t *)(guard->neighbours + neighbours);
        guard->slot_shift = (uint32_t)__builtin_clzll(slots - 1);
    }
    return guard;
}

struct crumb_guard *crumb_guard_create(const struct crumb_guard_config *config,
                                       const struct crumb_routes *routes,
                                       const struct crumb_face *peers, unsigned peer_count,
                                       struct crumb_error *error)
{
    size_t mentions = peer_count;
    for (unsigned i = 0; i < crumb_routes_count(routes); i++)
        mentions += crumb_routes_at(routes, i)->via_count;
    /* Many routes share a few upstreams, so a first table only finds the different ones. */
    struct crumb_guard *draft = allocate(mentions), *guard = NULL;
    if (draft != NULL) {
        add_neighbours(draft, peers, peer_count);
        for (unsigned i = 0; i < crumb_routes_count(routes); i++)
            add_neighbours(draft, crumb_routes_at(routes, i)->via,
                           crumb_routes_at(routes, i)->via_count);
        guard = allocate(draft->neighbour_count);
    }
    if (guard != NULL) {
        add_neighbours(guard, draft->neighbours, draft->neighbour_count);
        guard->packet_ns = config->rate != 0 ? CRUMB_SECOND / config->rate : 0;
        add_networks(&guard->trusted, &config->trust);
        add_networks(&guard->allowed, &config->allow);
        add_networks(&guard->allowed, &config->producers);
    } else {
        crumb_fail(error, "no memory for the guard");
    }
    free(draft);
    return guard;
}

static CRUMB_INLINE bool holds(const struct network *network, crumb_block address, uint8_t version)
{
    return crumb_block_is_zero((address & network->bits) ^ network->value) &&
           network->version == version;
}

/* Senders that follow each other are mostly in one network, so `*last` is tried first. */
static CRUMB_INLINE bool any_holds(const struct networks *networks, const struct network **last,
                                   crumb_block address, uint8_t version)
{
    if (CRUMB_LIKELY(holds(*last, address, version)))
        return true;
    for (const struct network *network = networks->at; network < networks->at + networks->count;
         network++) {
        if (holds(network, address, version)) {
            *last = network;
            return true;
        }
    }
    return false;
}

/* A source is an address, whatever the port. On the IPv6 Internet one host has a whole /64. */
static CRUMB_INLINE uint64_t *account_of(const struct crumb_sources *sources,
                                         const struct crumb_face *face)
{
    uint64_t halves[2];
    memcpy(halves, face->address, sizeof(halves));
    const bool is_global = (face->address[0] & 0xe0) == 0x20;
    const uint64_t hash = crumb_keyed_hash(halves[0], is_global ? 0 : halves[1], sources->key);
    return &sources->paid_ns[(hash >> 32) * CRUMB_GUARD_SOURCES >> 32];
}

/* The IP version of a sender that is screened, or 0. An Ethernet sender and a group are on the
 * same link, and a socket that only reaches upstreams answers nobody. */
static CRUMB_INLINE uint8_t screened_version(const struct crumb_face *face)
{
    static const uint8_t versions[CRUMB_FACE_UNIX + 1] = {
        [CRUMB_FACE_UDP4] = 4, [CRUMB_FACE_UDP6] = 6, [CRUMB_FACE_TCP4] = 4, [CRUMB_FACE_TCP6] = 6};
    return (face->flags & (CRUMB_FACE_THIS_MACHINE | CRUMB_FACE_UPWARD_ONLY | CRUMB_FACE_GROUP)) ==
                   0
               ? versions[face->kind]
               : 0;
}

static CRUMB_COLD void drop(struct crumb_lcore *lcore, struct rte_mbuf **place,
                            enum crumb_stat reason)
{
    rte_pktmbuf_free(*place);
    *place = NULL;
    crumb_count(&lcore->stats, reason);
}

/* A WebSocket that a web server on this machine passes on is not of this machine, but it is that
 * server's to screen. */
static CRUMB_COLD bool is_from_local_proxy(const struct crumb_face *face)
{
    const struct crumb_ip ip = crumb_face_ip(face);
    return (face->flags & CRUMB_FACE_WEBSOCKET) != 0 && crumb_ip_is_loopback(&ip);
}

bool crumb_guard_has_neighbour(const struct crumb_guard *guard, const struct crumb_face *face)
{
    return *neighbour_slot(guard, face) != 0;
}

unsigned crumb_guard_screen(const struct crumb_guard *guard, const struct crumb_sources *sources,
                            struct crumb_lcore *lcore, struct rte_mbuf **buffers, unsigned count,
                            struct crumb_notices *notices)
{
    const struct network *last_trusted = guard->trusted.at, *last_allowed = guard->allowed.at;
    const uint64_t packet_ns = guard->packet_ns, now_ns = lcore->now_ns;
    const bool shared = sources->shared, trusts_some = guard->trusted.count > 0;
    bool dropped = false;
    /* Those that must pay, and their accounts. */
    struct rte_mbuf **payers[CRUMB_BURST];
    uint64_t *accounts[CRUMB_BURST];
    unsigned payer_count = 0;
    for (struct rte_mbuf **place = buffers; place < buffers + count; place++) {
        const struct crumb_face *face = &crumb_metadata(*place)->face;
        const uint8_t version = screened_version(face);
        const crumb_block address = crumb_load_block(face->address);
        if (version == 0 || *neighbour_slot(guard, face) != 0 ||
            (trusts_some && any_holds(&guard->trusted, &last_trusted, address, version)))
            continue;
        if (CRUMB_UNLIKELY(!any_holds(&guard->allowed, &last_allowed, address, version)) &&
            !is_from_local_proxy(face)) {
            drop(lcore, place, CRUMB_DROP_NOT_ALLOWED);
            dropped = true;
        } else if (!crumb_face_is_stream(face)) {
            /* A connection cannot come from a forged address, so only datagrams pay. */
            payers[payer_count] = place;
            accounts[payer_count++] = account_of(sources, face);
        }
    }
    for (unsigned i = 0; i < payer_count; i++) {
        if (CRUMB_UNLIKELY(!crumb_account_pays(accounts[i], shared, packet_ns,
                                               CRUMB_GUARD_BURST_NS / 2, now_ns)) &&
            !crumb_challenge_admits(sources, lcore, *payers[i], accounts[i], packet_ns, notices)) {
            drop(lcore, payers[i], CRUMB_DROP_RATE_LIMITED);
            dropped = true;
        }
    }
    if (CRUMB_LIKELY(!dropped))
        return count;
    unsigned kept = 0;
    for (unsigned i = 0; i < count; i++) {
        buffers[kept] = buffers[i];
        kept += buffers[i] != NULL;
    }
    return kept;
}
