/* The window and the history move on a slice at a time, the one by short slices and the other by
 * long ones. Each long slice ends with a short one. When a short slice ends, a survey finds what
 * the model predicts, and then both predictions are judged. */
#include "replay.h"
#include "survey/survey.h"

#include <crumb/check/check.h>

#include <stdlib.h>

/* A history is whole when it has lasted both of these. */
#define HISTORY_NS (10 * CRUMB_SECOND)
#define HISTORY_PHASE (UINT64_C(50) << CRUMB_PHASE_BITS)
/* A short slice ends with a long one, or when it has lasted this long and has these requests. */
#define SHORT_SLICE_NS (3 * CRUMB_SECOND)
#define SHORT_SLICE_REQUESTS 20
/* While a store fills, independent requests show in how many of the window's names were seen before
 * it. So the model's verdict waits for a whole history, or for this many slices before the window.
 */
#define SLICES_BEFORE_WINDOW 5
#define CURVE_SLICE_NS (60 * CRUMB_SECOND)
#define SURVEY_BATCH 1024
/* In the ticks of LRU, so that its history passes also while all is hit. */
#define HITS_PER_MISS 32

/* A prediction holds within its tolerance plus this many standard errors. */
#define MODEL_TOLERANCE 0.03
#define REPLAY_TOLERANCE 0.05
#define STANDARD_ERRORS 2
#define MISSES_PER_NAME 4 /* in the replay's error: a name's misses are sampled together */
/* Fewer requests are no ground for a verdict, and nor is a replay that lost more of its reports. */
#define LEAST_REQUESTS 100
#define MOST_LOST_SHARE 0.01

/* The clocks and totals at one moment. */
struct mark {
    uint64_t time_ns, phase;
    uint64_t short_slice; /* that starts here */
    uint64_t reports;
    struct crumb_check_totals totals;
    struct crumb_replay_totals replay;
};

/* The starts of the last slices of one kind. */
struct slices {
    uint64_t current;
    struct mark starts[CRUMB_NAME_COUNTS_COLUMNS];
};

struct crumb_check {
    struct crumb_verdict verdict;
    struct crumb_check_input input; /* of the step in hand, or else the last */
    struct mark start, now;
    uint64_t due_ns, due_phase; /* of the long slice */
    uint64_t reports;
    double turnovers; /* of the store, under LRU */
    bool is_ripe;     /* the survey in hand can give a verdict */
    struct slices shorts, longs, curve;
    struct crumb_replay replay;
    struct crumb_survey survey;
};

static const struct mark *start_of(const struct slices *slices, uint64_t number)
{
    return &slices->starts[number % CRUMB_NAME_COUNTS_COLUMNS];
}

static const struct mark *last_start(const struct slices *slices)
{
    return start_of(slices, slices->current);
}

static uint64_t first_slice(const struct slices *slices)
{
    return slices->current - CRUMB_MIN(slices->current, CRUMB_SURVEY_SLICES);
}

static void end_slice(struct slices *slices, const struct mark *now)
{
    slices->starts[++slices->current % CRUMB_NAME_COUNTS_COLUMNS] = *now;
}

static double seconds_between(const struct mark *from, const struct mark *to)
{
    return (double)(to->time_ns - from->time_ns) / CRUMB_SECOND;
}

#define BETWEEN(from, to, total) ((double)((to)->totals.total - (from)->totals.total))

/* The share of fetched Data that the placement offers the store. For `edge` and `down` it depends
 * on who asks and who answers, which only the Data shows. */
static double placed_share(const struct crumb_check *check, const struct mark *from,
                           const struct mark *to)
{
    const struct crumb_placement *placement = &check->input.placement;
    if (placement->kind == CRUMB_PLACE_PROBABILISTIC)
        return placement->probability;
    return fmax(1 - BETWEEN(from, to, not_placed) / fmax(BETWEEN(from, to, answered), 1), 0);
}

struct crumb_check *crumb_check_create(const struct crumb_check_input *start,
                                       struct crumb_error *error)
{
    struct crumb_check *check = calloc(1, sizeof(*check));
    if (check == NULL) {
        crumb_fail(error, "no memory for the live check");
        return NULL;
    }
    check->input = *start;
    check->now = check->start = (struct mark){.time_ns = start->now_ns, .totals = start->totals};
    check->start.phase = crumb_pace_phase(start->pace, start->now_ns);
    check->shorts.starts[0] = check->longs.starts[0] = check->curve.starts[0] = check->now;
    check->due_ns = start->now_ns + HISTORY_NS / CRUMB_SURVEY_SLICES;
    check->due_phase = HISTORY_PHASE / CRUMB_SURVEY_SLICES;
    crumb_survey_init(&check->survey);
    crumb_replay_fit(&check->replay, start, placed_share(check, &check->now, &check->now));
    return check;
}

void crumb_check_free(struct crumb_check *check)
{
    if (check == NULL)
        return;
    crumb_survey_free(&check->survey);
    crumb_replay_free(&check->replay);
    free(check);
}

uint64_t crumb_check_sample_limit(const struct crumb_check *check)
{
    return CRUMB_MAX(check->survey.counts.limit, check->replay.limit);
}

void crumb_check_count(struct crumb_check *check, uint64_t hash, uint32_t requests,
                       uint64_t time_ns)
{
    const struct crumb_check_input *input = &check->input;
    check->reports++;
    crumb_survey_count(&check->survey, hash, requests);
    crumb_replay_count(&check->replay, hash, requests, time_ns,
                       check->replay.policy.kind != CRUMB_POLICY_STATIC ||
                           input->is_pinned(input->context, hash));
}

static double hit_rate_of(double misses, double requests)
{
    return requests > 0 ? fmax(1 - misses / requests, 0) : 0;
}

static double replayed(const struct mark *from, const struct mark *to, unsigned scale)
{
    return hit_rate_of(to->replay.misses[scale] - from->replay.misses[scale],
                       BETWEEN(from, to, requests));
}

/* The figures that need no survey. */
static void measure(struct crumb_verdict *verdict, const struct mark *from, const struct mark *to)
{
    double requests = fmax(BETWEEN(from, to, requests), 1);
    verdict->window_seconds = seconds_between(from, to);
    verdict->measured_hit_rate = fmin(BETWEEN(from, to, hits) / requests, 1);
    verdict->disk_hit_rate = fmin(BETWEEN(from, to, disk_hits) / requests, 1);
    verdict->replay_hit_rate = replayed(from, to, CRUMB_PRESENT_SCALE);
}

/* Chance in the requests, and in which names were sampled. */
static double standard_error(double hit_rate, double requests, double variance_of_misses)
{
    return sqrt(hit_rate * (1 - hit_rate) / requests + variance_of_misses / (requests * requests));
}

/* The replay's content arrives at once. So a request that joined a breadcrumb is as good as a hit,
 * where breadcrumbs are answered. */
static enum crumb_replay_state judge_replay(const struct crumb_check *check,
                                            const struct mark *from, const struct mark *to)
{
    const struct crumb_verdict *verdict = &check->verdict;
    double requests = BETWEEN(from, to, requests), answered = BETWEEN(from, to, answered);
    if (requests < LEAST_REQUESTS || !crumb_replay_is_sound(&check->replay) ||
        BETWEEN(from, to, samples_lost) > MOST_LOST_SHARE * (double)(to->reports - from->reports))
        return CRUMB_REPLAY_WARMING;
    double joined =
        BETWEEN(from, to, joined) * answered / fmax(answered + BETWEEN(from, to, unanswered), 1);
    double shortfall = verdict->replay_hit_rate -
                       (verdict->measured_hit_rate - verdict->disk_hit_rate + joined / requests);
    double error = standard_error(verdict->replay_hit_rate, requests,
                                  MISSES_PER_NAME * (to->replay.variance - from->replay.variance));
    return shortfall > REPLAY_TOLERANCE + STANDARD_ERRORS * error ? CRUMB_REPLAY_SHORT
                                                                  : CRUMB_REPLAY_MET;
}

static const struct mark *window_start(const struct crumb_check *check)
{
    return start_of(&check->shorts, check->survey.scope.first_short_slice);
}

static void judge(struct crumb_check *check, const struct crumb_survey_result *result)
{
    const struct mark *from = window_start(check), *to = last_start(&check->shorts);
    struct crumb_verdict *verdict = &check->verdict;
    double requests = BETWEEN(from, to, requests);
    measure(verdict, from, to);
    verdict->replay_state = judge_replay(check, from, to);
    verdict->predicted_hit_rate = hit_rate_of(result->misses, requests);
    verdict->state = CRUMB_MODEL_WARMING;
    if (!check->is_ripe || !result->is_sound || requests < LEAST_REQUESTS)
        return;
    double gap = verdict->predicted_hit_rate - verdict->measured_hit_rate + verdict->disk_hit_rate;
    double error = standard_error(verdict->predicted_hit_rate, requests, result->variance);
    verdict->state = fabs(gap) <= MODEL_TOLERANCE + STANDARD_ERRORS * error ? CRUMB_MODEL_AGREES
                                                                            : CRUMB_MODEL_DIVERGES;
}

/* Until the model has a verdict, nothing rests on where the window ends. It then ends now. */
struct crumb_verdict crumb_check_verdict(const struct crumb_check *check)
{
    struct crumb_verdict verdict = check->verdict;
    if (verdict.state == CRUMB_MODEL_WARMING)
        measure(&verdict, window_start(check), &check->now);
    return verdict;
}

struct crumb_curve crumb_check_curve(const struct crumb_check *check)
{
    const struct mark *from = start_of(&check->curve, first_slice(&check->curve));
    struct crumb_curve curve = {.seconds = seconds_between(from, &check->now)};
    for (unsigned scale = 0; scale < CRUMB_CURVE_SCALES; scale++)
        curve.hit_rates[scale] = replayed(from, &check->now, scale);
    return curve;
}

static void carry_on_survey(struct crumb_check *check, uint32_t most_names)
{
    struct crumb_survey_result result;
    if (crumb_survey_step(&check->survey, &check->input, most_names, &result))
        judge(check, &result);
}

static bool spans_a_history(const struct mark *from, const struct mark *to)
{
    return to->time_ns - from->time_ns >= HISTORY_NS && to->phase - from->phase >= HISTORY_PHASE;
}

static void start_survey(struct crumb_check *check)
{
    const struct slices *longs = &check->longs;
    const struct mark *now = &check->now;
    uint64_t first = longs->current;
    /* After a gap between steps, fewer slices make a history. */
    while (first > first_slice(longs) && !spans_a_history(start_of(longs, first), now))
        first--;
    const struct mark *from = start_of(longs, first);
    uint64_t first_short = CRUMB_MAX(first_slice(&check->shorts), from->short_slice);
    const struct mark *window = start_of(&check->shorts, first_short);
    check->is_ripe = longs->current >= CRUMB_SURVEY_SLICES || spans_a_history(from, now) ||
                     first_short >= SLICES_BEFORE_WINDOW;
    const struct crumb_history history = {
        .ticks = fmax((double)(now->phase - from->phase), 1) / (1 << CRUMB_PHASE_BITS),
        .seconds = seconds_between(from, now),
        .is_cold = first == 0,
        .before_window = BETWEEN(from, window, requests) / (BETWEEN(from, now, requests) + 1),
        .placed = placed_share(check, window, now),
    };
    crumb_survey_start(&check->survey, &(struct crumb_survey_scope){first_short, first, history});
}

/* A late step does not put off the slices after it, but none is cut to less than half. */
static uint64_t next_due(uint64_t due, uint64_t now, uint64_t history)
{
    return CRUMB_MAX(due + history / CRUMB_SURVEY_SLICES, now + history / CRUMB_SURVEY_SLICES / 2);
}

/* The phase since the start. LRU and the static policy have no ticks. The one gets a tick for each
 * turnover of the store, and the other as many as make the shortest history. */
static uint64_t advance_phase(struct crumb_check *check, const struct crumb_check_input *input)
{
    const struct crumb_check_totals *last = &check->input.totals;
    double requests = (double)(input->totals.requests - last->requests);
    double misses = fmax(requests - (double)(input->totals.hits - last->hits), 0);
    check->turnovers += (misses + requests / HITS_PER_MISS) / fmax((double)input->capacity, 1);
    if (input->policy->kind == CRUMB_POLICY_LRU)
        return (uint64_t)(check->turnovers * (1 << CRUMB_PHASE_BITS));
    if (input->policy->kind == CRUMB_POLICY_STATIC)
        return (input->now_ns - check->start.time_ns) / (HISTORY_NS / HISTORY_PHASE);
    return crumb_pace_phase(input->pace, input->now_ns) - check->start.phase;
}

/* A slice waits for requests, so that an idle router keeps its figures. The first need fewer. */
static bool is_due(const struct crumb_check *check, const struct slices *slices, uint64_t length_ns)
{
    const struct mark *from = last_start(slices);
    return check->now.time_ns - from->time_ns >= length_ns &&
           BETWEEN(from, &check->now, requests) >=
               fmin(1 + BETWEEN(&check->start, from, requests) / 4, SHORT_SLICE_REQUESTS);
}

static void end_slices(struct crumb_check *check, bool ends_long_slice)
{
    const struct mark *now = &check->now;
    carry_on_survey(check, UINT32_MAX);
    crumb_survey_end_slice(&check->survey, ends_long_slice);
    end_slice(&check->shorts, now);
    if (ends_long_slice) {
        end_slice(&check->longs, now);
        check->due_ns = next_due(check->due_ns, now->time_ns, HISTORY_NS);
        check->due_phase = next_due(check->due_phase, now->phase, HISTORY_PHASE);
    }
    start_survey(check);
}

void crumb_check_step(struct crumb_check *check, const struct crumb_check_input *input)
{
    check->now = (struct mark){
        input->now_ns, advance_phase(check, input), check->shorts.current + 1, check->reports,
        input->totals, check->replay.totals};
    check->input = *input;
    crumb_replay_fit(&check->replay, input, placed_share(check, window_start(check), &check->now));
    bool ends_long_slice = input->now_ns >= check->due_ns && check->now.phase >= check->due_phase;
    if (ends_long_slice || is_due(check, &check->shorts, SHORT_SLICE_NS))
        end_slices(check, ends_long_slice);
    if (is_due(check, &check->curve, CURVE_SLICE_NS))
        end_slice(&check->curve, &check->now);
    carry_on_survey(check, SURVEY_BATCH);
}
