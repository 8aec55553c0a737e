#include "survey.h"

#define LEAST_NAMES 32 /* a sample of fewer is no ground for a verdict */

static size_t column_of(uint64_t slice)
{
    return slice % CRUMB_NAME_COUNTS_COLUMNS;
}

void crumb_survey_init(struct crumb_survey *survey)
{
    survey->counts.limit = survey->slice_limits[0] = UINT64_MAX;
}

void crumb_survey_free(struct crumb_survey *survey)
{
    crumb_forecast_free(&survey->forecast);
}

static void note_lower_limit(struct crumb_survey *survey)
{
    for (size_t i = 0; i < CRUMB_NAME_COUNTS_COLUMNS; i++)
        survey->slice_limits[i] = CRUMB_MIN(survey->slice_limits[i], survey->counts.limit);
    survey->is_stale = true;
}

void crumb_survey_count(struct crumb_survey *survey, uint64_t hash, uint32_t requests)
{
    uint64_t limit_before = survey->counts.limit;
    crumb_name_counts_add(&survey->counts, hash, requests);
    if (survey->counts.limit != limit_before)
        note_lower_limit(survey);
}

void crumb_survey_end_slice(struct crumb_survey *survey, bool ends_long_slice)
{
    survey->counts.short_slice++;
    if (ends_long_slice)
        survey->slice_limits[column_of(++survey->counts.long_slice)] = survey->counts.limit;
}

void crumb_survey_start(struct crumb_survey *survey, const struct crumb_survey_scope *scope)
{
    survey->scope = *scope;
    survey->is_running = true;
    survey->is_stale = false;
    survey->names_left = survey->counts.count;
    survey->names = 0;
    survey->limit = UINT64_MAX;
    for (uint64_t slice = scope->first_long_slice; slice <= survey->counts.long_slice; slice++)
        survey->limit = CRUMB_MIN(survey->limit, survey->slice_limits[column_of(slice)]);
    crumb_forecast_clear(&survey->forecast);
}

static uint64_t sum(const uint32_t *columns, uint64_t first, uint64_t end)
{
    uint64_t requests = 0;
    for (uint64_t slice = first; slice < end; slice++)
        requests += columns[column_of(slice)];
    return requests;
}

static void visit(struct crumb_survey *survey, const struct crumb_check_input *input,
                  uint32_t index)
{
    struct crumb_name_counts *counts = &survey->counts;
    struct crumb_counted_name *name = &counts->names[index];
    name->short_slices[column_of(counts->short_slice + 1)] = 0;
    name->long_slices[column_of(counts->long_slice + 1)] = 0;
    uint64_t requests =
        sum(name->long_slices, survey->scope.first_long_slice, counts->long_slice + 1);
    if (requests == 0) {
        crumb_name_counts_remove(counts, index);
        return;
    }
    requests -= CRUMB_MIN(name->short_slices[column_of(counts->short_slice)], requests);
    if (requests == 0 || name->hash > survey->limit)
        return;
    uint64_t in_window =
        sum(name->short_slices, survey->scope.first_short_slice, counts->short_slice);
    bool storable =
        input->policy->kind != CRUMB_POLICY_STATIC || input->is_pinned(input->context, name->hash);
    crumb_forecast_add(&survey->forecast, requests, in_window, storable);
    survey->names++;
}

/* Aims for a table that is half full. The names that this adds enter a survey only when they have
 * been counted for a whole history. */
static void widen_sample(struct crumb_survey *survey, uint64_t most_limit)
{
    struct crumb_name_counts *counts = &survey->counts;
    if (survey->names >= CRUMB_CHECK_NAMES / 4 || counts->count >= CRUMB_CHECK_NAMES / 2)
        return;
    double limit = (double)survey->limit * (CRUMB_CHECK_NAMES / 2.0) / (survey->names + 1);
    counts->limit =
        limit >= (double)most_limit ? most_limit : CRUMB_MAX(counts->limit, (uint64_t)limit);
}

bool crumb_survey_step(struct crumb_survey *survey, const struct crumb_check_input *input,
                       uint32_t most_names, struct crumb_survey_result *result)
{
    if (survey->counts.limit > input->most_limit) {
        crumb_name_counts_narrow(&survey->counts, input->most_limit);
        note_lower_limit(survey);
    }
    if (!survey->is_running)
        return false;
    if (survey->is_stale)
        crumb_survey_start(survey, &survey->scope);
    /* Downwards, so that a removal moves only a name that needs no visit. */
    for (; most_names > 0 && survey->names_left > 0; most_names--)
        visit(survey, input, --survey->names_left);
    if (survey->names_left > 0)
        return false;

    double share = (double)survey->limit * 0x1p-64;
    struct crumb_misses misses = {0};
    bool solved =
        crumb_forecast_solve(&survey->forecast, input, &survey->scope.history, share, &misses);
    *result = (struct crumb_survey_result){
        .misses = misses.sum / share,
        .variance = (1 - share) * misses.squares / (share * share),
        .is_sound = solved && (survey->limit == UINT64_MAX || survey->names >= LEAST_NAMES),
    };
    survey->is_running = false;
    widen_sample(survey, input->most_limit);
    return true;
}
