#include <crumb/base/error.h>

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 3, 0))) static void
describe(struct crumb_error *error, enum crumb_exit exit_code, const char *format, va_list values)
{
    char text[sizeof(error->text)]; /* apart, because a value may be error->text itself */
    vsnprintf(text, sizeof(text), format, values);
    /* Messages quote users' text, which must not steer the terminal that shows it. */
    for (unsigned char *at = (unsigned char *)text; *at != '\0'; at++) {
        if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0) /* a C1 control, in UTF-8 */
            at[0] = at[1] = '?';
        else if (*at < ' ' || *at == 0x7f)
            *at = '?';
    }
    memcpy(error->text, text, strlen(text) + 1);
    error->exit_code = exit_code;
}

bool crumb_fail(struct crumb_error *error, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    describe(error, CRUMB_EXIT_FAILED, format, values);
    va_end(values);
    return false;
}

bool crumb_reject(struct crumb_error *error, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    describe(error, CRUMB_EXIT_BAD_INPUT, format, values);
    va_end(values);
    return false;
}
