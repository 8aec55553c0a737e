/* The wire form of NFD's control commands: ControlParameters, the signed Interest that carries
 * them, and the ControlResponse. Nothing here allocates, and any thread may call. */
#pragma once

#include <crumb/wire/packet.h>

/* Status codes of a ControlResponse. */
enum crumb_status {
    CRUMB_STATUS_OK = 200,
    CRUMB_STATUS_MALFORMED = 400,
    CRUMB_STATUS_DENIED = 403,
    CRUMB_STATUS_NOT_FOUND = 404,
    CRUMB_STATUS_NOT_ACCEPTABLE = 406,
    CRUMB_STATUS_CONFLICT = 409,
    CRUMB_STATUS_NO_FACE = 410,
    CRUMB_STATUS_TOO_LONG = 414,
    CRUMB_STATUS_UNSUPPORTED = 501,
    CRUMB_STATUS_FULL = 503,
};

/* The types that commands and datasets share. */
enum crumb_nfd_type {
    CRUMB_NFD_RESPONSE = 101,
    CRUMB_NFD_STATUS_CODE = 102,
    CRUMB_NFD_STATUS_TEXT = 103,
    CRUMB_NFD_PARAMETERS = 104,
    CRUMB_NFD_FACE_ID = 105,
    CRUMB_NFD_COST = 106,
    CRUMB_NFD_STRATEGY = 107,
    CRUMB_NFD_FLAGS = 108,
    CRUMB_NFD_EXPIRATION = 109,
    CRUMB_NFD_ORIGIN = 111,
    CRUMB_NFD_MASK = 112,
    CRUMB_NFD_URI = 114,
    CRUMB_NFD_LOCAL_URI = 129,
    CRUMB_NFD_CAPACITY = 131,
    CRUMB_NFD_COUNT = 132,
    CRUMB_NFD_PERSISTENCY = 133,
    CRUMB_NFD_MARKING_INTERVAL = 135,
    CRUMB_NFD_MARKING_THRESHOLD = 136,
    CRUMB_NFD_MTU = 137,
};

enum crumb_parameter_bit {
    CRUMB_HAS_NAME = 1 << 0,
    CRUMB_HAS_FACE_ID = 1 << 1,
    CRUMB_HAS_URI = 1 << 2,
    CRUMB_HAS_LOCAL_URI = 1 << 3,
    CRUMB_HAS_ORIGIN = 1 << 4,
    CRUMB_HAS_COST = 1 << 5,
    CRUMB_HAS_CAPACITY = 1 << 6,
    CRUMB_HAS_COUNT = 1 << 7,
    CRUMB_HAS_FLAGS = 1 << 8,
    CRUMB_HAS_MASK = 1 << 9,
    CRUMB_HAS_STRATEGY = 1 << 10,
    CRUMB_HAS_EXPIRATION = 1 << 11,
    CRUMB_HAS_PERSISTENCY = 1 << 12,
    CRUMB_HAS_MARKING_INTERVAL = 1 << 13,
    CRUMB_HAS_MARKING_THRESHOLD = 1 << 14,
    CRUMB_HAS_MTU = 1 << 15,
};

/* A field that is not present is parsed as zero, and is not written. */
struct crumb_parameters {
    unsigned present;                  /* crumb_parameter_bit values */
    struct crumb_bytes name, strategy; /* components */
    struct crumb_bytes uri, local_uri;
    uint64_t face_id, origin, cost, capacity, count, flags, mask, expiration_ms, persistency;
    uint64_t marking_interval_ns, marking_threshold_bytes, mtu_bytes;
};

/* `element` starts with ControlParameters. Unknown fields are skipped. */
bool crumb_parameters_parse(struct crumb_bytes element, struct crumb_parameters *parameters);
void crumb_parameters_write(struct crumb_writer *writer, const struct crumb_parameters *parameters);

/* A name under /localhost/nfd or /localhop/nfd, in parts. One that it lacks is empty. */
struct crumb_request_name {
    struct crumb_bytes module, verb; /* the components' values */
    struct crumb_bytes rest;         /* the components after the verb */
    struct crumb_bytes argument;     /* the value of the first of those */
};

struct crumb_request_name crumb_request_name_split(struct crumb_bytes name);

/* A client's signed Interest. `is_local` chooses /localhost over /localhop. `time_ms` is the time
 * of day, and must rise from one command to the next. */
void crumb_request_write(struct crumb_writer *writer, const char *module, const char *verb,
                         const struct crumb_parameters *parameters, bool is_local, uint64_t nonce,
                         uint64_t time_ms);

/* The Data that answers the Interest `name`. `body` may be NULL. */
void crumb_response_write(struct crumb_writer *writer, struct crumb_bytes name,
                          enum crumb_status status, const char *text,
                          const struct crumb_parameters *body);
/* False if `content` is no ControlResponse. A response without a body has no field present. */
bool crumb_response_parse(struct crumb_bytes content, uint64_t *status, struct crumb_bytes *text,
                          struct crumb_parameters *body);
