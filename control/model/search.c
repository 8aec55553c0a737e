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

static struct answer answer_to_jump(const struct crumb_tier *tier, double link_seconds,
                                    uint32_t jump)
{
    const struct crumb_search_config *search = &tier->search;
    /* A jump that stays where it is crosses no link. The answer crosses one more. */
    double moves = search->revisit ? 1 - 1.0 / (tier->routers - 1) : 1;
    double travel = (2 + (jump - 1) * moves) * link_seconds;
    double jumping = search->jump_rate > 0 ? jump / search->jump_rate : 0;
    if (search->time_ns == CRUMB_UNLIMITED_TIME)
        return (struct answer){1, travel + jumping};
    double limit = (double)search->time_ns / CRUMB_SECOND;
    if (travel >= limit)
        return (struct answer){0, limit};
    if (search->jump_rate == 0)
        return (struct answer){1, travel};
    double mean_jumps = search->jump_rate * (limit - travel);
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

static uint32_t most_jumps(const struct crumb_tier *tier)
{
    const struct crumb_search_config *search = &tier->search;
    if (!crumb_tier_searches(tier))
        return 0;
    if (!search->revisit)
        return CRUMB_MIN(search->hops, tier->routers - 1);
    /* Jumps that take no time would never use up `time`: the router's own bound ends them. */
    return search->jump_rate > 0 ? search->hops : CRUMB_MIN(search->hops, CRUMB_MAX_HOPS);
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

static void follow_walk(struct crumb_search_model *model, const struct crumb_tier *tier,
                        double link_seconds, struct coverage *coverage)
{
    uint32_t jumps = most_jumps(tier);
    struct answer last = {1, 0};
    for (uint32_t done = 0;; done++) {
        struct answer next = done < jumps ? answer_to_jump(tier, link_seconds, done + 1)
                                          : (struct answer){0, last.mean_seconds};
        double sent = messages_of_jump(tier, done + 1, jumps);
        for (uint32_t asked = coverage->fewest; asked <= coverage->most; asked++) {
            double chance = coverage->chance[asked];
            model->terms[asked].chance += chance * (last.in_time - next.in_time);
            model->terms[asked].seconds += chance * (next.mean_seconds - last.mean_seconds);
            model->terms[asked].messages += chance * sent;
        }
        if (next.in_time < NEGLIGIBLE)
            return;
        cover_one_jump(coverage, tier->routers - 1, tier->search.revisit);
        last = next;
    }
}

bool crumb_search_model_init(struct crumb_search_model *model, const struct crumb_tier *tier,
                             uint64_t link_delay_ns, struct crumb_error *error)
{
    *model = (struct crumb_search_model){.terms = calloc(tier->routers, sizeof(*model->terms))};
    struct coverage coverage = {.chance = calloc(tier->routers, sizeof(double))};
    if (model->terms == NULL || coverage.chance == NULL) {
        free(coverage.chance);
        return crumb_fail(error, "not enough memory for a domain of %u routers", tier->routers);
    }
    coverage.chance[0] = 1;
    follow_walk(model, tier, (double)link_delay_ns / CRUMB_SECOND, &coverage);
    free(coverage.chance);
    model->most_asked = coverage.most;
    for (uint32_t asked = 0; asked <= model->most_asked; asked++)
        model->mean_asked += asked * model->terms[asked].chance;
    return true;
}

void crumb_search_model_free(struct crumb_search_model *model)
{
    free(model->terms);
    model->terms = NULL;
}

struct crumb_search_outcome crumb_search_model_at(const struct crumb_search_model *model,
                                                  double lacking)
{
    struct crumb_search_outcome outcome = {0};
    double all_lack = 1;
    for (uint32_t asked = 0; asked <= model->most_asked && all_lack > NEGLIGIBLE; asked++) {
        outcome.miss += all_lack * model->terms[asked].chance;
        outcome.seconds += all_lack * model->terms[asked].seconds;
        outcome.messages += all_lack * model->terms[asked].messages;
        all_lack *= lacking;
    }
    outcome.miss = fmin(outcome.miss, 1);
    return outcome;
}
