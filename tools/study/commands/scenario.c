#include "scenario.h"
#include "tools/study/assumptions/assumptions.h"
#include "tools/study/commands/sweep/plot/plot.h"
#include "tools/study/report/print.h"
#include "tools/study/report/trace.h"
#include "tools/study/scenario_file/read.h"
#include "tools/study/selection/report.h"

#include <crumb/cli/flags.h>
#include <crumb/cli/json.h>

#include <stdlib.h>

struct options {
    bool json, csv, paper, logarithmic;
    const char *sweep, *plot, *show;
    uint32_t points;
};

static bool predict(const struct crumb_scenario *scenario, struct crumb_report *report,
                    struct crumb_error *error)
{
    struct crumb_prediction prediction;
    if (!crumb_predict(scenario, &prediction, error))
        return false;
    crumb_check_assumptions(scenario, &prediction);
    *report = prediction.report;
    return true;
}

/* For a prediction that has no measurement beside it. */
static bool predict_alone(const struct crumb_scenario *scenario, struct crumb_report *report,
                          struct crumb_error *error)
{
    return predict(scenario, report, error) && crumb_check_against_replay(scenario, report, error);
}

static bool predict_by_paper_alone(const struct crumb_scenario *scenario,
                                   struct crumb_report *report, struct crumb_error *error)
{
    return crumb_predict_paper(scenario, report, error) &&
           crumb_check_against_replay(scenario, report, error);
}

static bool answer_network(crumb_answerer *answer, const struct crumb_entry *root, bool json,
                           struct crumb_error *error)
{
    struct crumb_scenario scenario;
    struct crumb_report report;
    if (!crumb_scenario_read(root, &scenario, error))
        return false;
    bool done = answer(&scenario, &report, error);
    if (done && json)
        done = crumb_print_json(
            crumb_with_trace(crumb_report_json(&report), scenario.workload.trace), error);
    else if (done)
        crumb_report_print(&scenario, &report);
    if (done)
        crumb_warnings_print(&report.warnings);
    crumb_scenario_free(&scenario);
    return done;
}

static bool answer_file(const struct crumb_sweep *sweep, bool json, struct crumb_error *error)
{
    const struct crumb_scenario_command *command = sweep->command;
    struct crumb_document *document = crumb_document_load(sweep->files.at[0], error);
    if (document == NULL)
        return false;
    const struct crumb_entry *root = crumb_document_root(document);
    bool done = crumb_is_selection(root) && strcmp(command->name, "sim") == 0
                    ? crumb_selection_command(root, json, error)
                    : answer_network(command->measure != NULL ? command->measure : sweep->predict,
                                     root, json, error);
    crumb_document_free(document);
    return done;
}

static bool answer_sweep(struct crumb_sweep *sweep, const struct options *options,
                         struct crumb_error *error)
{
    struct crumb_plot plot;
    bool plots = options->plot != NULL;
    if (options->sweep != NULL &&
        !crumb_range_parse(&sweep->range, options->sweep, options->logarithmic, error))
        return false;
    if (sweep->range.listed && options->points != 0)
        return crumb_reject(error, "--points is for --sweep KEY=A..B; a list gives its own");
    if (plots && !crumb_plot_prepare(&plot, options->plot, options->show, error))
        return false;
    bool done = crumb_sweep_run(sweep, options->points, plots, error);
    if (done && options->json)
        done = crumb_sweep_print_json(sweep, error);
    else if (done)
        (options->csv ? crumb_sweep_print_csv : crumb_sweep_print_table)(sweep);
    struct crumb_warnings printed = {0};
    for (unsigned i = 0; done && i < sweep->files.count * sweep->range.count; i++)
        crumb_warnings_print_new(&printed, &crumb_sweep_answer(&sweep->points[i])->warnings);
    done = done && (!plots || crumb_plot_write(&plot, sweep, error));
    free(sweep->points);
    return done;
}

static bool check_options(const struct crumb_scenario_command *command,
                          const struct options *options, struct crumb_error *error)
{
    if (options->json && options->csv)
        return crumb_reject(error, "--json and --csv are two forms of one report; choose one");
    if (options->show != NULL && options->plot == NULL)
        return crumb_reject(error, "--show chooses what --plot draws; add --plot FILE.svg");
    const char *flag = options->plot != NULL                        ? "--plot"
                       : options->logarithmic                       ? "--log"
                       : options->paper && command->measure != NULL ? "--paper"
                                                                    : NULL;
    return flag == NULL || options->sweep != NULL ||
           crumb_reject(error, "%s needs a sweep, such as --sweep store.objects=100..1000", flag);
}

bool crumb_scenario_command_run(const struct crumb_scenario_command *command, int argc, char **argv,
                                struct crumb_error *error)
{
    struct options options = {0};
    struct crumb_sweep sweep = {.command = command, .range = {.listed = true, .count = 1}};
    const struct crumb_flag flags[] = {
        {"FILE", NULL, CRUMB_TEXTS(&sweep.files),
         "A scenario file (see scenarios.md in the manual), or several to compare"},
        {"--json", NULL, CRUMB_BOOL(&options.json), "Print the report as JSON"},
        {"--csv", NULL, CRUMB_BOOL(&options.csv), "Print it as CSV"},
        {"--sweep", "KEY=A..B", CRUMB_TEXT(&options.sweep),
         "Answer for each value of a key, from A to B or in a list A,B,C"},
        {"--points", "N", CRUMB_INTEGER(&options.points, 2, CRUMB_MAX_SWEEP_POINTS),
         "How many values from A to B (default 11, or each of up to 20 whole numbers)"},
        {"--log", NULL, CRUMB_BOOL(&options.logarithmic), "Space them by equal ratios"},
        {"--plot", "FILE.svg", CRUMB_TEXT(&options.plot),
         "Draw the sweep: predicted lines and measured points"},
        {"--show", "FIGURES", CRUMB_TEXT(&options.show),
         "What to draw, such as origin_share,mean_time"},
        {"--paper", NULL, CRUMB_BOOL(&options.paper),
         "Predict by equations 1 to 7 of the paper, as printed"},
    };
    const struct crumb_usage usage = {command->name, command->about, flags, CRUMB_LENGTH(flags),
                                      NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error) || !check_options(command, &options, error))
        return false;
    if (command->measure != NULL)
        sweep.predict = options.paper ? crumb_predict_paper : predict;
    else
        sweep.predict = options.paper ? predict_by_paper_alone : predict_alone;
    sweep.predictor = options.paper ? "the paper's equations" : "model";
    if (options.sweep == NULL && !options.csv && options.points == 0 && sweep.files.count == 1)
        return answer_file(&sweep, options.json, error);
    return answer_sweep(&sweep, &options, error);
}
