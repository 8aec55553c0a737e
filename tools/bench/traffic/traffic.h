/* The synthetic packets of every benchmark. A name is 32 bytes or more that end in a 64-bit id, and
 * its Data's content ends in a function of that id, so that any reply can be checked by itself.
 *
 * Data has the fields of a digest signature but not a right digest, which would cost an origin more
 * than the router that it is there to measure. Routers do not verify signatures. */
#pragma once

#include <crumb/base/error.h>
#include <crumb/wire/checksum.h>
#include <crumb/wire/packet.h>

#define CRUMB_BENCH_NAME_BYTES 32
#define CRUMB_BENCH_MOST_NAME_BYTES 250
/* Of the shortest name. Any Interest ends as that one does. */
#define CRUMB_BENCH_INTEREST_BYTES (4 + CRUMB_BENCH_NAME_BYTES + 6)
#define CRUMB_BENCH_ID_AT (4 + CRUMB_BENCH_NAME_BYTES - 8)
/* The name's second component ends in two bytes, by which names are spread over routes. */
#define CRUMB_BENCH_PREFIX_BYTES 22
#define CRUMB_BENCH_LEAST_PAYLOAD 8
#define CRUMB_BENCH_MOST_PAYLOAD 8700 /* with the shortest name */

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the Data starts a line */
struct crumb_traffic {
    uint8_t interest[CRUMB_BENCH_MOST_NAME_BYTES + 12];
    uint16_t interest_size;
    uint16_t route_mask;      /* the bits of an id that give its route */
    uint16_t route_before_id; /* the distance from a name's two bytes for that to its id */
    uint16_t data_size;
    uint16_t data_id_at;
    uint16_t data_proof_at;
    CRUMB_ALIGNED uint8_t data[CRUMB_MAX_PACKET_BYTES]; /* for id 0 */
};

void crumb_traffic_init(struct crumb_traffic *traffic, size_t payload_bytes);
/* With longer names, and with `routes` prefixes among them. */
void crumb_traffic_init_names(struct crumb_traffic *traffic, size_t payload_bytes,
                              size_t name_bytes, uint32_t routes);

static CRUMB_INLINE uint16_t crumb_traffic_route_bytes(uint64_t route)
{
    return (uint16_t)(crumb_load16("ts") ^ route);
}

/* For a name whose id is at `id_at`. */
static CRUMB_INLINE void crumb_traffic_route(const struct crumb_traffic *traffic, uint8_t *id_at,
                                             uint64_t id)
{
    crumb_store16(id_at - traffic->route_before_id,
                  crumb_traffic_route_bytes(id & traffic->route_mask));
}

static CRUMB_INLINE uint64_t crumb_traffic_proof(uint64_t id)
{
    return id * UINT64_C(0x9e3779b97f4a7c15);
}

/* Makes a copy of `interest` ask for `id`. */
static CRUMB_INLINE void crumb_traffic_aim(uint8_t *interest, uint64_t id, uint32_t nonce)
{
    memcpy(interest + CRUMB_BENCH_ID_AT, &id, sizeof(id));
    memcpy(interest + CRUMB_BENCH_INTEREST_BYTES - sizeof(nonce), &nonce, sizeof(nonce));
}

static CRUMB_INLINE void crumb_traffic_write_data(const struct crumb_traffic *traffic, uint8_t *at,
                                                  uint64_t id)
{
    uint64_t proof = crumb_traffic_proof(id);
    memcpy(at, traffic->data, traffic->data_size);
    memcpy(at + traffic->data_id_at, &id, sizeof(id));
    crumb_traffic_route(traffic, at + traffic->data_id_at, id);
    memcpy(at + traffic->data_proof_at, &proof, sizeof(proof));
}

/* Whether `reply` has the size of the Data, and the content of its own name. Quick enough for a
 * timed loop; crumb_traffic_is_exact compares every byte. */
static CRUMB_INLINE bool crumb_traffic_is_right(const struct crumb_traffic *traffic,
                                                struct crumb_bytes reply, uint64_t *id)
{
    if (reply.size != traffic->data_size)
        return false;
    *id = crumb_load64(reply.at + traffic->data_id_at);
    return crumb_load64(reply.at + traffic->data_proof_at) == crumb_traffic_proof(*id);
}

bool crumb_traffic_is_exact(const struct crumb_traffic *traffic, struct crumb_bytes reply);

/* Whether `frame` is an Interest for one of these names, and for which. */
bool crumb_traffic_read_interest(const struct crumb_traffic *traffic, struct crumb_bytes frame,
                                 struct crumb_packet *packet, uint64_t *id);

/* A store size at which all of `names` fit with a quarter to spare. */
static inline uint64_t crumb_bench_room_bytes(uint32_t names, const struct crumb_traffic *traffic)
{
    const uint64_t least_bytes = 8 << 20;
    uint64_t cost_bytes = CRUMB_MAX((traffic->data_size + 32) * 8 / 7, 224);
    return CRUMB_MAX(names * cost_bytes * 5 / 4, least_bytes);
}

/* Ids in the order that they are asked for. They are drawn beforehand, so that drawing is not part
 * of what is timed, and there are enough that repeating them does not shrink the working set. */
struct crumb_sequence {
    uint32_t *ids;
    size_t count; /* a multiple of CRUMB_BURST */
};

/* Zipf over `names` ids, except that a share `hot` of all requests is for id 0. */
bool crumb_sequence_draw(struct crumb_sequence *sequence, uint32_t names, double zipf, double hot,
                         struct crumb_error *error);
/* Changes the ids so that neighbours in popularity belong to different ones of `routes`. */
void crumb_sequence_spread(struct crumb_sequence *sequence, uint32_t routes);
void crumb_sequence_free(struct crumb_sequence *sequence);
