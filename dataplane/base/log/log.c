#include <crumb/base/log/log.h>

#include <crumb/base/error.h>

#include <stdarg.h>
#include <stdio.h>

__attribute__((format(printf, 2, 0))) static void write_line(const char *kind, const char *format,
                                                             va_list values)
{
    struct crumb_error line;
    vsnprintf(line.text, sizeof(line.text), format, values);
    crumb_fail(&line, "%s", line.text); /* which takes out control characters */
    fprintf(stderr, "crumb: %s%s\n", kind, line.text);
}

void crumb_log(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    write_line("", format, values);
    va_end(values);
}

void crumb_log_warning(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    write_line("warning: ", format, values);
    va_end(values);
}
