#include "report.h"

#include <crumb/cli/json.h>

#include <stdio.h>

static json_t *series_json(const double *values, uint32_t count)
{
    json_t *series = json_array();
    for (uint32_t i = 0; i < count; i++)
        json_array_append_new(series, json_real(values[i]));
    return series;
}

static json_t *quantiles_json(const double rates[CRUMB_QUANTILES])
{
    return json_pack("{sf sf sf sf}", "min", rates[CRUMB_WORST], "p1", rates[CRUMB_P1], "p5",
                     rates[CRUMB_P5], "median", rates[CRUMB_MEDIAN]);
}

static json_t *case_json(const struct crumb_selection *selection,
                         struct crumb_selection_case setting,
                         const struct crumb_selection_result *result)
{
    bool by_hits = selection->goal == CRUMB_GOAL_HIT_RATE;
    return json_pack("{sf so sf si si sf so so so so so so}",                        //
                     "spread", setting.spread,                                       //
                     "window", by_hits ? json_integer(setting.window) : json_null(), //
                     "failure_rate", (double)result->failed_runs / selection->runs,  //
                     "failed_runs", (int)result->failed_runs,                        //
                     "unfinished_runs", (int)result->unfinished_runs,                //
                     "overbooked_users", result->overbooked_users,                   //
                     "convergence_steps",
                     result->optimal_runs > 0 ? json_real(result->convergence_steps) : json_null(),
                     "worst_bit_rate", by_hits ? json_null() : json_real(result->worst_bit_rate),
                     "undecided", series_json(result->undecided, result->steps),             //
                     "zipf", by_hits ? json_real(setting.zipf) : json_null(),                //
                     "hit_rates", by_hits ? quantiles_json(result->hit_rates) : json_null(), //
                     "minmax_hit_rate",
                     by_hits ? series_json(result->minmax_hit_rate, selection->steps)
                             : json_null());
}

static void print_head(const struct crumb_selection *selection)
{
    bool by_hits = selection->goal == CRUMB_GOAL_HIT_RATE;
    printf("%s: %u users, %u servers of %u %s each, %u runs\n\n",
           by_hits ? "Go-With-The-Winner" : "MaxBitRate", selection->users, selection->servers,
           selection->capacity, by_hits ? "objects" : "streams", selection->runs);
    printf("%6s %14s %12s %11s %17s %18s", "Spread", by_hits ? "Window" : "Worst bit rate",
           "Failed runs", "Unfinished", "Overbooked users", "Steps to converge");
    puts(by_hits ? "  Zipf  Hit rate: worst    1%    5% median" : "");
}

static void print_case(const struct crumb_selection *selection, struct crumb_selection_case setting,
                       const struct crumb_selection_result *result)
{
    struct crumb_string second = selection->goal == CRUMB_GOAL_HIT_RATE
                                     ? crumb_sprintf("%u", setting.window)
                                     : crumb_sprintf("%.2f", result->worst_bit_rate);
    struct crumb_string steps = crumb_sprintf("%.1f", result->convergence_steps);
    printf("%6g %14s %12u %11u %16.2f%% %18s", setting.spread, second.text, result->failed_runs,
           result->unfinished_runs, 100 * result->overbooked_users,
           result->optimal_runs > 0 ? steps.text : "-");
    const double *rates = result->hit_rates;
    if (selection->goal == CRUMB_GOAL_HIT_RATE)
        printf(" %5g %16.2f %5.2f %5.2f %6.2f", setting.zipf, rates[CRUMB_WORST], rates[CRUMB_P1],
               rates[CRUMB_P5], rates[CRUMB_MEDIAN]);
    putchar('\n');
}

bool crumb_selection_command(const struct crumb_entry *root, bool json, struct crumb_error *error)
{
    struct crumb_selection selection;
    if (!crumb_selection_read(root, &selection, error))
        return false;
    json_t *cases = json ? json_array() : NULL;
    if (!json)
        print_head(&selection);
    for (unsigned i = 0; i < selection.case_count; i++) {
        struct crumb_selection_result result;
        if (!crumb_selection_simulate(&selection, selection.cases[i], &result, error)) {
            json_decref(cases);
            return false;
        }
        if (json)
            json_array_append_new(cases, case_json(&selection, selection.cases[i], &result));
        else
            print_case(&selection, selection.cases[i], &result);
    }
    return !json || crumb_print_json(
                        json_pack("{si so}", "runs", (int)selection.runs, "cases", cases), error);
}
