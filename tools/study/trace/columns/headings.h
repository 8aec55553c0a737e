/* The words that head the columns of traces, or are the keys of JSON logs. */
#pragma once

#include <crumb/base/base.h>

/* What a heading says of its column. */
enum crumb_role {
    CRUMB_ROLE_UNKNOWN,
    CRUMB_ROLE_OTHER,
    CRUMB_ROLE_DATE,
    CRUMB_ROLE_TIME,
    CRUMB_ROLE_HOST,
    CRUMB_ROLE_QUERY,
    CRUMB_ROLE_BYTES_SENT, /* which may count the headers of a response too */
    CRUMB_ROLE_SIZE,
    CRUMB_ROLE_ID, /* may be the name, or the number of the row */
    CRUMB_ROLE_NAME,
    CRUMB_ROLE_REQUEST_URI, /* a name that is known to have its query */
};

/* For a heading such as "time_ms" or "size (KiB)", sets `unit` in nanoseconds or bytes, and
 * otherwise to 0. */
enum crumb_role crumb_heading_role(struct crumb_bytes heading, uint64_t *unit);
/* Ignores case, spaces and punctuation. */
bool crumb_heading_is(struct crumb_bytes heading, const char *wanted);
