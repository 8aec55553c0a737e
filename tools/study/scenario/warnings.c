#include "warnings.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void crumb_warn(struct crumb_warnings *warnings, const char *kind, const char *format, ...)
{
    for (unsigned i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->at[i].kind, kind) == 0)
            return;
    }
    assert(warnings->count < CRUMB_WARNING_KINDS);
    struct crumb_warning *warning = &warnings->at[warnings->count++];
    warning->kind = kind;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning->text, sizeof(warning->text), format, arguments);
    va_end(arguments);
}

void crumb_warnings_print_new(struct crumb_warnings *printed, const struct crumb_warnings *from)
{
    unsigned first = printed->count;
    for (unsigned i = 0; i < from->count; i++)
        crumb_warn(printed, from->at[i].kind, "%s", from->at[i].text);
    fflush(stdout); /* so that they follow the report, where both go to one place */
    for (unsigned i = first; i < printed->count; i++)
        fprintf(stderr, "crumb: warning: %s\n", printed->at[i].text);
}

void crumb_warnings_print(const struct crumb_warnings *warnings)
{
    crumb_warnings_print_new(&(struct crumb_warnings){0}, warnings);
}
