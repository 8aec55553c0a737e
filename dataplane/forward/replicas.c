#include <crumb/forward/replicas.h>

#include <stdlib.h>

#define FIRST_PATIENCE_NS (100 * CRUMB_MS)
#define LEAST_PATIENCE_NS (50 * CRUMB_MS)
#define MOST_PATIENCE_NS (4 * CRUMB_SECOND)
/* Long, because a suspect already delays no request. */
#define SILENCE_NS (2 * CRUMB_SECOND)
#define PROBE_NS (250 * CRUMB_MS)
/* So that workers do not fight over the record at every Data. */
#define MEASURE_NS CRUMB_MS

static bool same_choices(const struct crumb_route *a, const struct crumb_route *b)
{
    bool same =
        a->via_count == b->via_count && memcmp(&a->select, &b->select, sizeof(a->select)) == 0;
    for (unsigned i = 0; same && i < a->via_count; i++)
        same = crumb_face_equal(&a->via[i], &b->via[i]);
    return same;
}

/* Workers may still be writing `from`. */
static void copy_health(struct crumb_health *to, const struct crumb_health *from)
{
    *to = (struct crumb_health){
        .misses = CRUMB_PEEK(from->misses),
        .nacks = CRUMB_PEEK(from->nacks),
        .down = CRUMB_PEEK(from->down),
        .missed_ns = CRUMB_PEEK(from->missed_ns),
        .missed_hash = CRUMB_PEEK(from->missed_hash),
        .probe_ns = CRUMB_PEEK(from->probe_ns),
        .round_trip_ns = CRUMB_PEEK(from->round_trip_ns),
        .deviation_ns = CRUMB_PEEK(from->deviation_ns),
    };
}

static void copy_by_face(struct crumb_route *route, const struct crumb_route *before)
{
    union crumb_outcome outcome = {.whole = CRUMB_PEEK(before->replicas->outcome.whole)};
    route->replicas->outcome.round = outcome.round;
    for (unsigned i = 0; i < route->via_count; i++) {
        int was = crumb_route_find(before, &route->via[i]);
        if (was < 0)
            continue;
        copy_health(&route->replicas->health[i], &before->replicas->health[was]);
        if (outcome.winner == 1U << was && route->select.kind == CRUMB_SELECT_WINNER)
            route->replicas->outcome.winner = 1U << i;
    }
}

bool crumb_replicas_inherit(struct crumb_route *route, const struct crumb_route *before,
                            unsigned workers)
{
    if (crumb_route_has_sole_upstream(route) && before != NULL && before->via_count == 1 &&
        crumb_face_equal(&route->via[0], &before->via[0]))
        route->silence = (struct crumb_silence){CRUMB_PEEK(before->silence.misses),
                                                CRUMB_PEEK(before->silence.down),
                                                CRUMB_PEEK(before->silence.missed_ns)};
    if (route->via_count < 2)
        return true;
    if (before != NULL && same_choices(route, before)) {
        route->replicas = before->replicas;
        route->replicas->tables++;
        return true;
    }
    size_t trials = route->select.kind == CRUMB_SELECT_WINNER ? workers : 0;
    size_t size = sizeof(struct crumb_replicas) + trials * sizeof(struct crumb_trial);
    route->replicas = aligned_alloc(_Alignof(struct crumb_replicas), size);
    if (route->replicas == NULL)
        return false;
    memset(route->replicas, 0, size);
    route->replicas->tables = 1;
    route->replicas->outcome.round = 1; /* no worker has started it */
    if (before != NULL && before->replicas != NULL)
        copy_by_face(route, before);
    return true;
}

void crumb_replicas_release(struct crumb_replicas *replicas)
{
    if (replicas != NULL && --replicas->tables == 0)
        free(replicas);
}

struct crumb_upstream_report crumb_route_report(const struct crumb_route *route, unsigned via)
{
    if (crumb_route_has_sole_upstream(route)) {
        const struct crumb_health health = {.misses = CRUMB_PEEK(route->silence.misses),
                                            .down = CRUMB_PEEK(route->silence.down)};
        return (struct crumb_upstream_report){.state = crumb_health_state(&health)};
    }
    if (route->replicas == NULL)
        return (struct crumb_upstream_report){.state = CRUMB_UPSTREAM_UNWATCHED};
    const struct crumb_health *health = &route->replicas->health[via];
    union crumb_outcome outcome = {.whole = CRUMB_PEEK(route->replicas->outcome.whole)};
    return (struct crumb_upstream_report){
        .state = crumb_health_state(health),
        .round_trip_ns = CRUMB_PEEK(health->round_trip_ns),
        .is_winner = outcome.winner == 1U << via,
    };
}

uint64_t crumb_health_patience_ns(const struct crumb_health *health)
{
    uint64_t round_trip_ns = CRUMB_PEEK(health->round_trip_ns);
    if (round_trip_ns == 0)
        return FIRST_PATIENCE_NS;
    uint64_t margin_ns = 4 * CRUMB_PEEK(health->deviation_ns);
    return CRUMB_MIN(round_trip_ns + CRUMB_MAX(margin_ns, LEAST_PATIENCE_NS), MOST_PATIENCE_NS);
}

void crumb_health_measure(struct crumb_health *health, uint64_t sent_ns, uint64_t now_ns)
{
    uint64_t mean_ns = CRUMB_PEEK(health->round_trip_ns);
    if (mean_ns != 0 && now_ns < CRUMB_PEEK(health->measured_ns) + MEASURE_NS)
        return;
    uint64_t sample_ns = now_ns > sent_ns ? now_ns - sent_ns : 1;
    uint64_t error_ns = sample_ns > mean_ns ? sample_ns - mean_ns : mean_ns - sample_ns;
    uint64_t deviation_ns = (3 * CRUMB_PEEK(health->deviation_ns) + error_ns) / 4;
    CRUMB_POKE(health->deviation_ns, mean_ns == 0 ? sample_ns / 2 : deviation_ns);
    CRUMB_POKE(health->round_trip_ns, mean_ns == 0 ? sample_ns : (7 * mean_ns + sample_ns) / 8);
    CRUMB_POKE(health->measured_ns, now_ns);
}

bool crumb_health_note_heard(struct crumb_health *health)
{
    if (CRUMB_PEEK(health->misses) != 0)
        CRUMB_POKE(health->misses, 0);
    return CRUMB_PEEK(health->down) && __atomic_exchange_n(&health->down, false, __ATOMIC_RELAXED);
}

bool crumb_health_note_miss(struct crumb_health *health, uint64_t hash, uint64_t sent_ns,
                            uint64_t now_ns)
{
    uint32_t misses = CRUMB_PEEK(health->misses);
    if (misses == 0) {
        CRUMB_POKE(health->missed_ns, sent_ns);
        CRUMB_POKE(health->missed_hash, hash);
    }
    if (misses < CRUMB_SUSPECT_MISSES) {
        __atomic_fetch_add(&health->misses, 1, __ATOMIC_RELAXED);
        return false;
    }
    uint64_t patience_ns = crumb_health_patience_ns(health);
    return now_ns >= CRUMB_PEEK(health->missed_ns) + CRUMB_MAX(SILENCE_NS, patience_ns) &&
           !__atomic_exchange_n(&health->down, true, __ATOMIC_RELAXED);
}

bool crumb_health_claim_probe(struct crumb_health *health, uint64_t now_ns)
{
    uint64_t due_ns = CRUMB_PEEK(health->probe_ns);
    return due_ns <= now_ns &&
           __atomic_compare_exchange_n(&health->probe_ns, &due_ns, now_ns + PROBE_NS, false,
                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}
