#include "scenario_command.h"

#include "flags.h"
#include "json.h"
#include "report.h"
#include "selection.h"
#include "trace_report.h"

static bool answer_network(const struct crumb_scenario_command *command,
                           const struct crumb_entry *root, bool json, struct crumb_error *error)
{
    struct crumb_scenario scenario;
    struct crumb_report report;
    if (!crumb_scenario_read(root, &scenario, error))
        return false;
    bool done = command->answer(&scenario, &report, error);
    if (done && json)
        done = crumb_print_json(
            crumb_with_trace(crumb_report_json(&report), scenario.workload.trace), error);
    else if (done)
        crumb_report_print(&scenario, &report);
    crumb_scenario_free(&scenario);
    return done;
}

bool crumb_scenario_command_run(const struct crumb_scenario_command *command, int argc, char **argv,
                                struct crumb_error *error)
{
    const char *path = NULL;
    bool json = false;
    const struct crumb_flag flags[] = {
        {"FILE", NULL, CRUMB_TEXT(&path), "A scenario file: see scenarios.md in the manual"},
        {"--json", NULL, CRUMB_BOOL(&json), "Print the report as JSON"},
    };
    const struct crumb_usage usage = {command->name, command->about, flags, CRUMB_LENGTH(flags),
                                      NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    struct crumb_document *document = crumb_document_load(path, error);
    if (document == NULL)
        return false;
    const struct crumb_entry *root = crumb_document_root(document);
    bool done = crumb_is_selection(root) && strcmp(command->name, "sim") == 0
                    ? crumb_selection_command(root, json, error)
                    : answer_network(command, root, json, error);
    crumb_document_free(document);
    return done;
}
