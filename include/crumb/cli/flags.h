/* A command's flags and operands, from one table that also gives its --help. */
#pragma once

#include <crumb/config/value.h>

struct crumb_flag {
    /* "--names", or for an operand "FILE", or "[FILE]" if it may be left out. Operands come in the
     * table's order, and one of CRUMB_TEXTS takes all that remain. */
    const char *name;
    const char *placeholder; /* for a flag's value in --help; NULL for a CRUMB_BOOL or an operand */
    struct crumb_value value; /* what it holds beforehand is the default, and --help shows it */
    const char *help;
};

/* The arguments after "--". */
struct crumb_rest {
    char **at;
    int count;
};

struct crumb_usage {
    const char *command; /* "run", or "bench hit" */
    const char *about;   /* whole lines, without the last newline */
    const struct crumb_flag *flags;
    size_t flag_count;
    struct crumb_rest *eal; /* for a command that takes EAL arguments; else "--" ends the flags */
};

/* Parses argv[1] onward. A flag's name may start with a short form, as in "-c, --config". After
 * --help it returns false with the exit code CRUMB_EXIT_DONE, so the caller just returns too. */
bool crumb_flags_parse(const struct crumb_usage *usage, int argc, char **argv,
                       struct crumb_error *error);
