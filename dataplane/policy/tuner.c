/* Work earns ticks, in proportion. Nothing sums up an error against a target, so nothing overshoots
 * one. */
#include <crumb/policy/tuner.h>

/* What makes a tick, in store-sizes. Content outlasts its request by half a tick on average, so
 * these writes leave more names alive than fit: the store is full, and has a choice. */
#define WRITES_PER_TICK 6.0
#define LEAST_REQUESTS_PER_TICK 16.0 /* so that a flood of misses does not wipe out the counts */
#define MOST_REQUESTS_PER_TICK 128.0 /* so that old favourites fade even while all is hit */
/* If even the victims have high counters, the others pile up at the cap, where all look alike. */
#define SURPLUS_PER_TICK 4.0

/* Rates are averaged over four store-sizes of requests, within these bounds. */
#define LEAST_MEMORY_REQUESTS 512
#define MOST_MEMORY_REQUESTS 4096
#define STEPS_PER_MEMORY 4
/* A recency tells requests apart by their phase, also where many of them come at one instant. */
#define RECENCY_STEPS_PER_STORE 16
#define TICK_PHASE ((double)(1 << CRUMB_PHASE_BITS))

double crumb_tuner_steady_rate(double requests_a_second, double stored_a_second, double capacity)
{
    double objects =
        fmin(stored_a_second / WRITES_PER_TICK, requests_a_second / LEAST_REQUESTS_PER_TICK);
    return fmax(objects, requests_a_second / MOST_REQUESTS_PER_TICK) / fmax(capacity, 1);
}

double crumb_tuner_surplus_rate(double surplus_a_second, double capacity)
{
    return surplus_a_second / SURPLUS_PER_TICK / fmax(capacity, 1);
}

/* Returns the phase that the work since the last step has earned. */
static double take_in(struct crumb_tuner *tuner, const struct crumb_tuner_input *input,
                      double *rate)
{
    const struct crumb_tuner_input *last = &tuner->last;
    double capacity = (double)input->capacity;
    double requests = (double)(input->requests - last->requests);
    /* A recency evicts high counters on purpose. */
    double surplus = last->recency.window == 0 ? (double)(input->surplus - last->surplus) : 0;
    double kept = exp(-requests / fmin(fmax(STEPS_PER_MEMORY * capacity, LEAST_MEMORY_REQUESTS),
                                       MOST_MEMORY_REQUESTS));
    tuner->requests = tuner->requests * kept + requests;
    tuner->stored = tuner->stored * kept + (double)(input->stored - last->stored);
    tuner->seconds = tuner->seconds * kept + (double)(input->now_ns - last->now_ns) / CRUMB_SECOND;
    tuner->surplus = tuner->surplus * kept + surplus;
    double ticks = crumb_tuner_steady_rate(tuner->requests, tuner->stored, capacity);
    if (tuner->seconds > 0)
        *rate = (ticks + crumb_tuner_surplus_rate(tuner->surplus, capacity)) / tuner->seconds;
    /* Decay lowers the surplus, and feedback that came late would swing: it is not averaged. */
    return (ticks * requests / tuner->requests + crumb_tuner_surplus_rate(surplus, capacity)) *
           TICK_PHASE;
}

bool crumb_tuner_step(struct crumb_tuner *tuner, const struct crumb_tuner_input *input,
                      struct crumb_pace *pace)
{
    bool first = tuner->due_requests == 0;
    bool waited = input->requests > tuner->last.requests &&
                  input->now_ns - tuner->last.now_ns >= CRUMB_SECOND;
    bool steered =
        input->requests > tuner->last.requests && input->recency.window != pace->recency.window;
    if (input->requests < tuner->due_requests && !waited && !steered)
        return false;
    *pace = crumb_pace_change(pace, input->now_ns, pace->rate);
    pace->recency = input->recency;
    double earned = first ? 0 : take_in(tuner, input, &pace->rate);
    tuner->phase = first ? (double)pace->phase : tuner->phase + earned;
    tuner->last = *input;
    /* The first steps come sooner, for an empty store does not know how many objects will fit. */
    uint64_t step = input->capacity / (input->recency.window != 0 ? RECENCY_STEPS_PER_STORE : 1);
    step = CRUMB_MIN(step, MOST_MEMORY_REQUESTS / STEPS_PER_MEMORY);
    tuner->due_requests = input->requests + 1 + CRUMB_MIN(step, input->requests);

    /* Until the next step the phase runs on at the rate, but only as far as a like step would earn.
     * So a router that falls idle keeps its store. */
    pace->phase = CRUMB_MAX(pace->phase, (uint64_t)tuner->phase);
    pace->lease = (uint64_t)fmax(tuner->phase + earned - (double)pace->phase, 1);
    return true;
}
