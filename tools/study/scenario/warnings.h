/* Reasons to doubt an answer. Each is printed on standard error, and listed in the JSON report. */
#pragma once

#define CRUMB_WARNING_KINDS 12

struct crumb_warning {
    const char *kind; /* a literal word for programs, such as "trace" */
    char text[400];   /* what does not hold, how far the answer may be off, and what to do */
};

struct crumb_warnings {
    struct crumb_warning at[CRUMB_WARNING_KINDS];
    unsigned count;
};

/* Adds a warning, unless there is one of that kind already. */
void crumb_warn(struct crumb_warnings *warnings, const char *kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Adds those of `from` whose kind is new, and prints them on standard error. */
void crumb_warnings_print_new(struct crumb_warnings *printed, const struct crumb_warnings *from);
void crumb_warnings_print(const struct crumb_warnings *warnings);
