/* The window moves on a slice at a time. When a slice ends, a survey goes over the sampled names, a
 * batch at each step, and adds up the misses that the model expects of each. Misses rather than
 * hits: no name has many more than the window has ticks, so it hardly matters which of the hot
 * names the sample holds. */
#include "census.h"
#include "model/counter.h"

#include <crumb/check.h>

#include <stdlib.h>

#define WINDOW_NS (10 * CRUMB_SECOND)
#define WINDOW_PHASE (UINT64_C(50) << CRUMB_PHASE_BITS)
/* One more column is being filled, and a survey clears another to come after it. */
#define WINDOW_SLICES (CRUMB_CENSUS_COLUMNS - 2)
#define SURVEY_BATCH 1024

/* The rates agree within TOLERANCE plus this many standard errors. */
#define TOLERANCE 0.03
#define STANDARD_ERRORS 2
/* Less than this is no ground for a verdict. */
#define LEAST_REQUESTS 100
#define LEAST_SAMPLED_NAMES 256

/* The router's clocks and totals at the start of a slice. */
struct slice {
    uint64_t time_ns, phase, requests, hits;
    uint64_t limit; /* names up to this hash were counted all through the slice */
};

struct survey {
    bool running;
    uint32_t names_left;
    uint64_t first; /* the window is from this slice up to the current one */
    uint64_t limit; /* the lowest of their limits */
    double ticks;
    uint32_t names;
    double misses, squared_misses;
};

struct crumb_check {
    struct crumb_verdict verdict;
    uint64_t current; /* the number of the slice that is being filled */
    uint64_t due_ns, due_phase;
    struct slice slices[CRUMB_CENSUS_COLUMNS];
    struct survey survey;
    struct crumb_counter_curve curve;
    struct crumb_census census;
};

static struct slice *slice_at(struct crumb_check *check, uint64_t number)
{
    return &check->slices[number % CRUMB_CENSUS_COLUMNS];
}

struct crumb_check *crumb_check_create(uint64_t now_ns, struct crumb_error *error)
{
    struct crumb_check *check = calloc(1, sizeof(*check));
    if (check == NULL) {
        crumb_fail(error, "no memory for the live check");
        return NULL;
    }
    check->census.limit = UINT64_MAX;
    check->slices[0] = (struct slice){.time_ns = now_ns, .limit = UINT64_MAX};
    check->due_ns = now_ns + WINDOW_NS / WINDOW_SLICES;
    check->due_phase = WINDOW_PHASE / WINDOW_SLICES;
    return check;
}

void crumb_check_free(struct crumb_check *check)
{
    free(check);
}

uint64_t crumb_check_sample_limit(const struct crumb_check *check)
{
    return check->census.limit;
}

struct crumb_verdict crumb_check_verdict(const struct crumb_check *check)
{
    return check->verdict;
}

static bool spans_a_window(const struct slice *from, const struct slice *to)
{
    return to->time_ns - from->time_ns >= WINDOW_NS && to->phase - from->phase >= WINDOW_PHASE;
}

static void start_survey(struct crumb_check *check)
{
    const struct slice *end = slice_at(check, check->current);
    uint64_t first = check->current;
    uint64_t limit = UINT64_MAX;
    do { /* after a gap between steps, fewer slices make a window */
        first--;
        limit = CRUMB_MIN(limit, slice_at(check, first)->limit);
    } while (first > 0 && check->current - first < WINDOW_SLICES &&
             !spans_a_window(slice_at(check, first), end));
    check->survey = (struct survey){
        .running = true,
        .names_left = check->census.count,
        .first = first,
        .limit = limit,
        .ticks = (double)(end->phase - slice_at(check, first)->phase) / (1 << CRUMB_PHASE_BITS),
    };
}

void crumb_check_count(struct crumb_check *check, uint64_t hash, uint32_t requests)
{
    uint64_t limit_before = check->census.limit;
    crumb_census_count(&check->census, hash, check->current % CRUMB_CENSUS_COLUMNS, requests);
    if (check->census.limit == limit_before)
        return;
    for (size_t i = 0; i < CRUMB_CENSUS_COLUMNS; i++)
        check->slices[i].limit = CRUMB_MIN(check->slices[i].limit, check->census.limit);
    if (check->survey.running)
        start_survey(check);
}

/* The ticks that a counter which starts at 0 loses on the steady state, within `ticks`. It drifts
 * at rho - 1 a tick; near rho = 1 chance moves it instead, the sooner the lower its cap. */
static double cold_start_ticks(const struct crumb_policy_config *policy, double rho, double ticks)
{
    double settling = policy->upper / hypot(rho - 1, 1 / sqrt(ticks) + 2.0 / policy->cap);
    return -settling * expm1(-ticks / settling);
}

/* The other policies' hit rates depend on more than each name's own request rate. */
static bool has_model(const struct crumb_policy_config *policy)
{
    return policy->kind == CRUMB_POLICY_COUNTER || policy->kind == CRUMB_POLICY_TTL;
}

static double chance_cached(struct crumb_check *check, double rho)
{
    const struct crumb_policy_config *policy = &check->curve.policy;
    if (!has_model(policy))
        return 0;
    if (policy->kind == CRUMB_POLICY_TTL)
        return policy->timer == CRUMB_TIMER_REFRESH ? -expm1(-rho) : rho / (1 + rho);
    double ticks = check->survey.ticks;
    double lost_ticks = check->survey.first == 0 ? cold_start_ticks(policy, rho, ticks) : 0;
    return crumb_counter_curve_at(&check->curve, rho) * (1 - lost_ticks / ticks);
}

static double expected_misses(struct crumb_check *check, double requests)
{
    /* Seen from one request, the others of a Poisson stream are that same stream. Counting the
     * request itself would make every rare name look more popular than it is. */
    return requests * (1 - chance_cached(check, (requests - 1) / check->survey.ticks));
}

static void survey_name(struct crumb_check *check, uint32_t index)
{
    struct survey *survey = &check->survey;
    struct crumb_census_name *name = &check->census.names[index];
    name->requests[(check->current + 1) % CRUMB_CENSUS_COLUMNS] = 0;
    uint64_t requests = 0;
    for (uint64_t number = survey->first; number < check->current; number++)
        requests += name->requests[number % CRUMB_CENSUS_COLUMNS];
    if (requests == 0 && name->requests[check->current % CRUMB_CENSUS_COLUMNS] == 0) {
        crumb_census_remove(&check->census, index);
    } else if (requests > 0 && name->hash <= survey->limit) {
        double misses = expected_misses(check, (double)requests);
        survey->names++;
        survey->misses += misses;
        survey->squared_misses += misses * misses;
    }
}

static struct crumb_verdict judge(struct crumb_check *check)
{
    const struct survey *survey = &check->survey;
    const struct slice *from = slice_at(check, survey->first);
    const struct slice *to = slice_at(check, check->current);
    struct crumb_verdict verdict = {
        .state = CRUMB_MODEL_WARMING,
        .window_seconds = (double)(to->time_ns - from->time_ns) / CRUMB_SECOND,
    };
    if (to->requests == from->requests)
        return verdict;
    double requests = (double)(to->requests - from->requests);
    double share = (double)survey->limit * 0x1p-64;
    double predicted = fmax(1 - survey->misses / (share * requests), 0);
    verdict.predicted_hit_rate = has_model(&check->curve.policy) ? predicted : 0;
    verdict.measured_hit_rate = fmin((double)(to->hits - from->hits) / requests, 1);

    bool whole = check->current - survey->first == WINDOW_SLICES || spans_a_window(from, to);
    if (!whole || !has_model(&check->curve.policy) || requests < LEAST_REQUESTS ||
        (survey->limit != UINT64_MAX && survey->names < LEAST_SAMPLED_NAMES))
        return verdict;
    /* Chance in the requests, and in which names were sampled. */
    double variance = predicted * (1 - predicted) / requests +
                      (1 - share) * survey->squared_misses / pow(share * requests, 2);
    double gap = fabs(predicted - verdict.measured_hit_rate);
    verdict.state = gap <= TOLERANCE + STANDARD_ERRORS * sqrt(variance) ? CRUMB_MODEL_AGREES
                                                                        : CRUMB_MODEL_DIVERGES;
    return verdict;
}

/* Aims for a census that is half full. The names that this adds enter the verdict only when they
 * have been counted for a whole window. */
static void widen_sample(struct crumb_check *check)
{
    const struct survey *survey = &check->survey;
    if (survey->names >= CRUMB_CHECK_NAMES / 4 || check->census.count >= CRUMB_CHECK_NAMES / 2)
        return;
    double limit = (double)survey->limit * (CRUMB_CHECK_NAMES / 2.0) / (survey->names + 1);
    check->census.limit =
        limit >= 0x1p64 ? UINT64_MAX : CRUMB_MAX(check->census.limit, (uint64_t)limit);
}

static void carry_on_survey(struct crumb_check *check, uint32_t most_names)
{
    struct survey *survey = &check->survey;
    if (!survey->running)
        return;
    /* Downwards, so that a removal moves only a name that needs no visit. */
    for (; survey->names_left > 0 && most_names > 0; most_names--)
        survey_name(check, --survey->names_left);
    if (survey->names_left > 0)
        return;
    survey->running = false;
    check->verdict = judge(check);
    widen_sample(check);
}

/* A late step does not put off the slices after it, but none is cut to less than half. */
static uint64_t next_due(uint64_t due, uint64_t now, uint64_t window)
{
    return CRUMB_MAX(due + window / WINDOW_SLICES, now + window / WINDOW_SLICES / 2);
}

static void follow_policy(struct crumb_check *check, const struct crumb_policy_config *policy)
{
    const struct crumb_policy_config *known = &check->curve.policy;
    if (known->upper != policy->upper || known->lower != policy->lower ||
        known->cap != policy->cap || known->decay != policy->decay || known->kind != policy->kind ||
        known->timer != policy->timer)
        crumb_counter_curve_init(&check->curve, policy);
}

void crumb_check_step(struct crumb_check *check, const struct crumb_check_input *input)
{
    uint64_t phase = crumb_pace_phase(input->pace, input->now_ns);
    if (input->now_ns >= check->due_ns && phase >= check->due_phase) {
        carry_on_survey(check, CRUMB_CHECK_NAMES);
        follow_policy(check, input->policy);
        *slice_at(check, ++check->current) =
            (struct slice){input->now_ns, phase, input->requests, input->hits, check->census.limit};
        check->due_ns = next_due(check->due_ns, input->now_ns, WINDOW_NS);
        check->due_phase = next_due(check->due_phase, phase, WINDOW_PHASE);
        start_survey(check);
    }
    carry_on_survey(check, SURVEY_BATCH);
}
