#include "silence.h"
#include "dataplane/worker/upstream/next_hops.h"

#include <crumb/forward/replicas.h>

/* Counted from when an upstream became suspect. */
#define FIRST_PROBE_NS (2 * CRUMB_SECOND)
#define DOWN_NS (3 * CRUMB_SECOND)
#define WATCH_NS (250 * CRUMB_MS)

/* /localhop/crumb/probe, and then the route's prefix as one component. Any forwarder Nacks it. */
#define PROBE_PREFIX                                                                               \
    "\x08\x08localhop\x08\x05"                                                                     \
    "crumb\x08\x05probe"

/* The one part of a route that workers write. */
static struct crumb_silence *silence_of(const struct crumb_route *route)
{
    return (struct crumb_silence *)&route->silence;
}

void crumb_note_silence(struct crumb_worker *worker, const struct crumb_route *route)
{
    struct crumb_silence *silence = silence_of(route);
    const uint32_t misses = CRUMB_PEEK(silence->misses);
    if (!crumb_route_has_sole_upstream(route) || misses >= CRUMB_SUSPECT_MISSES)
        return;
    CRUMB_POKE(silence->missed_ns, worker->lcore.now_ns);
    __atomic_fetch_add(&silence->misses, 1, __ATOMIC_RELAXED);
    CRUMB_POKE(worker->plane->doubts_upstreams, true);
}

void crumb_note_expiry(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    const struct crumb_record *out = crumb_out_records(breadcrumb);
    if (out == NULL || out->next != NULL || out->nack != 0)
        return;
    struct crumb_next_hops hops;
    struct crumb_packet interest;
    crumb_breadcrumb_interest(breadcrumb, &interest);
    if (crumb_find_next_hops(worker->settings->routes, &interest, &breadcrumb->in.face,
                             breadcrumb->by_name, &hops) == CRUMB_OK &&
        crumb_route_find(hops.route, &out->face) >= 0)
        crumb_note_silence(worker, hops.route);
}

void crumb_note_sign_of_life(struct crumb_worker *worker, const struct crumb_route *route)
{
    struct crumb_silence *silence = silence_of(route);
    if (CRUMB_PEEK(silence->misses) != 0)
        CRUMB_POKE(silence->misses, 0);
    if (CRUMB_PEEK(silence->down) && __atomic_exchange_n(&silence->down, false, __ATOMIC_RELAXED))
        crumb_worker_count(worker, CRUMB_STAT_UPSTREAMS_RETURNED);
}

static void probe(struct crumb_worker *worker, const struct crumb_route *route)
{
    uint8_t name_storage[CRUMB_MAX_PREFIX_BYTES + 32], storage[sizeof(name_storage) + 32];
    struct crumb_writer name = crumb_writer_on(name_storage, sizeof(name_storage));
    crumb_write_bytes(&name, crumb_text_bytes(PROBE_PREFIX));
    crumb_write_tlv(&name, CRUMB_TLV_GENERIC, route->prefix);
    const struct crumb_interest_spec spec = {.name = crumb_written(&name),
                                             .nonce = (uint32_t)crumb_random_next(&worker->random),
                                             .must_be_fresh = true};
    struct crumb_writer interest = crumb_writer_on(storage, sizeof(storage));
    crumb_write_interest(&interest, &spec);
    crumb_worker_send(worker, &route->via[0], crumb_written(&interest), &(struct crumb_envelope){0},
                      NULL);
    crumb_worker_count(worker, CRUMB_STAT_PROBES);
}

static void watch(struct crumb_worker *worker, const struct crumb_route *route)
{
    struct crumb_silence *silence = silence_of(route);
    const uint64_t now_ns = worker->lcore.now_ns, missed_ns = CRUMB_PEEK(silence->missed_ns);
    if (now_ns >= missed_ns + DOWN_NS &&
        !__atomic_exchange_n(&silence->down, true, __ATOMIC_RELAXED))
        crumb_worker_count(worker, CRUMB_STAT_UPSTREAMS_FAILED);
    /* A program on a local face expects only names that it has registered, and the upstreams of an
     * experiment would count a probe as a request. */
    if (now_ns >= missed_ns + FIRST_PROBE_NS && (route->via[0].flags & CRUMB_FACE_LOCAL) == 0 &&
        worker->plane->threaded)
        probe(worker, route);
}

void crumb_watch_silent_upstreams(struct crumb_worker *worker)
{
    struct crumb_dataplane *plane = worker->plane;
    if (worker->lcore.now_ns < plane->upstreams_watched_ns + WATCH_NS ||
        !__atomic_exchange_n(&plane->doubts_upstreams, false, __ATOMIC_RELAXED))
        return;
    plane->upstreams_watched_ns = worker->lcore.now_ns;
    const struct crumb_routes *routes = worker->settings->routes;
    for (unsigned i = 0; i < crumb_routes_count(routes); i++) {
        const struct crumb_route *route = crumb_routes_at(routes, i);
        const uint32_t misses = CRUMB_PEEK(route->silence.misses);
        if (misses >= CRUMB_SUSPECT_MISSES)
            watch(worker, route);
        else if (CRUMB_PEEK(route->silence.down)) /* it spoke just as it was marked */
            crumb_note_sign_of_life(worker, route);
        if (misses != 0)
            CRUMB_POKE(plane->doubts_upstreams, true);
    }
}

bool crumb_is_probe(struct crumb_bytes name)
{
    return crumb_bytes_start_with(name, crumb_text_bytes(PROBE_PREFIX));
}

bool crumb_take_probe_reply(struct crumb_worker *worker, const struct crumb_face *face,
                            struct crumb_bytes name)
{
    const size_t skipped = sizeof(PROBE_PREFIX) - 1;
    struct crumb_bytes rest = {name.at + skipped, name.size - skipped};
    struct crumb_tlv prefix;
    if (!crumb_tlv_next(&rest, &prefix) || !crumb_name_is_valid(prefix.value))
        return false;
    const struct crumb_route *route =
        crumb_routes_match(worker->settings->routes, prefix.value, SIZE_MAX);
    if (route == NULL || !crumb_route_has_sole_upstream(route) || crumb_route_find(route, face) < 0)
        return false;
    crumb_note_sign_of_life(worker, route);
    return true;
}
