#include "sweep.h"
#include "tools/study/report/trace.h"
#include "tools/study/scenario_file/read.h"
#include "tools/study/selection/selection.h"

#include <crumb/cli/clock.h>
#include <crumb/config/yaml/document.h>

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define PROGRESS_NS (2 * CRUMB_SECOND)

struct run {
    struct crumb_sweep *sweep;
    struct crumb_document *documents[CRUMB_MAX_TEXTS]; /* read once, as a pipe can be */
    uint64_t shown_ns;
    bool told_of_no_model;
};

static bool read_at(struct run *run, unsigned file, const char *value,
                    struct crumb_scenario *scenario, struct crumb_error *error)
{
    const char *key = run->sweep->range.key.text;
    return (key[0] == '\0' || crumb_document_set(run->documents[file], key, value, error)) &&
           crumb_scenario_read(crumb_document_root(run->documents[file]), scenario, error);
}

/* Only the scenario reader knows which keys take whole numbers, so it is offered a half. */
static void find_whole_numbers(struct run *run)
{
    struct crumb_range *range = &run->sweep->range;
    if (range->kind != CRUMB_RANGE_NUMBERS || range->from != floor(range->from) ||
        range->to != floor(range->to))
        return;
    struct crumb_scenario scenario;
    struct crumb_error ignored;
    if (read_at(run, 0, crumb_sprintf("%.1f", range->from + 0.5).text, &scenario, &ignored))
        crumb_scenario_free(&scenario);
    else
        range->kind = CRUMB_RANGE_WHOLE_NUMBERS;
}

struct outcome {
    bool done;
    struct crumb_report report;
    struct crumb_error error;
};

static bool measure_in_child(crumb_answerer *measure, const struct crumb_scenario *scenario,
                             struct crumb_report *report, struct crumb_error *error)
{
    struct outcome *outcome =
        mmap(NULL, sizeof(*outcome), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (outcome == MAP_FAILED)
        return crumb_fail(error, "not enough memory for the sweep");
    crumb_fail(&outcome->error, "the run was ended before it had a report");
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        outcome->done = measure(scenario, &outcome->report, &outcome->error);
        _exit(0);
    }
    if (child < 0)
        crumb_fail(&outcome->error, "cannot start a process for the run: %s", strerror(errno));
    while (child > 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR)
        continue;
    bool done = outcome->done;
    *report = outcome->report;
    *error = outcome->error;
    munmap(outcome, sizeof(*outcome));
    return done;
}

static bool measure(struct run *run, const struct crumb_scenario *scenario,
                    struct crumb_sweep_point *point, struct crumb_error *error)
{
    const struct crumb_scenario_command *command = run->sweep->command;
    point->is_measured = command->once_in_a_process
                             ? measure_in_child(command->measure, scenario, &point->measured, error)
                             : command->measure(scenario, &point->measured, error);
    return point->is_measured;
}

/* A command that measures does without a prediction that the model has no formulas for. */
static bool predict(struct run *run, const struct crumb_scenario *scenario,
                    struct crumb_sweep_point *point, struct crumb_error *error)
{
    point->is_predicted = run->sweep->predict(scenario, &point->predicted, error);
    if (point->is_predicted || run->sweep->command->measure == NULL ||
        error->exit_code != CRUMB_EXIT_BAD_INPUT)
        return point->is_predicted;
    if (!run->told_of_no_model)
        fprintf(stderr, "crumb: some points have no prediction: %.*s\n",
                (int)strcspn(error->text, ";"), error->text);
    run->told_of_no_model = true;
    return true;
}

static void show_progress(struct run *run, const char *doing, unsigned done, unsigned total)
{
    if (crumb_now_ns() - run->shown_ns < PROGRESS_NS)
        return;
    run->shown_ns = crumb_now_ns();
    fprintf(stderr, "%s point %u of %u\n", doing, done + 1, total);
}

static bool answer_all(struct run *run, bool measuring, struct crumb_error *error)
{
    const struct crumb_sweep *sweep = run->sweep;
    const struct crumb_range *range = &sweep->range;
    unsigned total = 0, done = 0;
    for (unsigned i = 0; i < range->count; i++)
        total += measuring && range->values[i].in_between ? 0 : sweep->files.count;
    for (unsigned i = 0; i < sweep->files.count * range->count; i++) {
        const struct crumb_range_value *value = &range->values[i % range->count];
        struct crumb_scenario scenario;
        if (measuring && value->in_between)
            continue;
        show_progress(run, measuring ? "Measuring" : "Predicting", done++, total);
        bool answered = read_at(run, i / range->count, value->text, &scenario, error);
        if (answered) {
            if (!measuring && i % range->count == 0)
                crumb_trace_print(stderr, scenario.workload.trace);
            answered = (measuring ? measure : predict)(run, &scenario, &sweep->points[i], error);
            crumb_scenario_free(&scenario);
        }
        if (!answered && range->key.text[0] != '\0')
            (error->exit_code == CRUMB_EXIT_BAD_INPUT ? crumb_reject : crumb_fail)(
                error, "%s (with %s=%s)", error->text, range->key.text, value->text);
        if (!answered)
            return false;
    }
    return true;
}

/* Predictions come first: they are quick, and meet any bad value before a long run has begun. */
static bool run_all(struct run *run, unsigned points, bool smooth, struct crumb_error *error)
{
    struct crumb_sweep *sweep = run->sweep;
    for (unsigned i = 0; i < sweep->files.count; i++) {
        run->documents[i] = crumb_document_load(sweep->files.at[i], error);
        if (run->documents[i] == NULL)
            return false;
        if (crumb_is_selection(crumb_document_root(run->documents[i])))
            return crumb_reject(error,
                                "%s is a selection scenario, which lists its own cases; run it "
                                "with crumb sim, alone and with no --sweep or --csv",
                                sweep->files.at[i]);
    }
    if (!sweep->range.listed)
        find_whole_numbers(run);
    crumb_range_fill(&sweep->range, points, smooth);
    sweep->points = calloc((size_t)sweep->files.count * sweep->range.count, sizeof(*sweep->points));
    if (sweep->points == NULL)
        return crumb_fail(error, "not enough memory for the sweep");
    return answer_all(run, false, error) &&
           (sweep->command->measure == NULL || answer_all(run, true, error));
}

bool crumb_sweep_run(struct crumb_sweep *sweep, unsigned points, bool smooth,
                     struct crumb_error *error)
{
    struct run run = {.sweep = sweep, .shown_ns = crumb_now_ns()};
    bool done = run_all(&run, points, smooth, error);
    for (unsigned i = 0; i < sweep->files.count; i++)
        crumb_document_free(run.documents[i]);
    return done;
}
