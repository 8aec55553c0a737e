/* Lines for the operator, on stderr. Never for each packet. */
#pragma once

/* "crumb: TEXT" */
void crumb_log(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* "crumb: warning: TEXT", for what works, but worse than was asked for. */
void crumb_log_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));
