/* The one error convention: a call that can fail returns false or NULL and fills a crumb_error. */
#pragma once

#include <stdbool.h>

enum crumb_exit { CRUMB_EXIT_DONE = 0, CRUMB_EXIT_FAILED = 1, CRUMB_EXIT_BAD_INPUT = 2 };

struct crumb_error {
    enum crumb_exit exit_code;
    char text[1024]; /* what was wrong, where, and what to do; one line */
};

/* Both return false, for `return crumb_fail(...)`. The arguments may include error->text. */

/* The machine or the network let us down. */
bool crumb_fail(struct crumb_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The user's file, flag or argument is wrong. */
bool crumb_reject(struct crumb_error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
