#include "sampling.h"

#include <crumb/policy/steering.h>

#define STEP_NS (2 * CRUMB_MS)
#define SAMPLES_AT_ONCE 64 /* few, as a walker may be waiting */
/* Totals count requests whose samples are still queued, so a step waits this long for those. */
#define MOST_BACKLOG_NS (100 * CRUMB_MS)

/* Up to this load every request may be sampled. Above it the router has less time to spare, so the
 * sampled requests a second fall as the load rises, down to the least. */
#define EASY_REQUESTS_A_SECOND 200e3
#define LEAST_SAMPLES_A_SECOND 4e3
#define LOAD_NS (100 * CRUMB_MS) /* over which the load is measured */
#define MOST_HALVINGS 16

static bool is_pinned(void *plane, uint64_t hash)
{
    return crumb_dataplane_is_pinned(plane, hash);
}

/* cs/config may have lowered it, even to nothing, but the formulas need room for one object. */
static uint64_t capacity_of(const struct crumb_dataplane *plane,
                            const struct crumb_settings *settings)
{
    uint64_t capacity = crumb_dataplane_capacity(plane);
    return CRUMB_MAX(crumb_capped(&settings->store, capacity), CRUMB_MIN(capacity, 1));
}

static struct crumb_check_input check_input(const struct crumb_sampling *sampling,
                                            const struct crumb_settings *settings, uint64_t now_ns)
{
    const struct crumb_dataplane *plane = sampling->plane;
    struct crumb_check_input input = {
        .now_ns = now_ns,
        .policy = &settings->policy,
        .pace = &settings->pace,
        .placement = settings->placement,
        .capacity = capacity_of(plane, settings),
        .most_limit = UINT64_MAX >> sampling->halvings,
        .is_pinned = is_pinned,
        .context = sampling->plane,
    };
    /* Each part before its whole: workers count them in the other order. */
    struct crumb_check_totals *totals = &input.totals;
    totals->disk_hits = crumb_dataplane_stat(plane, CRUMB_STAT_DISK_HITS);
    totals->hits = crumb_dataplane_stat(plane, CRUMB_STAT_HITS);
    totals->joined = crumb_dataplane_stat(plane, CRUMB_STAT_AGGREGATED);
    totals->requests = crumb_dataplane_stat(plane, CRUMB_STAT_REQUESTS);
    totals->not_placed = crumb_dataplane_stat(plane, CRUMB_STAT_NOT_PLACED);
    totals->answered = crumb_dataplane_stat(plane, CRUMB_STAT_DATA_RECEIVED);
    totals->unanswered = crumb_dataplane_stat(plane, CRUMB_STAT_EXPIRED) +
                         crumb_dataplane_stat(plane, CRUMB_STAT_NACKS_RECEIVED);
    totals->samples_lost = crumb_dataplane_stat(plane, CRUMB_STAT_SAMPLES_LOST);
    return input;
}

static void set_sample_limit(const struct crumb_sampling *sampling)
{
    uint64_t limit = sampling->check != NULL ? crumb_check_sample_limit(sampling->check) : 0;
    crumb_dataplane_set_sample_limit(sampling->plane, CRUMB_MAX(limit, sampling->steering_limit));
}

bool crumb_sampling_open(struct crumb_sampling *sampling, struct crumb_dataplane *plane,
                         const struct crumb_settings *settings,
                         const struct crumb_router_parts *parts, struct crumb_error *error)
{
    sampling->plane = plane;
    sampling->threaded = parts->threaded;
    sampling->load_since_ns = parts->now_ns;
    if (!parts->unchecked) {
        const struct crumb_check_input start = check_input(sampling, settings, parts->now_ns);
        sampling->check = crumb_check_create(&start, error);
    }
    set_sample_limit(sampling);
    return parts->unchecked || sampling->check != NULL;
}

static void stop_steering(struct crumb_sampling *sampling)
{
    crumb_steering_free(sampling->steering);
    sampling->steering = NULL;
    sampling->steering_limit = 0;
    sampling->recency = (struct crumb_recency){0};
}

void crumb_sampling_close(struct crumb_sampling *sampling)
{
    stop_steering(sampling);
    crumb_check_free(sampling->check);
}

void crumb_sampling_restart(struct crumb_sampling *sampling, const struct crumb_settings *settings,
                            uint64_t now_ns)
{
    stop_steering(sampling);
    struct crumb_error error;
    const struct crumb_check_input start = check_input(sampling, settings, now_ns);
    struct crumb_check *check = sampling->check != NULL ? crumb_check_create(&start, &error) : NULL;
    if (check != NULL) {
        crumb_check_free(sampling->check);
        sampling->check = check;
    }
}

static unsigned take_samples(struct crumb_sampling *sampling)
{
    struct crumb_sample samples[SAMPLES_AT_ONCE];
    unsigned count = crumb_dataplane_samples(sampling->plane, samples, CRUMB_LENGTH(samples));
    for (const struct crumb_sample *sample = samples; sample < samples + count; sample++) {
        if (sampling->check != NULL)
            crumb_check_count(sampling->check, sample->hash, sample->requests, sample->time_ns);
        if (sampling->steering != NULL && sample->hash <= sampling->steering_limit)
            sampling->recency =
                crumb_steering_request(sampling->steering, sample->hash, sample->requests);
    }
    return count;
}

static bool tune(struct crumb_sampling *sampling, const struct crumb_settings *settings,
                 uint64_t now_ns, struct crumb_pace *pace)
{
    const struct crumb_dataplane *plane = sampling->plane;
    const struct crumb_tuner_input input = {
        .now_ns = now_ns,
        .requests = crumb_dataplane_stat(plane, CRUMB_STAT_REQUESTS),
        .stored = crumb_dataplane_stat(plane, CRUMB_STAT_STORED),
        .surplus = crumb_dataplane_stat(plane, CRUMB_STAT_EVICTED_SURPLUS),
        .capacity = capacity_of(plane, settings),
        .recency = sampling->recency,
    };
    *pace = settings->pace;
    if (!crumb_tuner_step(&sampling->tuner, &input, pace))
        return false;
    if (sampling->steering == NULL) /* without memory for it, frequency alone counts */
        sampling->steering = crumb_steering_create(&settings->policy, UINT64_MAX);
    if (sampling->steering != NULL)
        sampling->steering_limit = crumb_steering_fit(sampling->steering, input.capacity,
                                                      UINT64_MAX >> sampling->halvings);
    return true;
}

/* The sample narrows at once, and widens only when it can do so twice, or all the way. */
static void follow_load(struct crumb_sampling *sampling, const struct crumb_check_input *input)
{
    uint64_t elapsed_ns = input->now_ns - sampling->load_since_ns;
    if (elapsed_ns < LOAD_NS)
        return;
    double load = (double)(input->totals.requests - sampling->load_requests + 1) * CRUMB_SECOND /
                  (double)elapsed_ns;
    double share = fmax(pow(EASY_REQUESTS_A_SECOND / load, 3), LEAST_SAMPLES_A_SECOND / load);
    unsigned halvings = (unsigned)fmin(fmax(round(-log2(share)), 0), MOST_HALVINGS);
    if (halvings + 1 != sampling->halvings || share >= 2)
        sampling->halvings = halvings;
    sampling->load_since_ns = input->now_ns;
    sampling->load_requests = input->totals.requests;
}

struct crumb_sampling_outcome crumb_sampling_step(struct crumb_sampling *sampling,
                                                  const struct crumb_settings *settings,
                                                  uint64_t now_ns)
{
    struct crumb_sampling_outcome outcome = {.samples = take_samples(sampling)};
    /* Reading other threads' totals takes cache lines from them, so it is not done at each step. */
    bool is_due = now_ns >= sampling->due_ns;
    if (!is_due && sampling->threaded)
        return outcome;
    if (settings->policy.auto_rate) {
        outcome.changes_pace = tune(sampling, settings, now_ns, &outcome.pace);
    } else if (sampling->tuner.due_requests !=
               0) { /* switched on again, it starts from that time */
        sampling->tuner = (struct crumb_tuner){0};
        stop_steering(sampling);
    }
    if (is_due && sampling->check != NULL &&
        (outcome.samples < SAMPLES_AT_ONCE || now_ns >= sampling->checked_ns + MOST_BACKLOG_NS)) {
        const struct crumb_check_input input = check_input(sampling, settings, now_ns);
        crumb_check_step(sampling->check, &input);
        follow_load(sampling, &input);
        sampling->checked_ns = now_ns;
        outcome.has_figures = true;
    }
    if (is_due)
        sampling->due_ns = now_ns + STEP_NS;
    set_sample_limit(sampling);
    return outcome;
}
