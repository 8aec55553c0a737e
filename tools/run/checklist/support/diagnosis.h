/* What the checks of a machine find, and the ways to report it. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/base/limits.h>
#include <crumb/config/value.h>

#include <jansson.h>

enum crumb_severity {
    CRUMB_SEVERITY_GOOD,
    CRUMB_SEVERITY_ADVICE, /* for `--check` alone */
    CRUMB_SEVERITY_SLOW,   /* the router works, but worse than it could */
    CRUMB_SEVERITY_LIKELY, /* the start will probably fail, but only trying can tell */
    CRUMB_SEVERITY_FATAL,
};

struct crumb_diagnostic {
    const char *subject;
    enum crumb_severity severity;
    char text[320];
    char command[512]; /* one line for a shell that mends it, or empty */
};

struct crumb_diagnosis {
    const char *sudo; /* "sudo ", or nothing for root */
    bool has_systemd; /* and so the means to make a setting outlast a reboot */
    unsigned count;
    struct crumb_diagnostic at[12 * CRUMB_MAX_PORTS];
};

void crumb_diagnosis_init(struct crumb_diagnosis *findings);

void crumb_diagnose(struct crumb_diagnosis *findings, const char *subject,
                    enum crumb_severity severity, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Adds a step to the command of the last finding. "# " at its start or after "| " stands for
 * running what follows as root. */
void crumb_mend(struct crumb_diagnosis *findings, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void crumb_diagnosis_print(const struct crumb_diagnosis *findings);
json_t *crumb_diagnosis_json(const struct crumb_diagnosis *findings);

/* Before a start: fails with the first fatal finding, and otherwise warns of those that matter. */
bool crumb_diagnosis_allow_start(const struct crumb_diagnosis *findings, struct crumb_error *error);
