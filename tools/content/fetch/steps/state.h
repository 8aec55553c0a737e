/* The state of one fetch. fetch.c runs its attempts, discover.c finds the version, segments.c
 * brings the content, and vias.c chooses whom to ask. */
#pragma once

#include "tools/content/client/channel.h"
#include "tools/content/client/content.h"
#include "tools/content/fetch/flags.h"
#include "tools/content/fetch/flow/assembly.h"
#include "tools/content/fetch/flow/digests.h"

/* A file's name, with room for a version and a segment or keyword. */
#define CRUMB_FETCH_NAME_BYTES (CRUMB_MAX_FILE_NAME_BYTES + 32)
/* A read is fastest with at least this much room. */
#define CRUMB_FETCH_ROOM_BYTES ((size_t)CRUMB_CHANNEL_BATCH * CRUMB_MAX_PACKET_BYTES)

struct crumb_via {
    bool is_engaged;   /* it has been asked in this phase */
    bool has_unread;   /* the channel may still have packets from its last read */
    uint64_t heard_ns; /* or when it was engaged */
    struct crumb_string failure;

    uint64_t trial_rounds; /* replies, or under --bit-rate steps */
    uint64_t trial_bytes;
    uint64_t step_started_ns, step_bytes;

    uint64_t interests, segments, hits;

    struct crumb_channel channel;
    struct crumb_flow flow;
};

enum crumb_outcome {
    CRUMB_FETCHED,
    CRUMB_STRANDED, /* every via has failed, and has said why; another attempt may succeed */
    CRUMB_ABORTED,  /* the error says why */
};

struct crumb_fetch {
    /* What its user may read. The counts are of all files so far. */
    struct crumb_file_info info; /* has a size only if it has the segments' too */
    bool is_stale;               /* the version is a cached one that nobody has confirmed */
    bool is_interrupted;
    enum crumb_problem problem;
    struct crumb_error error;
    uint64_t retransmissions, damaged, unverified, restarts;

    int client; /* its user may set a socket whose end interrupts it, or -1 */

    const struct crumb_fetch_config *config;
    int stop;
    struct crumb_random random;
    struct crumb_random
        draw; /* of this attempt, so that both its phases have the same candidates */
    uint64_t now_ns;
    uint64_t advanced_ns; /* when the last new segment came, or the fetch began */
    uint64_t deadline_ns;

    struct crumb_bytes name; /* of the file, without a version */
    bool is_pinned;          /* the user named the version */
    bool has_digests;        /* one packet was signed with a digest, so all must be */
    unsigned versions;       /* of this file, so far */
    unsigned retries;
    bool may_be_stale;
    uint64_t stale_until_ns; /* a refused stale packet may come again until then */

    uint64_t failed, nacked; /* a bit for each via; the second are among the first */
    uint64_t distrusted;     /* have given bad content, and stay failed in later attempts */
    bool is_denied;          /* a publisher has been reached, and has Nacked */
    bool has_timed_out;
    struct crumb_winner winner;
    struct crumb_digests digests;

    uint8_t name_storage[CRUMB_FETCH_NAME_BYTES];
    uint8_t versioned_storage[CRUMB_FETCH_NAME_BYTES];
    uint8_t media_type_storage[CRUMB_MEDIA_TYPE_BYTES];
    struct crumb_assembly assembly;
    struct crumb_via vias[]; /* as in `config` */
};
