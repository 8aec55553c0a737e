/* One fetch. fetch.c runs its attempts, discover.c finds the version, segments.c brings the
 * content, and vias.c chooses whom to ask. */
#pragma once

#include "tools/content/client/channel.h"
#include "tools/content/client/content.h"
#include "tools/content/get/flow/digests.h"
#include "tools/content/get/output/assembly.h"
#include "tools/content/get/output/progress.h"

#include <crumb/forward/winner.h>

/* A file's name, with room for a version and a segment or keyword. */
#define CRUMB_FETCH_NAME_BYTES (CRUMB_MAX_FILE_NAME_BYTES + 32)

struct crumb_via {
    struct crumb_channel channel;
    bool is_engaged;   /* it has been asked in this phase */
    uint64_t heard_ns; /* or when it was engaged */
    struct crumb_string failure;
    struct crumb_flow flow;

    uint64_t trial_rounds; /* replies, or under --bit-rate steps */
    uint64_t trial_bytes;
    uint64_t step_started_ns, step_bytes;

    uint64_t interests, segments, hits;
};

enum crumb_outcome {
    CRUMB_FETCHED,
    CRUMB_STRANDED, /* every via has failed, and has said why; another attempt may succeed */
    CRUMB_ABORTED,  /* the error says why */
};

struct crumb_fetch {
    struct crumb_bytes name; /* of the file, without a version */
    bool is_pinned;          /* the user named the version */
    struct crumb_winner_config selection;
    uint64_t timeout_ns;
    struct crumb_error *error;

    int signals;
    struct crumb_random random;
    uint64_t now_ns;
    uint64_t advanced_ns; /* when the last new segment came, or the fetch began */
    uint64_t deadline_ns;

    struct crumb_via vias[CRUMB_MAX_VIA];
    unsigned via_count;
    uint64_t failed, nacked; /* a bit for each via; the second are among the first */
    uint64_t distrusted;     /* have given bad content, and stay failed in later attempts */
    bool is_denied;          /* a publisher has been reached, and has Nacked */
    struct crumb_winner winner;

    uint8_t versioned[CRUMB_FETCH_NAME_BYTES];
    size_t versioned_size; /* 0 until it is known */
    bool has_digests;      /* one packet was signed with a digest, so all must be */
    uint64_t retransmissions, damaged, unverified, restarts;
    struct crumb_digests digests;
    struct crumb_progress progress;
    struct crumb_assembly assembly;
};

static inline struct crumb_bytes crumb_fetch_versioned(const struct crumb_fetch *fetch)
{
    return (struct crumb_bytes){fetch->versioned, fetch->versioned_size};
}

bool crumb_fetch_run(struct crumb_fetch *fetch);

enum crumb_outcome crumb_discover(struct crumb_fetch *fetch);
/* Asks the vias that Nacked for the publisher's reason, which then replaces their `failure`. */
enum crumb_outcome crumb_ask_why(struct crumb_fetch *fetch);
enum crumb_outcome crumb_fetch_segments(struct crumb_fetch *fetch);
/* Whether Data has come as it was signed, as far as can be told without keys. */
bool crumb_fetch_verify(struct crumb_fetch *fetch, const struct crumb_packet *data,
                        bool digest_holds);

static inline bool crumb_via_has_failed(const struct crumb_fetch *fetch,
                                        const struct crumb_via *via)
{
    return (fetch->failed >> (via - fetch->vias) & 1) != 0;
}

/* The candidate of this place, or NULL past the last. */
static inline struct crumb_via *crumb_candidate(struct crumb_fetch *fetch, unsigned place)
{
    return place < fetch->winner.count ? &fetch->vias[fetch->winner.candidates[place]] : NULL;
}

void crumb_via_fail(struct crumb_fetch *fetch, struct crumb_via *via, const char *failure);
void crumb_via_send(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes name,
                    bool is_discovery);
/* Returns whether the Nack only asks for patience. If not, and `is_decisive`, the via has failed.
 */
bool crumb_via_take_nack(struct crumb_fetch *fetch, struct crumb_via *via,
                         const struct crumb_packet *nack, bool is_decisive);
/* Counts a segment towards the trial. */
void crumb_via_score(struct crumb_fetch *fetch, struct crumb_via *via,
                     const struct crumb_packet *data);

/* Replaces the candidates that have failed or fallen silent. False if none is left. */
bool crumb_vias_review(struct crumb_fetch *fetch);
/* Sends what is queued, and reads what comes from the candidates by `due_ns`. False at a signal. */
bool crumb_vias_wait(struct crumb_fetch *fetch, uint64_t due_ns);
