#include "diagnosis.h"

#include <crumb/base/log/log.h>

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *const states[] = {
    [CRUMB_SEVERITY_GOOD] = "ok",      [CRUMB_SEVERITY_ADVICE] = "warning",
    [CRUMB_SEVERITY_SLOW] = "warning", [CRUMB_SEVERITY_LIKELY] = "failed",
    [CRUMB_SEVERITY_FATAL] = "failed",
};

void crumb_diagnosis_init(struct crumb_diagnosis *findings)
{
    findings->count = 0;
    /* After `sudo crumb`, the command is pasted into the user's own shell. */
    findings->sudo = geteuid() == 0 && getenv("SUDO_USER") == NULL ? "" : "sudo ";
    findings->has_systemd = access("/run/systemd/system", F_OK) == 0;
}

void crumb_diagnose(struct crumb_diagnosis *findings, const char *subject,
                    enum crumb_severity severity, const char *format, ...)
{
    findings->count = CRUMB_MIN(findings->count + 1, CRUMB_LENGTH(findings->at));
    struct crumb_diagnostic *finding = &findings->at[findings->count - 1];
    *finding = (struct crumb_diagnostic){.subject = subject, .severity = severity};
    va_list values;
    va_start(values, format);
    vsnprintf(finding->text, sizeof(finding->text), format, values);
    va_end(values);
}

static void append(struct crumb_diagnostic *finding, const char *text, size_t size)
{
    const size_t used = strlen(finding->command);
    snprintf(finding->command + used, sizeof(finding->command) - used, "%.*s", (int)size, text);
}

void crumb_mend(struct crumb_diagnosis *findings, const char *format, ...)
{
    struct crumb_diagnostic *finding = &findings->at[findings->count - 1];
    char step[sizeof(finding->command)];
    va_list values;
    va_start(values, format);
    vsnprintf(step, sizeof(step), format, values);
    va_end(values);
    if (finding->command[0] != '\0')
        append(finding, " && ", strlen(" && "));
    const char *rest = step;
    for (const char *mark; (mark = strstr(rest, "# ")) != NULL; rest = mark + strlen("# ")) {
        append(finding, rest, (size_t)(mark - rest));
        append(finding, findings->sudo, strlen(findings->sudo));
    }
    append(finding, rest, strlen(rest));
}

void crumb_diagnosis_print(const struct crumb_diagnosis *findings)
{
    for (unsigned i = 0; i < findings->count; i++) {
        const struct crumb_diagnostic *finding = &findings->at[i];
        printf("%-7s %s: %s\n", states[finding->severity], finding->subject, finding->text);
        if (finding->command[0] != '\0')
            printf("          %s\n", finding->command);
    }
}

json_t *crumb_diagnosis_json(const struct crumb_diagnosis *findings)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < findings->count; i++) {
        const struct crumb_diagnostic *finding = &findings->at[i];
        json_array_append_new(list,
                              json_pack("{ss ss ss ss?}", "subject", finding->subject, "state",
                                        states[finding->severity], "text", finding->text, "command",
                                        finding->command[0] != '\0' ? finding->command : NULL));
    }
    return list;
}

bool crumb_diagnosis_allow_start(const struct crumb_diagnosis *findings, struct crumb_error *error)
{
    const struct crumb_diagnostic *end = findings->at + findings->count;
    for (const struct crumb_diagnostic *each = findings->at; each < end; each++) {
        if (each->severity == CRUMB_SEVERITY_FATAL)
            return crumb_fail(error, "%s%s%s", each->text,
                              each->command[0] != '\0' ? "; to mend it: " : "", each->command);
    }
    for (const struct crumb_diagnostic *each = findings->at; each < end; each++) {
        if (each->severity >= CRUMB_SEVERITY_SLOW)
            crumb_log_warning("%s%s%s", each->text,
                              each->command[0] != '\0' ? "; to mend it: " : "", each->command);
    }
    return true;
}
