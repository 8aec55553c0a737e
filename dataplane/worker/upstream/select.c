#include "select.h"

#include <crumb/forward/replicas.h>

/* An upstream that Nacks this many names in a row, which others have, may not be the winner. */
#define LOSING_NACKS 8
/* A trial doubles the traffic, so one that sees no window of hits ends after this many windows. */
#define TRIAL_WINDOWS 16

static unsigned lowest(unsigned set)
{
    return (unsigned)__builtin_ctz(set);
}

unsigned crumb_upstreams_from(const struct crumb_route *route, enum crumb_upstream_state state)
{
    unsigned set = 0;
    for (unsigned i = 0; route->replicas != NULL && i < route->via_count; i++)
        set |= (unsigned)(crumb_health_state(&route->replicas->health[i]) >= state) << i;
    return set;
}

static unsigned pick_random(struct crumb_random *random, unsigned among)
{
    for (unsigned skip = crumb_random_below(random, __builtin_popcount(among)); skip > 0; skip--)
        among &= among - 1;
    return lowest(among);
}

/* A file's metadata, versions and segments belong together: replicas may differ in versions. */
static struct crumb_bytes object_name(struct crumb_bytes name)
{
    struct crumb_bytes rest = name;
    struct crumb_tlv component;
    size_t size = 0;
    while (crumb_tlv_next(&rest, &component) && component.type != CRUMB_TLV_KEYWORD &&
           component.type != CRUMB_TLV_VERSION && component.type != CRUMB_TLV_SEGMENT)
        size = name.size - rest.size;
    return (struct crumb_bytes){name.at, size};
}

/* Rendezvous hashing, with no key: every router agrees, and a replica that leaves moves only its
 * own names. */
static unsigned pick_hashed(const struct crumb_route *route, unsigned among,
                            struct crumb_bytes name)
{
    name = object_name(name);
    uint64_t hash = XXH3_64bits(name.at, name.size);
    unsigned best = 0;
    uint64_t best_score = 0;
    for (; among != 0; among &= among - 1) {
        uint64_t score = crumb_mix(hash ^ crumb_face_hash(&route->via[lowest(among)]));
        if (score >= best_score) {
            best_score = score;
            best = lowest(among);
        }
    }
    return best;
}

static unsigned pick(struct crumb_worker *worker, const struct crumb_route *route, unsigned among,
                     struct crumb_bytes name)
{
    if (route->select.kind == CRUMB_SELECT_HASH)
        return pick_hashed(route, among, name);
    if (route->select.kind == CRUMB_SELECT_RANDOM || route->select.kind == CRUMB_SELECT_WINNER)
        return pick_random(&worker->random, among);
    return lowest(among);
}

unsigned crumb_select_among(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned among, struct crumb_bytes name)
{
    unsigned best = among & ~crumb_upstreams_from(route, CRUMB_UPSTREAM_SUSPECT);
    if (best == 0)
        best = among & ~crumb_upstreams_from(route, CRUMB_UPSTREAM_DOWN);
    return pick(worker, route, best != 0 ? best : among, name);
}

/* Returns the outcome in force, which is another worker's if that was first. */
static union crumb_outcome propose(struct crumb_replicas *replicas, union crumb_outcome seen,
                                   union crumb_outcome next)
{
    return __atomic_compare_exchange_n(&replicas->outcome.whole, &seen.whole, next.whole, false,
                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED)
               ? next
               : seen;
}

static void announce(struct crumb_replicas *replicas, const struct crumb_trial *trial)
{
    if (crumb_winner_is_decided(&trial->winner))
        propose(replicas, (union crumb_outcome){{trial->round, 0}},
                (union crumb_outcome){{trial->round, 1U << trial->winner.candidates[0]}});
}

/* The winner, or the candidates of the trial. Empty if all have failed. */
static unsigned contenders(struct crumb_worker *worker, const struct crumb_route *route,
                           unsigned failed)
{
    struct crumb_replicas *replicas = route->replicas;
    for (unsigned i = 0; i < route->via_count; i++)
        failed |= (unsigned)(CRUMB_PEEK(replicas->health[i].nacks) >= LOSING_NACKS) << i;
    union crumb_outcome outcome = {.whole = CRUMB_PEEK(replicas->outcome.whole)};
    if ((outcome.winner & failed) != 0)
        outcome = propose(replicas, outcome, (union crumb_outcome){{outcome.round + 1, 0}});
    if (outcome.winner != 0)
        return outcome.winner;

    struct crumb_trial *trial = &replicas->trials[worker->lcore.index];
    if (trial->round != outcome.round) {
        /* One seed, so that all workers draw the same candidates. */
        struct crumb_random random = {crumb_hash(&worker->plane->key, route->prefix) +
                                      outcome.round};
        struct crumb_winner_config config = {route->select.spread, route->select.window, 0};
        *trial = (struct crumb_trial){.round = outcome.round};
        crumb_winner_start(&trial->winner, &config, route->via_count, failed, &random);
    }
    crumb_winner_replace(&trial->winner, route->via_count, failed, &worker->random);
    announce(replicas, trial);
    unsigned set = 0;
    for (uint32_t i = 0; i < trial->winner.count; i++)
        set |= 1U << trial->winner.candidates[i];
    return set;
}

void crumb_select_note_data(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned via, const struct crumb_packet *data)
{
    if (route->select.kind != CRUMB_SELECT_WINNER)
        return;
    struct crumb_trial *trial = &route->replicas->trials[worker->lcore.index];
    /* Data with no mark is from a producer, which has the content, or a router that cannot say. */
    bool hit = data->envelope.hit_mark != CRUMB_MARK_MISS;
    uint32_t most_replies = TRIAL_WINDOWS * route->select.window * trial->winner.count;
    if (crumb_winner_note_reply(&trial->winner, via, hit) ||
        (++trial->replies >= most_replies && crumb_winner_settle(&trial->winner, via)))
        announce(route->replicas, trial);
}

/* One of `down` that is due for a probe, or none. */
static unsigned claim_probe(struct crumb_worker *worker, const struct crumb_route *route,
                            unsigned down)
{
    for (; down != 0; down &= down - 1) {
        if (crumb_health_claim_probe(&route->replicas->health[lowest(down)],
                                     worker->lcore.now_ns)) {
            crumb_worker_count(worker, CRUMB_STAT_PROBES);
            return 1U << lowest(down);
        }
    }
    return 0;
}

struct crumb_choice crumb_select_first(struct crumb_worker *worker,
                                       const struct crumb_next_hops *hops,
                                       const struct crumb_packet *interest)
{
    const struct crumb_route *route = hops->route;
    unsigned doubted = crumb_upstreams_from(route, CRUMB_UPSTREAM_SUSPECT);
    unsigned down = doubted != 0 ? crumb_upstreams_from(route, CRUMB_UPSTREAM_DOWN) : 0;
    unsigned alive = hops->allowed & ~down;
    unsigned chosen = route->select.kind == CRUMB_SELECT_WINNER
                          ? contenders(worker, route, down) & hops->allowed
                          : 0;
    if (chosen == 0)
        chosen = 1U << pick(worker, route, alive != 0 ? alive : hops->allowed, interest->name);
    /* An Interest with parameters may have an effect, so it goes to one upstream, and is no probe.
     */
    if (interest->interest.has_parameters)
        return (struct crumb_choice){.via = lowest(chosen)};
    /* A late answer to one with a hint cannot be traced to its route, so a probe means a wait. */
    unsigned probe = claim_probe(worker, route, hops->allowed & down);
    if (interest->interest.hint.size > 0)
        return (struct crumb_choice){.via = lowest(probe != 0 ? probe : chosen)};

    unsigned trusted = hops->allowed & ~doubted;
    if ((chosen & trusted) == 0 && trusted != 0)
        chosen |= 1U << pick(worker, route, trusted, interest->name);
    return (struct crumb_choice){lowest(chosen), (chosen | probe) & ~(1U << lowest(chosen))};
}
