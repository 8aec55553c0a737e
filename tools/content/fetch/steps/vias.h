/* The servers that a fetch may use: their failures, and Go-With-The-Winner among them.
 *
 * A trial asks `spread` random candidates for the same segments, and learns of hits from the mark
 * that a Crumb router adds on request. If none has won after 4 windows of replies from each, or 2 s
 * under --bit-rate, the one that has given most is taken. A server that refuses, Nacks, or is
 * silent for 1 s is replaced, and the choice is made again. */
#pragma once

#include "state.h"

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

enum crumb_asking {
    CRUMB_ASK_SEGMENT,
    CRUMB_ASK_FRESH, /* for fresh Data under the name */
    CRUMB_ASK_ANY,   /* for any Data under it */
};

void crumb_via_fail(struct crumb_fetch *fetch, struct crumb_via *via, const char *failure);
void crumb_via_send(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes name,
                    enum crumb_asking asking);
/* Up to `most` of the packets that have been read. The Interests among them are answered. */
unsigned crumb_via_receive(struct crumb_fetch *fetch, struct crumb_via *via,
                           struct crumb_packet *packets, unsigned most);
/* Whether Data has come as it was signed, as far as can be told without keys. */
bool crumb_via_verify(struct crumb_fetch *fetch, const struct crumb_packet *data,
                      bool digest_holds);
/* Returns whether the Nack only asks for patience. If not, and `is_decisive`, the via fails. */
bool crumb_via_take_nack(struct crumb_fetch *fetch, struct crumb_via *via,
                         const struct crumb_packet *nack, bool is_decisive);
/* Counts a segment towards the trial. */
void crumb_via_score(struct crumb_fetch *fetch, struct crumb_via *via,
                     const struct crumb_packet *data);

/* Forgets the failures of an earlier file, and the late replies for it. */
void crumb_vias_clear(struct crumb_fetch *fetch);
/* Draws the candidates for a phase, among those that have not failed. */
void crumb_vias_begin(struct crumb_fetch *fetch);
/* Replaces the candidates that have failed or fallen silent. False if none is left. */
bool crumb_vias_review(struct crumb_fetch *fetch);
void crumb_vias_flush(struct crumb_fetch *fetch);
/* Sends what is queued, and reads what comes from the candidates by `due_ns`. False if the fetch is
 * interrupted. */
bool crumb_vias_wait(struct crumb_fetch *fetch, uint64_t due_ns);
/* Reads the clock. Time beyond `expected_ns`, in which this program was stopped or held up by its
 * reader, is no server's silence. */
void crumb_vias_catch_up(struct crumb_fetch *fetch, uint64_t expected_ns);
