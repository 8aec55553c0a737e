#include "search.h"

#include <stdlib.h>

#define NEGLIGIBLE 1e-13

/* Adds terms outward from `count`, on the side where they fall. */
static double poisson_at_least(uint32_t count, double mean)
{
    if (mean <= 0)
        return 0;
    int sign;
    double term = exp(count * log(mean) - mean - lgamma_r(count + 1.0, &sign)), sum = 0;
    if (count > mean) {
        for (uint32_t n = count + 1; term > NEGLIGIBLE * sum; n++) {
            sum += term;
            term *= mean / n;
        }
        return sum;
    }
    for (uint32_t n = count; n > 0 && term > NEGLIGIBLE * sum; n--) {
        term *= n / mean;
        sum += term;
    }
    return 1 - sum;
}

/* The outcome of a jump, as the entry router would learn it. */
struct answer {
    double in_time;      /* the chance that it comes before the walk's time is up */
    double mean_seconds; /* until it comes or the time is up */
};

/* Walkers that are followed as one. Without a jump rate they move in step, and with one their jumps
 * make a single Poisson process. */
struct walkers {
    const struct crumb_tier *tier;
    double link_seconds;
    uint32_t walkers;
    uint32_t jumps; /* of them all */
};

static struct answer answer_to_jump(const struct walkers *walk, uint32_t jump)
{
    const struct crumb_search_config *search = &walk->tier->search;
    /* A jump that stays where it is crosses no link. The answer crosses one more. */
    double moves = search->revisit ? 1 - 1.0 / (walk->tier->routers - 1) : 1;
    uint32_t rounds_before = (jump - 1) / walk->walkers;
    double travel = (2 + rounds_before * moves) * walk->link_seconds;
    double jump_rate = search->jump_rate * walk->walkers;
    double jumping = jump_rate > 0 ? jump / jump_rate : 0;
    if (search->time_ns == CRUMB_UNLIMITED_TIME)
        return (struct answer){1, travel + jumping};
    double limit = (double)search->time_ns / CRUMB_SECOND;
    if (travel >= limit)
        return (struct answer){0, limit};
    if (search->jump_rate == 0)
        return (struct answer){1, travel};
    double mean_jumps = jump_rate * (limit - travel);
    double in_time = poisson_at_least(jump, mean_jumps);
    return (struct answer){in_time, travel * in_time + limit * (1 - in_time) +
                                        jumping * poisson_at_least(jump + 1, mean_jumps)};
}

/* The number of different peers asked so far. Only `fewest` to `most` have a chance. */
struct coverage {
    double *chance;
    uint32_t fewest;
    uint32_t most;
};

static void cover_one_jump(struct coverage *coverage, uint32_t peers, bool revisit)
{
    for (uint32_t asked = coverage->most + 1; asked-- > coverage->fewest;) {
        if (asked == peers)
            continue;
        double onward = coverage->chance[asked] * (revisit ? 1 - (double)asked / peers : 1);
        coverage->chance[asked + 1] += onward;
        coverage->chance[asked] -= onward;
    }
    if (coverage->most < peers && coverage->chance[coverage->most + 1] > NEGLIGIBLE)
        coverage->most++;
    while (coverage->chance[coverage->fewest] < NEGLIGIBLE)
        coverage->fewest++;
}

static struct walkers whole_search(const struct crumb_tier *tier, uint64_t link_delay_ns)
{
    const struct crumb_search_config *search = &tier->search;
    uint32_t walkers = CRUMB_MAX(search->walkers, 1);
    /* Jumps that take no time would never use up `time`: the router's own bound ends them. */
    uint64_t jumps = search->jump_rate > 0 ? search->hops : CRUMB_MIN(search->hops, CRUMB_MAX_HOPS);
    jumps = crumb_tier_searches(tier) ? jumps * walkers : 0;
    if (!search->revisit)
        jumps =
            CRUMB_MIN(jumps, CRUMB_MIN(tier->routers - 1, walkers > 1 ? CRUMB_MAX_HOPS : jumps));
    return (struct walkers){tier, (double)link_delay_ns / CRUMB_SECOND,
                            (uint32_t)CRUMB_MAX(CRUMB_MIN(walkers, jumps), 1),
                            (uint32_t)CRUMB_MIN(jumps, UINT32_MAX)};
}

/* A jump that stays sends nothing, and the one after the last is the notice that the walk has
 * ended. A walker goes on while it has time left, which links do not take from. */
static double messages_of_jump(const struct crumb_tier *tier, uint32_t jump, uint32_t jumps)
{
    const struct crumb_search_config *search = &tier->search;
    double sent = jumps > 0;
    if (search->revisit && jump > 1 && jump <= jumps)
        sent = 1 - 1.0 / (tier->routers - 1);
    if (search->jump_rate == 0 || search->time_ns == CRUMB_UNLIMITED_TIME)
        return sent;
    return sent * poisson_at_least(CRUMB_MIN(jump, jumps),
                                   search->jump_rate * (double)search->time_ns / CRUMB_SECOND);
}

/* Fills in one term for each router of the domain, but for `lost`. Returns the most peers asked. */
static uint32_t follow(const struct walkers *walk, struct crumb_search_term *terms, double *chances)
{
    const struct crumb_tier *tier = walk->tier;
    struct coverage coverage = {.chance = memset(chances, 0, tier->routers * sizeof(*chances))};
    memset(terms, 0, tier->routers * sizeof(*terms));
    chances[0] = 1;
    struct answer last = {1, 0};
    for (uint32_t done = 0;; done++) {
        struct answer next = done < walk->jumps ? answer_to_jump(walk, done + 1)
                                                : (struct answer){0, last.mean_seconds};
        double sent = messages_of_jump(tier, done + 1, walk->jumps);
        for (uint32_t asked = coverage.fewest; asked <= coverage.most; asked++) {
            terms[asked].chance += chances[asked] * (last.in_time - next.in_time);
            terms[asked].seconds += chances[asked] * (next.mean_seconds - last.mean_seconds);
            terms[asked].messages += chances[asked] * sent;
        }
        if (next.in_time < NEGLIGIBLE)
            return coverage.most;
        cover_one_jump(&coverage, tier->routers - 1, tier->search.revisit);
        last = next;
    }
}

/* No walker learns that another has found the content, so each sends what it would alone. */
static void count_messages(struct crumb_search_model *model, const struct walkers *walk,
                           struct crumb_search_term *terms, double *chances)
{
    for (uint32_t asked = 0; asked <= model->most_asked; asked++)
        model->terms[asked].messages = 0;
    for (uint32_t i = 0; i < walk->walkers; i++) {
        struct walkers alone = *walk;
        alone.walkers = 1;
        alone.jumps = walk->jumps / walk->walkers + (i < walk->jumps % walk->walkers);
        for (uint32_t asked = follow(&alone, terms, chances) + 1; asked-- > 0;) {
            model->terms[asked].messages += terms[asked].messages;
            model->terms[asked].lost += terms[asked].chance;
        }
    }
}

bool crumb_search_model_init(struct crumb_search_model *model, const struct crumb_tier *tier,
                             uint64_t link_delay_ns, struct crumb_error *error)
{
    struct walkers walk = whole_search(tier, link_delay_ns);
    *model = (struct crumb_search_model){.terms = calloc(tier->routers, sizeof(*model->terms)),
                                         .walkers = walk.walkers};
    struct crumb_search_term *terms = calloc(tier->routers, sizeof(*terms));
    double *chances = calloc(tier->routers, sizeof(*chances));
    bool has_memory = model->terms != NULL && terms != NULL && chances != NULL;
    if (has_memory) {
        model->most_asked = follow(&walk, model->terms, chances);
        count_messages(model, &walk, terms, chances);
        for (uint32_t asked = 0; asked <= model->most_asked; asked++)
            model->mean_asked += asked * model->terms[asked].chance;
    }
    free(terms);
    free(chances);
    return has_memory ||
           crumb_fail(error, "not enough memory for a domain of %u routers", tier->routers);
}

void crumb_search_model_free(struct crumb_search_model *model)
{
    free(model->terms);
    model->terms = NULL;
}

struct crumb_search_outcome crumb_search_model_at(const struct crumb_search_model *model,
                                                  double lacking)
{
    struct crumb_search_outcome outcome = {.links = model->walkers};
    double all_lack = 1;
    for (uint32_t asked = 0; asked <= model->most_asked && all_lack > NEGLIGIBLE; asked++) {
        outcome.miss += all_lack * model->terms[asked].chance;
        outcome.seconds += all_lack * model->terms[asked].seconds;
        outcome.messages += all_lack * model->terms[asked].messages;
        outcome.links -= all_lack * model->terms[asked].lost;
        all_lack *= lacking;
    }
    outcome.miss = fmin(outcome.miss, 1);
    outcome.links += outcome.miss;
    return outcome;
}
