#include <crumb/cli/flags.h>

#include <stdio.h>

static bool is_operand(const struct crumb_flag *flag)
{
    return flag->name[0] != '-';
}

static const char *long_name(const struct crumb_flag *flag)
{
    return strstr(flag->name, "--");
}

static struct crumb_string label(const struct crumb_flag *flag)
{
    return crumb_sprintf("%s %s", flag->name, flag->placeholder ? flag->placeholder : "");
}

static void print_flag(const struct crumb_flag *flag, int width)
{
    printf("  %-*s %s", width, label(flag).text, flag->help);
    if (flag->value.kind == CRUMB_VALUE_CHOICE)
        printf(": %s", crumb_value_describe(&flag->value).text);
    /* A zero stands for "not given" more often than for itself. */
    struct crumb_string preset = crumb_value_format(&flag->value);
    bool is_zero = preset.text[0] == '0' && preset.text[1] != '.';
    if (flag->value.kind != CRUMB_VALUE_BOOL && preset.text[0] != '\0' && !is_zero)
        printf(" (default %s)", preset.text);
    putchar('\n');
}

static void print_help(const struct crumb_usage *usage)
{
    static const char help_label[] = "-h, --help ";
    size_t width = strlen(help_label);
    printf("Usage: crumb %s [FLAGS]", usage->command);
    for (size_t i = 0; i < usage->flag_count; i++) {
        width = CRUMB_MAX(width, strlen(label(&usage->flags[i]).text));
        if (is_operand(&usage->flags[i]))
            printf(" %s", usage->flags[i].name);
    }
    printf("%s\n\n%s\n\n", usage->eal != NULL ? " [-- EAL ARGUMENTS]" : "", usage->about);
    for (size_t i = 0; i < usage->flag_count; i++)
        print_flag(&usage->flags[i], (int)width + 1);
    printf("  %-*s Show this help\n", (int)width + 1, help_label);
}

static bool asks_for_help(int argc, char **argv)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
            return true;
    }
    return false;
}

static const struct crumb_flag *find_flag(const struct crumb_usage *usage, const char *name,
                                          struct crumb_error *error)
{
    struct crumb_suggestion suggestion = {.wrong = name};
    for (size_t i = 0; i < usage->flag_count; i++) {
        const struct crumb_flag *flag = &usage->flags[i];
        if (is_operand(flag))
            continue;
        bool is_short = strlen(name) == 2 && strncmp(name, flag->name, 2) == 0;
        if (is_short || strcmp(name, long_name(flag)) == 0)
            return flag;
        crumb_suggestion_add(&suggestion, long_name(flag));
    }
    crumb_suggestion_add(&suggestion, "--help");
    crumb_reject(error, "%s has no flag %s; %s", usage->command, name,
                 crumb_suggestion_format(&suggestion).text);
    return NULL;
}

/* Takes the flag at argv[*at], and moves past its value if that is the next argument. */
static bool take_flag(const struct crumb_usage *usage, int argc, char **argv, int *at,
                      struct crumb_error *error)
{
    const char *argument = argv[*at];
    size_t size = strcspn(argument, "=");
    struct crumb_string name = crumb_sprintf("%.*s", (int)size, argument);
    const struct crumb_flag *flag = find_flag(usage, name.text, error);
    if (flag == NULL)
        return false;
    if (argument[size] == '=')
        return crumb_value_parse(&flag->value, name.text, argument + size + 1, error);
    if (flag->value.kind == CRUMB_VALUE_BOOL)
        return crumb_value_parse(&flag->value, name.text, "true", error);
    if (++*at == argc)
        return crumb_reject(error, "%s needs a value; write %s %s", name.text, name.text,
                            flag->placeholder);
    return crumb_value_parse(&flag->value, name.text, argv[*at], error);
}

/* The operand that takes the argument of this number, or NULL. */
static const struct crumb_flag *find_operand(const struct crumb_usage *usage, unsigned number,
                                             bool repeats)
{
    for (size_t i = 0; i < usage->flag_count; i++) {
        const struct crumb_flag *flag = &usage->flags[i];
        if (is_operand(flag) &&
            (number-- == 0 || (repeats && flag->value.kind == CRUMB_VALUE_TEXTS)))
            return flag;
    }
    return NULL;
}

static bool take_operand(const struct crumb_usage *usage, unsigned number, const char *argument,
                         struct crumb_error *error)
{
    const struct crumb_flag *operand = find_operand(usage, number, true);
    if (operand == NULL)
        return crumb_reject(error, "%s does not expect \"%s\"; see crumb %s --help", usage->command,
                            argument, usage->command);
    return crumb_value_parse(&operand->value, operand->name, argument, error);
}

bool crumb_flags_parse(const struct crumb_usage *usage, int argc, char **argv,
                       struct crumb_error *error)
{
    if (asks_for_help(argc, argv)) {
        print_help(usage);
        *error = (struct crumb_error){.exit_code = CRUMB_EXIT_DONE};
        return false;
    }
    unsigned operands = 0;
    bool flags_ended = false;
    for (int at = 1; at < argc; at++) {
        if (flags_ended || argv[at][0] != '-' || argv[at][1] == '\0') {
            if (!take_operand(usage, operands++, argv[at], error))
                return false;
        } else if (strcmp(argv[at], "--") != 0) {
            if (!take_flag(usage, argc, argv, &at, error))
                return false;
        } else if (usage->eal != NULL) {
            *usage->eal = (struct crumb_rest){argv + at + 1, argc - at - 1};
            break;
        } else {
            flags_ended = true;
        }
    }
    const struct crumb_flag *missing = find_operand(usage, operands, false);
    if (missing != NULL && missing->name[0] != '[')
        return crumb_reject(error, "%s needs %s; see crumb %s --help", usage->command,
                            missing->name, usage->command);
    return true;
}
