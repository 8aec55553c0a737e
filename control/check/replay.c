/* A miniature starts with every name, and narrows its sample only when it outgrows its memory. So
 * a small store, or a large one that holds little, is replayed in full. */
#include "replay.h"

#include <crumb/policy/steering.h>
#include <crumb/store/ghost.h>

#define MOST_COUNTERS (UINT64_C(8) * CRUMB_REPLAY_OBJECTS)
#define NARROWING 0.75
/* A sample widens again when its store has room for this many times fewer objects than it may. */
#define WIDENING_FACTOR 4
#define LEAST_SOUND_OBJECTS 32
/* Of a longer run of requests for one name, the rest end as the last of these did. */
#define MOST_RUN 32
#define NEW_MISSES_MEMORY 128
#define NAME_FRACTION_BITS 26

/* A ghost store's names have 32 bits. This is the hash as a floating-point number: it keeps the
 * order of hashes, and tells them apart however narrow the sample is. */
static uint32_t name_of(uint64_t hash)
{
    unsigned zeros = (unsigned)__builtin_clzll(hash | 1);
    uint64_t fraction = hash << zeros << 1 >> (64 - NAME_FRACTION_BITS);
    return (63 - zeros) << NAME_FRACTION_BITS | (uint32_t)fraction;
}

static double share_of(uint64_t limit)
{
    return (double)limit * 0x1p-64;
}

static void close_store(struct crumb_miniature *miniature)
{
    crumb_ghost_store_free(miniature->store);
    crumb_steering_free(miniature->steering);
    miniature->store = NULL;
    miniature->steering = NULL;
}

static void set_limit(struct crumb_miniature *miniature, uint64_t limit)
{
    miniature->limit = CRUMB_MAX(limit, 1);
    miniature->objects =
        (uint32_t)fmin(fmax(round(miniature->capacity * share_of(limit)), 1), INT32_MAX);
    if (!crumb_ghost_store_limit(miniature->store, name_of(limit), miniature->objects))
        close_store(miniature);
}

/* Which names the static policy pins is asked of the router. Those stay, as under LRU with room. */
static void open_store(struct crumb_miniature *miniature, struct crumb_policy_config policy,
                       uint64_t seed)
{
    if (policy.kind == CRUMB_POLICY_STATIC)
        policy = (struct crumb_policy_config){.kind = CRUMB_POLICY_LRU, .rate = 1};
    const struct crumb_store_config limits = {.objects = CRUMB_REPLAY_OBJECTS,
                                              .counters = MOST_COUNTERS};
    miniature->store = crumb_ghost_store_create(&policy, &limits, UINT64_MAX, seed);
    miniature->steering = policy.auto_rate ? crumb_steering_create(&policy, UINT64_MAX) : NULL;
    miniature->limit = UINT64_MAX;
    if (miniature->store == NULL || (policy.auto_rate && miniature->steering == NULL))
        close_store(miniature);
    else
        crumb_ghost_store_steer(miniature->store, (struct crumb_recency){0});
}

static uint64_t wanted_limit(const struct crumb_miniature *miniature, uint64_t most_limit)
{
    double widest = fmin(NARROWING * CRUMB_REPLAY_OBJECTS / miniature->capacity, 1);
    uint64_t limit = CRUMB_MIN(widest < 1 ? (uint64_t)(widest * 0x1p64) : UINT64_MAX, most_limit);
    bool widens = miniature->limit < limit / WIDENING_FACTOR ||
                  (limit == UINT64_MAX && miniature->limit != limit);
    return widens ? limit : CRUMB_MIN(miniature->limit, most_limit);
}

void crumb_replay_fit(struct crumb_replay *replay, const struct crumb_check_input *input,
                      double placed)
{
    const struct crumb_policy_config *policy = input->policy;
    bool is_other_policy = !crumb_policy_acts_alike(policy, &replay->policy) ||
                           policy->auto_rate != replay->policy.auto_rate;
    bool is_other_rate = !policy->auto_rate && policy->rate != replay->policy.rate;
    if (is_other_policy)
        replay->time_ns = replay->last_ns = 0;
    replay->policy = *policy;
    replay->placed = placed;
    replay->places_down = input->placement.kind == CRUMB_PLACE_DOWN;
    replay->limit = 0;
    for (unsigned i = 0; i < CRUMB_CURVE_SCALES; i++) {
        struct crumb_miniature *miniature = &replay->miniatures[i];
        if (is_other_policy)
            close_store(miniature);
        if (miniature->store == NULL)
            open_store(miniature, *policy, crumb_random_next(&replay->random));
        if (miniature->store == NULL)
            continue;
        if (is_other_rate)
            crumb_ghost_store_set_rate(miniature->store, policy->rate, replay->time_ns);
        miniature->capacity =
            crumb_curve_scale(i) * (input->capacity != 0 ? (double)input->capacity : 0x1p48);
        set_limit(miniature, wanted_limit(miniature, input->most_limit));
        if (miniature->steering != NULL)
            crumb_steering_fit(miniature->steering, (uint64_t)miniature->capacity,
                               input->most_limit);
        replay->limit = CRUMB_MAX(replay->limit, miniature->limit);
    }
}

static void keep_within_bounds(struct crumb_miniature *miniature)
{
    if (miniature->objects <= CRUMB_REPLAY_OBJECTS)
        return;
    struct crumb_store_config held = crumb_ghost_store_held(miniature->store);
    if (held.objects > CRUMB_REPLAY_OBJECTS || held.counters >= MOST_COUNTERS)
        set_limit(miniature, (uint64_t)(NARROWING * (double)miniature->limit));
}

/* Under `down`, Data is offered if it was a hit upstream. That is least likely for a new name. */
static bool is_offered(struct crumb_replay *replay, struct crumb_miniature *miniature, bool is_new)
{
    double chance = replay->placed;
    if (replay->places_down && chance < 1) {
        miniature->new_misses += (is_new - miniature->new_misses) / NEW_MISSES_MEMORY;
        double known = 1 - miniature->new_misses;
        chance = is_new ? (chance - known) / miniature->new_misses : chance / known;
    }
    return crumb_random_unit(&replay->random) < chance;
}

/* Returns how many of the requests miss. */
static uint32_t run(struct crumb_replay *replay, struct crumb_miniature *miniature, uint32_t name,
                    uint32_t requests)
{
    uint32_t misses = 0;
    enum crumb_ghost_verdict verdict = CRUMB_GHOST_HIT;
    for (uint32_t i = 0; i < CRUMB_MIN(requests, MOST_RUN); i++) {
        bool is_new = replay->places_down && !crumb_ghost_store_knows(miniature->store, name);
        verdict = crumb_ghost_store_request(miniature->store, name, replay->time_ns);
        if (verdict == CRUMB_GHOST_NO_MEMORY) {
            close_store(miniature);
            return requests;
        }
        misses += verdict == CRUMB_GHOST_MISS;
        if (verdict == CRUMB_GHOST_MISS && is_offered(replay, miniature, is_new))
            crumb_ghost_store_offer(miniature->store, name, replay->time_ns);
    }
    if (misses > 0)
        keep_within_bounds(miniature);
    return misses + (verdict == CRUMB_GHOST_MISS ? requests - CRUMB_MIN(requests, MOST_RUN) : 0);
}

/* Exponential decay costs work for each tick, so a pause counts only until every counter is gone.
 */
static void advance(struct crumb_replay *replay, uint64_t now_ns)
{
    const struct crumb_policy_config *policy = &replay->policy;
    const uint64_t last_ns = replay->last_ns != 0 ? replay->last_ns : now_ns;
    replay->last_ns = CRUMB_MAX(last_ns, now_ns);
    uint64_t pause_ns = replay->last_ns - last_ns;
    if (policy->kind == CRUMB_POLICY_COUNTER && policy->decay == CRUMB_DECAY_EXPONENTIAL)
        pause_ns = (uint64_t)fmin((double)pause_ns,
                                  (2.0 * policy->cap + 64) * CRUMB_SECOND / policy->rate);
    replay->time_ns += pause_ns;
}

void crumb_replay_count(struct crumb_replay *replay, uint64_t hash, uint32_t requests,
                        uint64_t time_ns, bool storable)
{
    /* Workers' reports overlap in time, and a ghost store's clock cannot go back. */
    advance(replay, time_ns);
    for (unsigned i = 0; i < CRUMB_CURVE_SCALES; i++) {
        struct crumb_miniature *miniature = &replay->miniatures[i];
        if (hash > miniature->limit)
            continue;
        if (miniature->steering != NULL)
            crumb_ghost_store_steer(miniature->store,
                                    crumb_steering_request(miniature->steering, hash, requests));
        double share = share_of(miniature->limit);
        double misses = storable && miniature->store != NULL
                            ? run(replay, miniature, name_of(hash), requests)
                            : requests;
        replay->totals.misses[i] += misses / share;
        if (i == CRUMB_PRESENT_SCALE)
            replay->totals.variance += (1 - share) * misses * misses / (share * share);
    }
}

bool crumb_replay_is_sound(const struct crumb_replay *replay)
{
    const struct crumb_miniature *present = &replay->miniatures[CRUMB_PRESENT_SCALE];
    return present->store != NULL &&
           (present->limit == UINT64_MAX || present->objects >= LEAST_SOUND_OBJECTS);
}

void crumb_replay_free(struct crumb_replay *replay)
{
    for (unsigned i = 0; i < CRUMB_CURVE_SCALES; i++)
        close_store(&replay->miniatures[i]);
}
