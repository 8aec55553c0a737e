/* The two formats whose records have a fixed shape. */
#pragma once

#include <crumb/base/base.h>

/* A line of Common or Combined Log Format. The URL keeps its query. */
bool crumb_split_log_line(struct crumb_bytes line, struct crumb_bytes *time,
                          struct crumb_bytes *url);

/* libCacheSim's oracleGeneral: a time in seconds (4 bytes), an id (8), a size (4), and the number
 * of the next request for that id (8), all little-endian. */
#define CRUMB_ORACLE_RECORD_BYTES 24

struct crumb_oracle_record {
    uint32_t seconds;
    uint64_t id;
};

struct crumb_oracle_record crumb_oracle_record_at(const uint8_t *at);
bool crumb_looks_like_oracle(struct crumb_bytes head);
