/* The small stores share one table of names, so a request costs one look-up for all of them. Each
 * has its own words, tuner and hand, and evicts as a real store does. Their clock is the number of
 * requests, since `rate: auto` does not depend on time. */
#include <crumb/base/hash.h>
#include <crumb/policy/kinds/counter.h>
#include <crumb/policy/steering.h>
#include <crumb/policy/tuner.h>

#include <stdlib.h>

/* From frequency alone to recency alone. A store turns over in 64 to 170 stamps. */
static const struct crumb_recency recencies[] = {
    {0, 0}, {12, 8}, {48, 16}, {CRUMB_RECENCY_ALONE, 16}};
#define CANDIDATES (sizeof(recencies) / sizeof(*recencies))

#define NAMES_PER_OBJECT 8
#define BUCKET_NAMES 8
#define LEAST_OBJECTS 4 /* a sample with room for fewer says nothing about a larger store */
/* Hits fade by a factor of e in this many store-sizes of requests. */
#define MEMORY_STORE_SIZES 8
#define LEAST_MEMORY_REQUESTS 1024
/* To take over, a candidate must be ahead by this share of the requests, and this many hits. */
#define LEAD 0.002
#define LEAST_LEAD_HITS 2
#define MOST_RUN                                                                                   \
    16 /* further requests in a row for one name tell the candidates no further apart */
#define CHOICE_REQUESTS 16 /* between two choices */
/* The sample is drawn afresh when its share should change by this factor. */
#define REFIT_FACTOR 1.5

struct candidate {
    uint64_t *stored; /* a bit for each name of the table */
    uint32_t objects, hand;
    double hits; /* of late */
    struct crumb_tuner_input totals;
    struct crumb_tuner tuner;
    struct crumb_pace pace;
};

struct crumb_steering {
    uint64_t limit;
    uint32_t capacity; /* of each small store */
    uint32_t groups;   /* of 64 names, in the table */
    uint32_t *tags;    /* 0 in a free place */
    uint64_t (*words)[CANDIDATES];
    uint64_t *bits; /* of all candidates */
    uint64_t requests;
    double recent_requests;
    unsigned chosen;
    struct candidate candidates[CANDIDATES];
    struct crumb_policy policy; /* it takes each candidate's pace in turn */
};

struct crumb_steering *crumb_steering_create(const struct crumb_policy_config *policy,
                                             uint64_t most_capacity)
{
    struct crumb_steering *steering = calloc(1, sizeof(*steering));
    if (steering == NULL)
        return NULL;
    steering->policy.config = *policy;
    steering->policy.config.decay = CRUMB_DECAY_PERIODIC;
    size_t groups = CRUMB_MIN(most_capacity, CRUMB_STEERING_OBJECTS) * NAMES_PER_OBJECT / 64 + 1;
    steering->groups = (uint32_t)groups;
    steering->tags = calloc(64 * groups, sizeof(*steering->tags));
    steering->words = calloc(64 * groups, sizeof(*steering->words));
    steering->bits = calloc(CANDIDATES * groups, sizeof(*steering->bits));
    if (steering->tags != NULL && steering->words != NULL && steering->bits != NULL)
        return steering;
    crumb_steering_free(steering);
    return NULL;
}

void crumb_steering_free(struct crumb_steering *steering)
{
    if (steering == NULL)
        return;
    free(steering->tags);
    free(steering->words);
    free(steering->bits);
    free(steering);
}

/* The choice stands until the new sample speaks against it. */
static void start_sample(struct crumb_steering *steering, uint64_t limit)
{
    const size_t groups = steering->groups;
    memset(steering->tags, 0, 64 * groups * sizeof(*steering->tags));
    memset(steering->bits, 0, CANDIDATES * groups * sizeof(*steering->bits));
    for (size_t i = 0; i < CANDIDATES; i++)
        steering->candidates[i] = (struct candidate){.stored = steering->bits + i * groups,
                                                     .totals.recency = recencies[i]};
    steering->limit = limit;
    steering->requests = 0;
    steering->recent_requests = 0;
}

uint64_t crumb_steering_fit(struct crumb_steering *steering, uint64_t capacity, uint64_t most_limit)
{
    uint64_t limit = capacity <= CRUMB_STEERING_OBJECTS
                         ? UINT64_MAX
                         : UINT64_MAX / capacity * CRUMB_STEERING_OBJECTS;
    limit = CRUMB_MAX(CRUMB_MIN(limit, most_limit), 1);
    double change = (double)steering->limit / (double)limit;
    if (change < 1 / REFIT_FACTOR || change > REFIT_FACTOR || steering->limit > most_limit)
        start_sample(steering, limit);
    steering->capacity = (uint32_t)lround((double)capacity * (double)steering->limit * 0x1p-64);
    return steering->limit;
}

static uint64_t bit_of(uint32_t place)
{
    return UINT64_C(1) << place % 64;
}

static void take_out(struct candidate *candidate, uint32_t place)
{
    candidate->objects -= (candidate->stored[place / 64] & bit_of(place)) != 0;
    candidate->stored[place / 64] &= ~bit_of(place);
}

/* The place of a name. A new one replaces the lowest count of its bucket, and content last. */
static uint32_t find(struct crumb_steering *steering, uint64_t hash)
{
    const uint32_t tag = (uint32_t)(hash >> 32) | 1;
    const uint32_t first =
        crumb_hash_spread(hash, steering->groups * 64 / BUCKET_NAMES) * BUCKET_NAMES;
    for (uint32_t place = first; place < first + BUCKET_NAMES; place++) {
        if (steering->tags[place] == tag)
            return place;
    }
    uint64_t stored = 0, lowest_worth = UINT64_MAX;
    for (size_t i = 0; i < CANDIDATES; i++)
        stored |= steering->candidates[i].stored[first / 64];
    uint32_t lowest = first;
    for (uint32_t place = first; place < first + BUCKET_NAMES; place++) {
        uint64_t worth = steering->tags[place] == 0
                             ? 0
                             : steering->words[place][0] >> 1 | (stored >> place % 64) << 63;
        lowest = worth < lowest_worth ? place : lowest;
        lowest_worth = CRUMB_MIN(worth, lowest_worth);
    }
    for (size_t i = 0; i < CANDIDATES; i++) {
        take_out(&steering->candidates[i], lowest);
        steering->words[lowest][i] = 0;
    }
    steering->tags[lowest] = tag;
    return lowest;
}

static uint32_t next_stored(struct candidate *candidate, uint32_t groups)
{
    uint32_t group = candidate->hand / 64;
    uint64_t ahead = candidate->stored[group] & UINT64_MAX << candidate->hand % 64;
    while (ahead == 0) {
        group = group + 1 < groups ? group + 1 : 0;
        ahead = candidate->stored[group];
    }
    uint32_t place = group * 64 + (uint32_t)__builtin_ctzll(ahead);
    candidate->hand = place + 1 < groups * 64 ? place + 1 : 0;
    return place;
}

static void evict(struct crumb_steering *steering, size_t index)
{
    struct candidate *candidate = &steering->candidates[index];
    const struct crumb_policy *policy = &steering->policy;
    uint64_t lowest = UINT64_MAX; /* a rank, and below it the place */
    for (unsigned left = crumb_eviction_sample(policy); left > 0; left--) {
        uint32_t place = next_stored(candidate, steering->groups);
        uint64_t rank =
            crumb_periodic_rank(policy, steering->words[place][index], steering->tags[place]);
        lowest = CRUMB_MIN(rank << 32 | place, lowest);
    }
    uint32_t victim = (uint32_t)lowest;
    uint64_t *word = &steering->words[victim][index];
    uint64_t value =
        crumb_counter_value(*word, crumb_periodic_ticks(policy, steering->tags[victim]));
    candidate->totals.surplus += value - CRUMB_MIN(value, policy->config.upper);
    *word &= ~CRUMB_WORD_STORED;
    take_out(candidate, victim);
}

static void run_candidate(struct crumb_steering *steering, size_t index, uint32_t place)
{
    struct candidate *candidate = &steering->candidates[index];
    struct crumb_tuner_input *totals = &candidate->totals;
    totals->now_ns = totals->requests = steering->requests;
    if (totals->requests >= candidate->tuner.due_requests) {
        totals->capacity = steering->capacity;
        crumb_tuner_step(&candidate->tuner, totals, &candidate->pace);
    }
    crumb_policy_advance(&steering->policy, &candidate->pace, totals->now_ns);
    uint64_t *word = &steering->words[place][index];
    *word = crumb_counter_request(&steering->policy, *word, steering->tags[place]);
    candidate->hits += (double)(*word & CRUMB_WORD_STORED);
    if ((*word & CRUMB_WORD_FLAGS) != CRUMB_WORD_ADMITTED)
        return;
    take_out(candidate, place); /* content that has lapsed */
    while (candidate->objects >= steering->capacity)
        evict(steering, index);
    candidate->stored[place / 64] |= bit_of(place);
    candidate->objects++;
    totals->stored++;
    *word |= CRUMB_WORD_STORED;
}

/* The first candidate needs no lead: it costs a router the least, and the model describes it. */
static void choose(struct crumb_steering *steering)
{
    struct candidate *candidates = steering->candidates;
    bool has_filled = candidates[0].totals.stored > steering->capacity;
    if (has_filled && candidates[0].hits >= candidates[steering->chosen].hits)
        steering->chosen = 0;
    double to_beat =
        candidates[steering->chosen].hits + LEAST_LEAD_HITS + LEAD * steering->recent_requests;
    double memory = fmax(MEMORY_STORE_SIZES * steering->capacity, LEAST_MEMORY_REQUESTS);
    double kept = 1 - CHOICE_REQUESTS / memory;
    for (unsigned i = 0; i < CANDIDATES; i++) {
        if (candidates[i].hits > to_beat) {
            to_beat = candidates[i].hits;
            steering->chosen = i;
        }
        /* Fading never quite reaches 0, and the smallest numbers are slow to multiply. */
        candidates[i].hits = candidates[i].hits > 1e-3 ? candidates[i].hits * kept : 0;
    }
    steering->recent_requests = (steering->recent_requests + CHOICE_REQUESTS) * kept;
}

struct crumb_recency crumb_steering_request(struct crumb_steering *steering, uint64_t hash,
                                            uint32_t requests)
{
    if (hash > steering->limit || steering->capacity < LEAST_OBJECTS)
        return recencies[steering->chosen];
    uint32_t place = find(steering, crumb_mix(hash));
    for (uint32_t left = CRUMB_MIN(requests, MOST_RUN); left > 0; left--) {
        for (size_t i = 0; i < CANDIDATES; i++)
            run_candidate(steering, i, place);
        if (++steering->requests % CHOICE_REQUESTS == 0)
            choose(steering);
    }
    return recencies[steering->chosen];
}
