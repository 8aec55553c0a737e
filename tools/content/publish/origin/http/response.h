/* What the headers of an HTTP response say, read as RFC 9110 and 9111 tell a shared cache to. */
#pragma once

#include "tools/content/publish/catalog.h"

#include <time.h>

struct crumb_headers {
    long status;
    /* The value of the header's line number `index`, from 0, or NULL. It lasts as long as this. */
    const char *(*get)(void *context, const char *name, size_t index);
    void *context;
    uint64_t asked_ns, answered_ns;
    time_t today; /* at `answered_ns` */
};

enum crumb_coding {
    CRUMB_CODING_NONE,
    CRUMB_CODING_GZIP,
    CRUMB_CODING_DEFLATE,
    CRUMB_CODING_ZSTD,
    CRUMB_CODING_BROTLI,
    CRUMB_CODING_UNKNOWN, /* or more than one */
};

/* A strong ETag. Empty if there is none, or it is too long to be sent back. */
struct crumb_tag {
    char text[200];
};

struct crumb_response {
    bool is_unchanged;              /* a 304 */
    bool is_whole;                  /* a 200, 203 or 204 */
    bool is_range;                  /* a 206 with one range of the plain content */
    uint64_t first_byte, last_byte; /* of that range */
    uint64_t size_bytes;            /* of the whole, decoded file; CRUMB_NEVER if not given */
    enum crumb_coding coding;
    uint64_t validator; /* a hash that changes with the file; 0 if there is none */
    bool has_strong_tag;
    struct crumb_tag tag; /* that one */
    bool is_young;        /* modified in this very second, so a further change might not show */
    struct crumb_facts facts;
};

struct crumb_response crumb_response_read(const struct crumb_headers *headers);

/* For a response of any status. */
struct crumb_caching crumb_caching_read(const struct crumb_headers *headers);

/* How long Retry-After asks for, within CRUMB_ORIGIN_MOST_PAUSE_SECONDS; 0 if it does not. */
uint64_t crumb_retry_after_ns(const struct crumb_headers *headers);
