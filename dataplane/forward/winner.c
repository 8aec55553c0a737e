#include <crumb/forward/winner.h>

/* Its place among the candidates, or their count. */
static uint32_t place_of(const struct crumb_winner *winner, uint32_t server)
{
    uint32_t place = 0;
    while (place < winner->count && winner->candidates[place] != server)
        place++;
    return place;
}

static bool has_failed(uint64_t failed, uint32_t server)
{
    return server < 64 && (failed >> server & 1) != 0;
}

/* Draws without replacement, until the spread is reached or no server is left. */
static void draw(struct crumb_winner *winner, uint32_t servers, uint64_t failed,
                 struct crumb_random *random)
{
    if (servers < 64)
        failed &= (UINT64_C(1) << servers) - 1;
    uint32_t wanted = servers - (uint32_t)__builtin_popcountll(failed);
    wanted = CRUMB_MIN(wanted, CRUMB_MIN(winner->config.spread, CRUMB_MAX_SPREAD));
    while (winner->count < wanted) {
        uint32_t server = crumb_random_below(random, servers);
        if (!has_failed(failed, server) && place_of(winner, server) == winner->count) {
            winner->candidates[winner->count] = server;
            winner->streaks[winner->count++] = 0;
        }
    }
}

void crumb_winner_start(struct crumb_winner *winner, const struct crumb_winner_config *config,
                        uint32_t servers, uint64_t failed, struct crumb_random *random)
{
    *winner = (struct crumb_winner){.config = *config};
    draw(winner, servers, failed, random);
}

bool crumb_winner_settle(struct crumb_winner *winner, uint32_t server)
{
    if (winner->count < 2 || place_of(winner, server) == winner->count)
        return false;
    winner->candidates[0] = server;
    winner->count = 1;
    return true;
}

bool crumb_winner_note_reply(struct crumb_winner *winner, uint32_t server, bool hit)
{
    uint32_t place = place_of(winner, server);
    if (winner->count < 2 || place == winner->count)
        return false;
    /* The paper's sliding window is all hits exactly when the streak is as long. */
    winner->streaks[place] = hit ? (uint16_t)(winner->streaks[place] + 1) : 0;
    return winner->streaks[place] >= winner->config.window && crumb_winner_settle(winner, server);
}

bool crumb_winner_note_rate(struct crumb_winner *winner, uint32_t server, double bit_rate)
{
    return bit_rate >= winner->config.bit_rate && crumb_winner_settle(winner, server);
}

void crumb_winner_replace(struct crumb_winner *winner, uint32_t servers, uint64_t failed,
                          struct crumb_random *random)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < winner->count; i++) {
        if (winner->candidates[i] < servers && !has_failed(failed, winner->candidates[i])) {
            winner->candidates[kept] = winner->candidates[i];
            winner->streaks[kept++] = winner->streaks[i];
        }
    }
    if (kept == winner->count && kept > 0)
        return;
    winner->count = kept;
    draw(winner, servers, failed, random);
}
