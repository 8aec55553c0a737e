#include <crumb/cli/commands.h>
#include <crumb/config/value.h>

#include <rte_version.h>

#include <errno.h>
#include <stdio.h>

struct command {
    const char *name;
    const char *summary;
    bool (*main)(int argc, char **argv, struct crumb_error *error);
};

#define COMMAND_ROW(name, summary) {#name, summary, crumb_##name##_main},
static const struct command commands[] = {CRUMB_COMMANDS(COMMAND_ROW){0}};

static void print_help(FILE *out)
{
    fputs("Usage: crumb COMMAND [ARGUMENTS]\n\nA cache router for named data.\n\nCommands:\n", out);
    for (const struct command *command = commands; command->name != NULL; command++)
        fprintf(out, "  %-9s %s\n", command->name, command->summary);
    fputs("\n`crumb COMMAND --help` describes one. `crumb --version` gives the version.\n", out);
}

static bool dispatch(int argc, char **argv, struct crumb_error *error)
{
    const char *name = argv[0];
    if (strcmp(name, "help") == 0 && argc > 1) {
        name = argv[0] = argv[1];
        argv[1] = "--help";
    }
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_help(stdout);
        return true;
    }
    if (strcmp(name, "--version") == 0) {
        printf("crumb %s (%s)\n", CRUMB_VERSION, rte_version());
        return true;
    }
    struct crumb_suggestion suggestion = {.wrong = name};
    for (const struct command *command = commands; command->name != NULL; command++) {
        if (strcmp(name, command->name) == 0)
            return command->main(argc, argv, error);
        crumb_suggestion_add(&suggestion, command->name);
    }
    return crumb_reject(error, "unknown command \"%s\"; %s", name,
                        crumb_suggestion_format(&suggestion).text);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return CRUMB_EXIT_BAD_INPUT;
    }
    struct crumb_error error = {.exit_code = CRUMB_EXIT_FAILED};
    if (dispatch(argc - 1, argv + 1, &error) || error.exit_code == CRUMB_EXIT_DONE) {
        if (fflush(stdout) == 0 && !ferror(stdout))
            return CRUMB_EXIT_DONE;
        crumb_fail(&error, "cannot write the results: %s", strerror(errno));
    }
    fprintf(stderr, "crumb: %s\n", error.text);
    return (int)error.exit_code;
}
