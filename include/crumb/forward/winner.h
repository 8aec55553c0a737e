/* Go-With-The-Winner (Liu, Sitaraman and Towsley): a client tries a few random servers and settles
 * on the first that proves itself. `crumb get`, `select: winner` and the simulator all run this.
 *
 * The state is a plain value. Servers are numbers from 0, and the caller does the asking: it sends
 * each request to all `count` candidates and reports what came of it. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/config/select.h>
#include <crumb/base/limits.h>
#include <crumb/base/random.h>

struct crumb_winner_config {
    uint32_t spread; /* candidates to try: 1 to CRUMB_MAX_SPREAD */
    uint32_t window; /* hits in a row that win: 1 to CRUMB_MAX_WINDOW */
    double bit_rate; /* the rate that wins MaxBitRate, in the caller's unit */
};

struct crumb_winner {
    struct crumb_winner_config config;
    uint32_t count; /* 1 once there is a winner; 0 when no server is left */
    uint32_t candidates[CRUMB_MAX_SPREAD];
    uint16_t streaks[CRUMB_MAX_SPREAD]; /* of each candidate: hits since its last miss */
};

/* Begins a trial among `servers`. `failed` has a bit for each of the first 64 that is left out. */
void crumb_winner_start(struct crumb_winner *winner, const struct crumb_winner_config *config,
                        uint32_t servers, uint64_t failed, struct crumb_random *random);

static inline bool crumb_winner_is_decided(const struct crumb_winner *winner)
{
    return winner->count == 1;
}

/* These three return whether they ended the trial. They ignore a server that is no candidate. */

/* Algorithm 1: a reply from `server` was a hit or a miss. */
bool crumb_winner_note_reply(struct crumb_winner *winner, uint32_t server, bool hit);
/* MaxBitRate: `server` delivered at `bit_rate` over the last step. */
bool crumb_winner_note_rate(struct crumb_winner *winner, uint32_t server, double bit_rate);
/* For a caller that cannot wait for ever, as when no candidate has the content. */
bool crumb_winner_settle(struct crumb_winner *winner, uint32_t server);

/* Replaces the candidates that are in `failed` with other servers. The rest keep their hits, so a
 * winner that still works stays, and one that has failed starts a new trial. */
void crumb_winner_replace(struct crumb_winner *winner, uint32_t servers, uint64_t failed,
                          struct crumb_random *random);
