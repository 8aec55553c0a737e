/* libCacheSim's oracleGeneral: a time in seconds (4 bytes), an id (8), a size (4), and the number
 * of the next request for that id (8), all little-endian. */
#pragma once

#include <crumb/base/base.h>

#define CRUMB_ORACLE_RECORD_BYTES 24

struct crumb_oracle_record {
    uint32_t seconds;
    uint64_t id;
    uint32_t size_bytes;
};

struct crumb_oracle_record crumb_oracle_record_at(const uint8_t *at);
bool crumb_looks_like_oracle(struct crumb_bytes head);
