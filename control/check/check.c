/* The window moves on a slice at a time. When a slice ends, a survey goes over the sampled names
 * twice, a batch at each step: to load the model of the store, and then to add up the misses that
 * it expects of each. Misses rather than hits: hot names have few, so it hardly matters which of
 * them the sample holds. */
#include "forecast.h"
#include "name_counts.h"

#include <crumb/check/check.h>

#include <stdlib.h>

#define WINDOW_NS (10 * CRUMB_SECOND)
#define WINDOW_PHASE (UINT64_C(50) << CRUMB_PHASE_BITS)
/* One more column is being filled, and a survey clears another to come after it. */
#define WINDOW_SLICES (CRUMB_NAME_COUNTS_COLUMNS - 2)
#define SURVEY_BATCH 1024
/* Slow decay makes long slices, so until the first window has passed the figures come this often.
 */
#define INTERIM_NS (2 * CRUMB_SECOND)
/* In the ticks of LRU, so that its window passes also while all is hit. */
#define HITS_PER_MISS 32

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

enum stage { STAGE_IDLE, STAGE_LOADING, STAGE_SUMMING };

struct survey {
    enum stage stage;
    bool is_stale; /* a lower limit has moved the names */
    uint32_t names_left;
    uint64_t first, end; /* the window is of the slices from the one up to the other */
    struct slice to;     /* where it ends */
    uint64_t limit;      /* the lowest of their limits */
    uint32_t names;
    double misses, squared_misses;
};

struct crumb_check {
    struct crumb_verdict verdict;
    uint64_t current; /* the number of the slice that is being filled */
    uint64_t start_ns, due_ns, due_phase;
    uint64_t interim_ns;            /* CRUMB_NEVER once a window has passed */
    struct crumb_check_input input; /* of the step in hand, or else the last */
    double turnovers;               /* of the store, under LRU */
    struct slice slices[CRUMB_NAME_COUNTS_COLUMNS];
    struct survey survey;
    struct crumb_forecast forecast;
    struct crumb_name_counts name_counts;
};

static struct slice *slice_at(struct crumb_check *check, uint64_t number)
{
    return &check->slices[number % CRUMB_NAME_COUNTS_COLUMNS];
}

struct crumb_check *crumb_check_create(uint64_t now_ns, struct crumb_error *error)
{
    struct crumb_check *check = calloc(1, sizeof(*check));
    if (check == NULL) {
        crumb_fail(error, "no memory for the live check");
        return NULL;
    }
    check->name_counts.limit = UINT64_MAX;
    check->slices[0] = (struct slice){.time_ns = now_ns, .limit = UINT64_MAX};
    check->start_ns = now_ns;
    check->due_ns = now_ns + WINDOW_NS / WINDOW_SLICES;
    check->due_phase = WINDOW_PHASE / WINDOW_SLICES;
    check->interim_ns = now_ns + INTERIM_NS;
    return check;
}

void crumb_check_free(struct crumb_check *check)
{
    crumb_forecast_free(&check->forecast);
    free(check);
}

uint64_t crumb_check_sample_limit(const struct crumb_check *check)
{
    return check->name_counts.limit;
}

struct crumb_verdict crumb_check_verdict(const struct crumb_check *check)
{
    return check->verdict;
}

static bool spans_a_window(const struct slice *from, const struct slice *to)
{
    return to->time_ns - from->time_ns >= WINDOW_NS && to->phase - from->phase >= WINDOW_PHASE;
}

/* Of the window that ends at `to`, after slice `end` - 1. */
static void start_survey(struct crumb_check *check, uint64_t end, struct slice to)
{
    uint64_t first = end;
    uint64_t limit = UINT64_MAX;
    do { /* after a gap between steps, fewer slices make a window */
        first--;
        limit = CRUMB_MIN(limit, slice_at(check, first)->limit);
    } while (first > 0 && end - first < WINDOW_SLICES &&
             !spans_a_window(slice_at(check, first), &to));
    double ticks =
        fmax((double)(to.phase - slice_at(check, first)->phase), 1) / (1 << CRUMB_PHASE_BITS);
    check->survey = (struct survey){
        .stage = STAGE_LOADING,
        .names_left = check->name_counts.count,
        .first = first,
        .end = end,
        .to = to,
        .limit = limit,
    };
    if (!crumb_forecast_begin(&check->forecast, check->input.policy, ticks, first == 0))
        check->survey.stage = STAGE_IDLE;
}

void crumb_check_count(struct crumb_check *check, uint64_t hash, uint32_t requests)
{
    uint64_t limit_before = check->name_counts.limit;
    crumb_name_counts_add(&check->name_counts, hash, check->current % CRUMB_NAME_COUNTS_COLUMNS,
                          requests);
    if (check->name_counts.limit == limit_before)
        return;
    for (size_t i = 0; i < CRUMB_NAME_COUNTS_COLUMNS; i++)
        check->slices[i].limit = CRUMB_MIN(check->slices[i].limit, check->name_counts.limit);
    check->survey.is_stale = true;
}

static double sampled_share(const struct survey *survey)
{
    return (double)survey->limit * 0x1p-64;
}

static void survey_name(struct crumb_check *check, uint32_t index)
{
    struct survey *survey = &check->survey;
    struct crumb_counted_name *name = &check->name_counts.names[index];
    name->requests[(check->current + 1) % CRUMB_NAME_COUNTS_COLUMNS] = 0;
    uint64_t requests = 0;
    for (uint64_t number = survey->first; number < survey->end; number++)
        requests += name->requests[number % CRUMB_NAME_COUNTS_COLUMNS];
    if (requests == 0 && name->requests[check->current % CRUMB_NAME_COUNTS_COLUMNS] == 0) {
        crumb_name_counts_remove(&check->name_counts, index);
    } else if (requests == 0 || name->hash > survey->limit) {
        return;
    } else if (survey->stage == STAGE_LOADING) {
        crumb_forecast_add(&check->forecast, (double)requests, 1 / sampled_share(survey));
    } else {
        const struct crumb_check_input *input = &check->input;
        bool pinned = input->policy->kind == CRUMB_POLICY_STATIC &&
                      input->is_pinned(input->context, name->hash);
        double misses = crumb_forecast_misses(&check->forecast, (double)requests, pinned);
        survey->names++;
        survey->misses += misses;
        survey->squared_misses += misses * misses;
    }
}

static double window_seconds(struct crumb_check *check)
{
    const struct survey *survey = &check->survey;
    return (double)(survey->to.time_ns - slice_at(check, survey->first)->time_ns) / CRUMB_SECOND;
}

static bool is_whole(struct crumb_check *check)
{
    const struct survey *survey = &check->survey;
    return survey->end == check->current &&
           (survey->end - survey->first == WINDOW_SLICES ||
            spans_a_window(slice_at(check, survey->first), &survey->to));
}

static struct crumb_verdict judge(struct crumb_check *check)
{
    const struct survey *survey = &check->survey;
    const struct slice *from = slice_at(check, survey->first);
    const struct slice *to = &survey->to;
    struct crumb_verdict verdict = {
        .state = CRUMB_MODEL_WARMING,
        .window_seconds = window_seconds(check),
    };
    if (to->requests == from->requests)
        return verdict;
    double requests = (double)(to->requests - from->requests);
    double share = sampled_share(survey);
    double predicted = fmax(1 - survey->misses / (share * requests), 0);
    verdict.predicted_hit_rate = check->input.unpredictable ? 0 : predicted;
    verdict.measured_hit_rate = fmin((double)(to->hits - from->hits) / requests, 1);

    if (!is_whole(check) || check->input.unpredictable || requests < LEAST_REQUESTS ||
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

/* Aims for a name_counts that is half full. The names that this adds enter the verdict only when
 * they have been counted for a whole window. */
static void widen_sample(struct crumb_check *check)
{
    const struct survey *survey = &check->survey;
    if (survey->names >= CRUMB_CHECK_NAMES / 4 || check->name_counts.count >= CRUMB_CHECK_NAMES / 2)
        return;
    double limit = (double)survey->limit * (CRUMB_CHECK_NAMES / 2.0) / (survey->names + 1);
    check->name_counts.limit =
        limit >= 0x1p64 ? UINT64_MAX : CRUMB_MAX(check->name_counts.limit, (uint64_t)limit);
}

static void carry_on_survey(struct crumb_check *check, uint32_t most_names)
{
    struct survey *survey = &check->survey;
    if (survey->stage != STAGE_IDLE && survey->is_stale)
        start_survey(check, survey->end, survey->to);
    if (survey->stage == STAGE_IDLE)
        return;
    /* Downwards, so that a removal moves only a name that needs no visit. */
    for (; most_names > 0; most_names--) {
        if (survey->names_left > 0) {
            survey_name(check, --survey->names_left);
        } else if (survey->stage == STAGE_LOADING) {
            crumb_forecast_fit(&check->forecast, check->input.capacity, window_seconds(check));
            survey->stage = STAGE_SUMMING;
            survey->names_left = check->name_counts.count;
        } else {
            survey->stage = STAGE_IDLE;
            check->verdict = judge(check);
            check->interim_ns = is_whole(check) || check->interim_ns == CRUMB_NEVER
                                    ? CRUMB_NEVER
                                    : check->input.now_ns + INTERIM_NS;
            widen_sample(check);
            return;
        }
    }
}

/* A late step does not put off the slices after it, but none is cut to less than half. */
static uint64_t next_due(uint64_t due, uint64_t now, uint64_t window)
{
    return CRUMB_MAX(due + window / WINDOW_SLICES, now + window / WINDOW_SLICES / 2);
}

/* LRU and the static policy have no ticks. The one gets a tick for each turnover of the store, and
 * the other as many as make the shortest window. */
static uint64_t advance(struct crumb_check *check, const struct crumb_check_input *input)
{
    double requests = (double)(input->requests - check->input.requests);
    double misses = fmax(requests - (double)(input->hits - check->input.hits), 0);
    check->turnovers += (misses + requests / HITS_PER_MISS) / fmax((double)input->capacity, 1);
    check->input = *input;
    if (input->policy->kind == CRUMB_POLICY_LRU)
        return (uint64_t)(check->turnovers * (1 << CRUMB_PHASE_BITS));
    if (input->policy->kind == CRUMB_POLICY_STATIC)
        return (input->now_ns - check->start_ns) / (WINDOW_NS / WINDOW_PHASE);
    return crumb_pace_phase(input->pace, input->now_ns);
}

void crumb_check_step(struct crumb_check *check, const struct crumb_check_input *input)
{
    struct slice now = {input->now_ns, advance(check, input), input->requests, input->hits, 0};
    if (now.time_ns >= check->due_ns && now.phase >= check->due_phase) {
        carry_on_survey(check, UINT32_MAX);
        now.limit = check->name_counts.limit;
        *slice_at(check, ++check->current) = now;
        check->due_ns = next_due(check->due_ns, now.time_ns, WINDOW_NS);
        check->due_phase = next_due(check->due_phase, now.phase, WINDOW_PHASE);
        start_survey(check, check->current, now);
    } else if (now.time_ns >= check->interim_ns && check->survey.stage == STAGE_IDLE) {
        start_survey(check, check->current + 1, now);
    }
    carry_on_survey(check, SURVEY_BATCH);
}
