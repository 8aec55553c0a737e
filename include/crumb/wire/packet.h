/* Interests, Data, Nacks and their NDNLPv2 envelope: parsing and encoding. Nothing here allocates,
 * and every range points into the bytes that were parsed. Any thread may call. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/base/stats.h>
#include <crumb/wire/tlv.h>

#define CRUMB_DIGEST_BYTES 32

enum crumb_packet_kind {
    CRUMB_INTEREST,
    CRUMB_DATA,
    CRUMB_NACK,       /* `wire` and `interest` describe the Interest inside */
    CRUMB_FRAGMENT,   /* `wire` is one piece of a packet */
    CRUMB_KEEP_ALIVE, /* an LpPacket that carries no packet */
};

enum crumb_nack_reason {
    CRUMB_NACK_UNSPECIFIED = 1, /* never on the wire: a Nack field with no known reason */
    CRUMB_NACK_CONGESTION = 50,
    CRUMB_NACK_DUPLICATE = 100,
    CRUMB_NACK_NO_ROUTE = 150,
};

/* The value of field 956. A client asks on its Interest, and the Data then has one of the others.
 */
enum crumb_hit_mark {
    CRUMB_MARK_ASK = 1,
    CRUMB_MARK_MISS = 2,
    CRUMB_MARK_HIT = 3,     /* from the store of the router that was asked */
    CRUMB_MARK_RELAYED = 4, /* asks too, and says that a router sent the Interest, not a user */
};

#define CRUMB_CACHE_POLICY_NO_CACHE 1

/* The NDNLPv2 fields that travel with a whole packet. All zero: none, and the packet goes bare. */
struct crumb_envelope {
    const uint8_t *token;
    const uint8_t *walker;     /* the value of field 952; see walk.h */
    uint64_t incoming_face_id; /* these two are for programs that have asked for local fields */
    uint64_t next_hop_face_id;
    uint16_t walker_size;
    uint8_t token_size;
    uint8_t nack; /* a crumb_nack_reason, or 0 */
    uint8_t congestion_mark;
    uint8_t hit_mark; /* a crumb_hit_mark, or 0 */
    bool no_cache;    /* on Data: CachePolicy NoCache, so no router keeps it */
};

struct crumb_interest {
    struct crumb_bytes hint;  /* the Names inside ForwardingHint */
    const uint8_t *digest;    /* the 32 bytes of a last, implicit digest component */
    const uint8_t *nonce;     /* 4 bytes */
    const uint8_t *hop_limit; /* 1 byte */
    uint32_t lifetime_ms;     /* at most CRUMB_MAX_INTEREST_LIFETIME_MS */
    bool can_be_prefix;
    bool must_be_fresh;
    bool has_parameters;
};

struct crumb_data {
    struct crumb_bytes content;
    struct crumb_bytes final_block; /* one whole name component */
    uint64_t freshness_ms;
    uint32_t content_type;
    /* Offsets into `wire` of SignatureInfo's and SignatureValue's elements. */
    uint16_t signature_info_at;
    uint16_t signature_value_at;
    uint16_t last_type; /* of the last name component, or 0 */
};

struct crumb_fragment {
    uint64_t sequence;
    uint32_t index;
    uint32_t count;
};

struct crumb_packet {
    enum crumb_packet_kind kind;
    struct crumb_bytes wire; /* the whole Interest or Data element, without the envelope */
    struct crumb_bytes name; /* the components, without an Interest's implicit digest */
    struct crumb_envelope envelope;
    union {
        struct crumb_interest interest;
        struct crumb_data data;
        struct crumb_fragment fragment;
    };
};

/* Parses the first element of `frame`; what follows it is link padding. Returns CRUMB_OK or the
 * reason to drop the frame. */
enum crumb_stat crumb_parse(struct crumb_bytes frame, struct crumb_packet *packet);

/* Whether `name` is a sequence of valid components. */
bool crumb_name_is_valid(struct crumb_bytes name);

/* Whether `data` (a CRUMB_DATA) answers `interest` by name, prefix or digest. Freshness is a matter
 * for stores, and is not looked at. */
bool crumb_satisfies(const struct crumb_packet *data, const struct crumb_packet *interest);

/* Whether `data` carries a DigestSha256 signature, and whether that digest is right. */
bool crumb_data_is_digest_signed(const struct crumb_packet *data);
bool crumb_data_digest_holds(const struct crumb_packet *data);
/* The bytes that the signature covers, and its value. */
struct crumb_bytes crumb_data_signed_part(const struct crumb_packet *data,
                                          struct crumb_bytes *signature);

void crumb_sha256(struct crumb_bytes bytes, uint8_t digest[CRUMB_DIGEST_BYTES]);
bool crumb_has_digest(struct crumb_bytes bytes, const uint8_t *expected);

struct crumb_interest_spec {
    struct crumb_bytes name; /* components */
    uint32_t nonce;
    uint32_t lifetime_ms; /* 0 leaves the element out */
    bool can_be_prefix;
    bool must_be_fresh;
};

struct crumb_data_spec {
    struct crumb_bytes name; /* components */
    struct crumb_bytes content;
    struct crumb_bytes final_block; /* one whole component, or absent */
    uint64_t freshness_ms;          /* 0 leaves the element out */
    uint32_t content_type;          /* 0 leaves the element out */
};

void crumb_write_interest(struct crumb_writer *writer, const struct crumb_interest_spec *spec);
/* Signs with DigestSha256. */
void crumb_write_data(struct crumb_writer *writer, const struct crumb_data_spec *spec);

/* What a forwarder may change in an Interest. */
struct crumb_interest_changes {
    uint32_t nonce;       /* as its bytes lie in memory */
    uint32_t lifetime_ms; /* 0 keeps the Interest's own */
    int hop_limit;        /* -1 leaves the element out */
    bool without_hint;
};

/* The changes that leave an Interest as it is. One without a Nonce gets 0. */
static inline struct crumb_interest_changes crumb_no_changes(const struct crumb_interest *interest)
{
    struct crumb_interest_changes changes = {
        .hop_limit = interest->hop_limit != NULL ? *interest->hop_limit : -1};
    if (interest->nonce != NULL)
        memcpy(&changes.nonce, interest->nonce, sizeof(changes.nonce));
    return changes;
}

/* Copies a parsed Interest, with those changes. */
void crumb_write_changed(struct crumb_writer *writer, const struct crumb_packet *interest,
                         const struct crumb_interest_changes *changes);

static inline bool crumb_envelope_is_empty(const struct crumb_envelope *envelope)
{
    return (envelope->token_size | envelope->walker_size | envelope->nack |
            envelope->congestion_mark | envelope->hit_mark | envelope->no_cache |
            envelope->incoming_face_id | envelope->next_hop_face_id) == 0;
}

/* The envelope for a reply to a packet that came in `request`: it echoes the token. */
static inline struct crumb_envelope crumb_reply_envelope(const struct crumb_envelope *request)
{
    return (struct crumb_envelope){.token = request->token, .token_size = request->token_size};
}

/* Writes all of an LpPacket that comes before its `payload_size` bytes of payload. `fragment` is
 * NULL for a whole packet, which gets no header at all if its envelope is empty. */
void crumb_write_envelope(struct crumb_writer *writer, const struct crumb_envelope *envelope,
                          const struct crumb_fragment *fragment, size_t payload_size);
