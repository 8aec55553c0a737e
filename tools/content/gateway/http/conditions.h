/* Conditional requests and ranges (RFC 9110, sections 13 and 14). It does no input or output. */
#pragma once

#include <crumb/config/value.h>

/* A request's fields. Those that it lacks are NULL. */
struct crumb_conditions {
    const char *if_match, *if_none_match;
    const char *if_modified_since, *if_unmodified_since;
    const char *range, *if_range;
};

struct crumb_representation {
    const char *etag;          /* strong, with its quotes */
    uint64_t modified_seconds; /* 0 if not known */
    uint64_t size_bytes;       /* CRUMB_NEVER if not known, and then a range is ignored */
};

struct crumb_span {
    uint64_t start, size;
};

/* Returns 200, 206, 304, 412 or 416, and gives the bytes that the reply stands for. Ranges that
 * overlap or nearly touch are joined. Those that stay apart get the whole file. */
unsigned crumb_conditions_judge(const struct crumb_conditions *conditions,
                                const struct crumb_representation *file, struct crumb_span *span);

struct crumb_string crumb_http_date(uint64_t seconds);
