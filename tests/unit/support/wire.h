/* Packets for tests, as values. Encoded from the specification, with none of Crumb's writers. */
#pragma once

#include <crumb/base/base.h>

struct wire {
    size_t size;
    uint8_t at[9600];
};

/* Pairs of hex digits, with any spaces between them. */
struct wire wire_hex(const char *digits);
struct wire wire_join(struct wire first, struct wire second);
struct wire wire_slice(struct wire whole, size_t from, size_t size);
struct wire wire_tlv(unsigned type, struct wire value);
struct wire wire_integer(unsigned type, uint64_t integer);
/* The generic components of a name such as "/a/b". */
struct wire wire_name(const char *name);

/* The range lasts to the end of the enclosing block. */
#define WIRE_BYTES(value) wire_bytes((const struct wire[]){value})

static inline struct crumb_bytes wire_bytes(const struct wire *wire)
{
    return (struct crumb_bytes){wire->at, wire->size};
}

/* Fails the test, showing both, unless they are the same bytes. */
void wire_assert_equal(struct crumb_bytes actual, struct wire expected, int line);
#define ASSERT_WIRE(actual, expected) wire_assert_equal(actual, expected, __LINE__)

/* In the three structs below, a member that is zero leaves its element out. */

struct wire_interest {
    const char *name;
    uint32_t nonce;
    uint32_t lifetime_ms;
    bool can_be_prefix, must_be_fresh;
    const char *hint;
    const char *hop_limit;        /* in hex */
    const struct wire *digest_of; /* adds the implicit digest of this Data to the name */
};

struct wire_data {
    const char *name;
    size_t content_bytes;
    uint32_t freshness_ms;
};

/* The fields of an LpPacket. */
struct wire_link {
    uint64_t sequence;
    unsigned index, count;
    const char *token; /* in hex */
    unsigned nack;
    unsigned congestion_mark;
    const struct wire *walker;
    unsigned hit_mark;
};

struct wire wire_interest(struct wire_interest spec);
/* Signed with DigestSha256. */
struct wire wire_data(struct wire_data spec);
struct wire wire_link(struct wire payload, struct wire_link spec);

#define INTEREST(...) wire_interest((struct wire_interest){.name = __VA_ARGS__})
#define DATA(...) wire_data((struct wire_data){.name = __VA_ARGS__})
#define LP(payload, ...) wire_link(payload, (struct wire_link){__VA_ARGS__})
