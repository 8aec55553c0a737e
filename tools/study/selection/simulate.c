/* Runs of the selection scenario. What a user decides is left to crumb/winner.h. */
#include "selection.h"

#include <crumb/forward/winner.h>
#include <crumb/study/workload/zipf.h>

#include <stdlib.h>

#define MOST_HISTORY 64

struct user {
    struct crumb_winner winner;
    uint32_t name;
    /* For each of the winner's candidates, a bit for each reply: 1 for a hit, and the latest
     * lowest. */
    uint64_t histories[CRUMB_MAX_SPREAD];
};

struct server {
    uint32_t users;  /* that still have it as a candidate, as of count_users */
    uint32_t *names; /* most recently used first, with room for one from each of its first users */
    uint32_t name_count;
};

struct field {
    const struct crumb_selection *selection;
    struct crumb_random random;
    struct crumb_random later_random; /* for the requests after all have decided */
    unsigned history_length;
    struct crumb_zipf zipf;
    struct user *users;
    struct server *servers;
    uint32_t *names; /* shared out among the servers */
    uint32_t undecided;
};

static void count_users(struct field *field)
{
    for (uint32_t i = 0; i < field->selection->servers; i++)
        field->servers[i].users = 0;
    for (uint32_t i = 0; i < field->selection->users; i++) {
        const struct crumb_winner *winner = &field->users[i].winner;
        for (uint32_t j = 0; j < winner->count; j++)
            field->servers[winner->candidates[j]].users++;
    }
}

static void start_run(struct field *field, struct crumb_selection_case setting)
{
    const struct crumb_selection *selection = field->selection;
    uint32_t least_spread = (uint32_t)setting.spread;
    uint32_t wider_users = (uint32_t)lround((setting.spread - least_spread) * selection->users);
    field->undecided = 0;
    for (uint32_t i = 0; i < selection->users; i++) {
        struct user *user = &field->users[i];
        struct crumb_winner_config config = {least_spread + (i < wider_users), setting.window, 1};
        user->name = crumb_zipf_draw(&field->zipf, &field->random);
        memset(user->histories, 0, config.spread * sizeof(*user->histories));
        crumb_winner_start(&user->winner, &config, selection->servers, 0, &field->random);
        field->undecided += !crumb_winner_is_decided(&user->winner);
    }
    count_users(field);
    uint32_t *names = field->names;
    for (uint32_t i = 0; i < selection->servers; i++) {
        field->servers[i].names = names;
        field->servers[i].name_count = 0;
        names += field->servers[i].users;
    }
}

/* One request to an LRU cache of `capacity` names. Returns whether it was a hit. */
static bool request(struct server *server, uint32_t name, uint32_t capacity)
{
    uint32_t moved = name;
    for (uint32_t i = 0; i < server->name_count; i++) {
        uint32_t here = server->names[i];
        server->names[i] = moved;
        if (here == name)
            return true;
        moved = here;
    }
    if (server->name_count < capacity)
        server->names[server->name_count++] = moved;
    return false;
}

static void ask_candidates(struct field *field, struct user *user)
{
    uint32_t count = user->winner.count;
    uint32_t asked[CRUMB_MAX_SPREAD]; /* a decision changes the candidates */
    memcpy(asked, user->winner.candidates, sizeof(asked));
    for (uint32_t i = 0; i < count; i++) {
        bool hit = request(&field->servers[asked[i]], user->name, field->selection->capacity);
        if (!crumb_winner_is_decided(&user->winner) || count == 1)
            user->histories[i] = user->histories[i] << 1 | hit;
        if (crumb_winner_note_reply(&user->winner, asked[i], hit)) {
            field->undecided--;
            user->histories[0] = user->histories[i];
        }
    }
}

/* Equal Poisson processes, merged, are a sequence of requests from uniformly random users. Returns
 * the part of the step that passed before all had decided. */
static double step_hit_rate(struct field *field)
{
    uint32_t users = field->selection->users, deciding = 0;
    for (uint32_t i = 0; i < users; i++) {
        deciding += field->undecided > 0;
        struct crumb_random *random = field->undecided > 0 ? &field->random : &field->later_random;
        ask_candidates(field, &field->users[crumb_random_below(random, users)]);
    }
    return (double)deciding / users;
}

static void find_hit_rates(const struct field *field, double rates[CRUMB_QUANTILES])
{
    static const double shares[CRUMB_QUANTILES] = {
        [CRUMB_P1] = 0.01, [CRUMB_P5] = 0.05, [CRUMB_MEDIAN] = 0.5};
    const uint64_t recent = UINT64_MAX >> (MOST_HISTORY - field->history_length);
    uint32_t users[MOST_HISTORY + 1] = {0}; /* by their hits */
    for (const struct user *user = field->users; user < field->users + field->selection->users;
         user++) {
        int hits = 0;
        for (uint32_t i = 0; i < user->winner.count; i++)
            hits = CRUMB_MAX(hits, __builtin_popcountll(user->histories[i] & recent));
        users[hits]++;
    }
    for (unsigned quantile = 0, hits = 0, below = users[0]; quantile < CRUMB_QUANTILES;
         quantile++) {
        while (below == 0 || below < shares[quantile] * field->selection->users)
            below += users[++hits];
        rates[quantile] = (double)hits / field->history_length;
    }
}

/* A server shares its capacity evenly, and a stream needs 1. */
static double bit_rate_at(const struct field *field, uint32_t server)
{
    return fmin(1, (double)field->selection->capacity / field->servers[server].users);
}

static double step_bit_rate(struct field *field)
{
    for (uint32_t i = 0; i < field->selection->users; i++) {
        struct crumb_winner *winner = &field->users[i].winner;
        for (uint32_t j = 0; j < winner->count; j++) {
            uint32_t server = winner->candidates[j];
            field->undecided -= crumb_winner_note_rate(winner, server, bit_rate_at(field, server));
        }
    }
    count_users(field);
    return 1;
}

/* Leaves in each server's `name_count` the number of names that its users want, or enough of them
 * to show that it is overbooked. */
static void count_wanted_names(struct field *field)
{
    const struct crumb_selection *selection = field->selection;
    for (uint32_t i = 0; i < selection->servers; i++)
        field->servers[i].name_count = 0;
    for (uint32_t i = 0; i < selection->users; i++) {
        const struct user *user = &field->users[i];
        for (uint32_t j = 0; j < user->winner.count; j++)
            request(&field->servers[user->winner.candidates[j]], user->name,
                    selection->capacity + 1);
    }
}

static bool is_overbooked(const struct field *field, uint32_t index)
{
    const struct server *server = &field->servers[index];
    bool by_names = field->selection->goal == CRUMB_GOAL_HIT_RATE;
    return (by_names ? server->name_count : server->users) > field->selection->capacity;
}

/* Adds the run's end to the sums in `result`. */
static void judge(struct field *field, double steps, struct crumb_selection_result *result)
{
    bool failed = false;
    double worst_bit_rate = 1;
    count_wanted_names(field);
    for (uint32_t i = 0; i < field->selection->users; i++) {
        const struct crumb_winner *winner = &field->users[i].winner;
        uint32_t overbooked = 0;
        double bit_rate = 0;
        for (uint32_t j = 0; j < winner->count; j++) {
            overbooked += is_overbooked(field, winner->candidates[j]);
            bit_rate = fmax(bit_rate, bit_rate_at(field, winner->candidates[j]));
        }
        failed |= overbooked > 0;
        result->overbooked_users += overbooked == winner->count;
        worst_bit_rate = fmin(worst_bit_rate, bit_rate);
    }
    result->worst_bit_rate += worst_bit_rate;
    result->failed_runs += failed;
    result->unfinished_runs += field->undecided > 0;
    if (!failed && field->undecided == 0) {
        result->optimal_runs++;
        result->convergence_steps += steps;
    }
}

/* Once all have decided, hit rates stay as they are from when every user has filled its history. */
static void run(struct field *field, struct crumb_selection_case setting,
                struct crumb_selection_result *result)
{
    bool by_hits = field->selection->goal == CRUMB_GOAL_HIT_RATE;
    unsigned length = field->history_length;
    unsigned later_steps = by_hits ? length + (unsigned)(5 * sqrt(length)) + 8 : 0;
    double steps = 0, rates[CRUMB_QUANTILES] = {0};
    start_run(field, setting);
    for (uint32_t step = 0; step < field->selection->steps; step++) {
        if (field->undecided > 0)
            result->steps = CRUMB_MAX(result->steps, step + 1);
        if (field->undecided > 0 || later_steps > 0) {
            later_steps -= field->undecided == 0;
            steps += by_hits ? step_hit_rate(field) : step_bit_rate(field);
            if (by_hits)
                find_hit_rates(field, rates);
        }
        result->undecided[step] += field->undecided;
        result->minmax_hit_rate[step] += rates[CRUMB_WORST];
    }
    for (unsigned i = 0; i < CRUMB_QUANTILES; i++)
        result->hit_rates[i] += rates[i];
    judge(field, steps, result);
}

static void take_means(const struct crumb_selection *selection,
                       struct crumb_selection_result *result)
{
    double users = (double)selection->users * selection->runs;
    result->convergence_steps /= CRUMB_MAX(result->optimal_runs, 1);
    result->overbooked_users /= users;
    result->worst_bit_rate /= selection->runs;
    for (uint32_t step = 0; step < result->steps; step++)
        result->undecided[step] /= users;
    for (uint32_t step = 0; step < selection->steps; step++)
        result->minmax_hit_rate[step] /= selection->runs;
    for (unsigned i = 0; i < CRUMB_QUANTILES; i++)
        result->hit_rates[i] /= selection->runs;
}

bool crumb_selection_simulate(const struct crumb_selection *selection,
                              struct crumb_selection_case setting,
                              struct crumb_selection_result *result, struct crumb_error *error)
{
    struct field field = {.selection = selection,
                          .random = {crumb_mix(selection->seed)},
                          .later_random = {crumb_mix(~selection->seed)},
                          .history_length = CRUMB_MIN(setting.window, MOST_HISTORY)};
    if (!crumb_zipf_init(&field.zipf, selection->names, setting.zipf, error))
        return false;
    field.users = calloc(selection->users, sizeof(*field.users));
    field.servers = calloc(selection->servers, sizeof(*field.servers));
    field.names = calloc(selection->users * (size_t)ceil(setting.spread), sizeof(*field.names));
    bool good = field.users != NULL && field.servers != NULL && field.names != NULL;
    memset(result, 0, sizeof(*result));
    for (uint32_t i = 0; good && i < selection->runs; i++)
        run(&field, setting, result);
    take_means(selection, result);
    free(field.users);
    free(field.servers);
    free(field.names);
    crumb_zipf_free(&field.zipf);
    return good || crumb_fail(error, "no memory for %u users; use fewer", selection->users);
}
