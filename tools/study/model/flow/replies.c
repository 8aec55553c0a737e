#include "replies.h"
#include "tools/study/topology/topology.h"

#include <stdlib.h>

#define MOST_UTILISATION 0.99 /* of an origin, as for a link */
#define FEW_JOINERS 0.01

bool crumb_replies_open(struct crumb_replies *replies)
{
    size_t count = replies->places->count * replies->classes->count;
    replies->passages = calloc(count, sizeof(*replies->passages));
    replies->at = calloc(count, sizeof(*replies->at));
    replies->link_rates = calloc(replies->places->feed_count, sizeof(*replies->link_rates));
    return replies->passages != NULL && replies->at != NULL && replies->link_rates != NULL;
}

void crumb_replies_free(struct crumb_replies *replies)
{
    free(replies->passages);
    free(replies->at);
    free(replies->link_rates);
}

static void blend(const struct crumb_replies *replies, double *kept, double value)
{
    *kept += (replies->has_history ? replies->weight : 1) * (value - *kept);
}

void crumb_replies_note(struct crumb_replies *replies, uint32_t place,
                        const struct crumb_domain_model *domain,
                        const struct crumb_stream *arrivals)
{
    for (size_t i = 0; i < replies->classes->count; i++) {
        const struct crumb_fate *fate = &domain->fates[i];
        struct crumb_passage *passage = &replies->passages[place * replies->classes->count + i];
        blend(replies, &passage->forwarded, crumb_fate_forwarded(fate));
        blend(replies, &passage->aggregated, fate->aggregated);
        blend(replies, &passage->search_miss, fate->search.miss);
        passage->search_seconds = fate->search.seconds;
        passage->rate = arrivals[i].rate / domain->routers;
    }
}

void crumb_replies_end_pass(struct crumb_replies *replies, const struct crumb_load_on_link *loads,
                            const struct crumb_report *report)
{
    const struct crumb_scenario *scenario = replies->scenario;
    for (uint32_t i = 0; i < replies->places->feed_count; i++)
        blend(replies, &replies->link_rates[i], loads[i].rate);
    for (uint32_t i = 0; scenario->service_rate > 0 && i < replies->places->origins; i++) {
        double load = crumb_report_origin_share(report, i) * crumb_scenario_rate(scenario);
        double idle = 1 - fmin(load / scenario->service_rate, MOST_UTILISATION);
        blend(replies, &replies->origin_seconds[i], 1 / (scenario->service_rate * idle));
    }
    replies->has_history = true;
}

/* What a request that enters a place gets back. */
static struct crumb_reply reply_from(const struct crumb_replies *replies, uint32_t place,
                                     size_t class, bool links_only)
{
    if (place == CRUMB_TO_ORIGIN) {
        double seconds =
            links_only ? 0 : replies->origin_seconds[replies->classes->at[class].origin];
        return (struct crumb_reply){seconds, 2 * seconds * seconds, 1};
    }
    size_t index = place * replies->classes->count + class;
    const struct crumb_passage *passage = &replies->passages[index];
    struct crumb_reply fetch = crumb_reply_after_search(&replies->at[index], passage->search_miss,
                                                        links_only ? 0 : passage->search_seconds);
    const struct crumb_placement *placement =
        &replies->scenario->tiers[replies->places->at[place].tier].placement;
    bool defers = placement->kind == CRUMB_PLACE_DOWN && placement->no_store;
    double rest = crumb_reply_rest(&fetch), missed = passage->forwarded + passage->aggregated;
    return (struct crumb_reply){
        .seconds = passage->forwarded * fetch.seconds + passage->aggregated * rest,
        .squared = passage->forwarded * fetch.squared + passage->aggregated * rest * rest * 4 / 3,
        .from_hit = fmax(1 - missed, 0) + (defers ? missed * fetch.from_hit : 0),
    };
}

static struct crumb_reply reply_to(const struct crumb_replies *replies, uint32_t place,
                                   size_t class, bool links_only)
{
    struct crumb_reply sum = {0};
    struct crumb_feeds feeds =
        crumb_feeds_of(replies->places, place, replies->classes->at[class].origin);
    for (const struct crumb_feed *feed = feeds.at; feed < feeds.end; feed++) {
        double link = crumb_feed_seconds(replies->scenario, feed, replies->link_rates[feed->link]);
        struct crumb_reply above = reply_from(replies, feed->to, class, links_only);
        sum.seconds += feed->portion * (link + above.seconds);
        sum.squared += feed->portion * (link * link + 2 * link * above.seconds + above.squared);
        sum.from_hit += feed->portion * above.from_hit;
    }
    return sum;
}

static struct crumb_waiting estimate_waiting(const struct crumb_replies *replies, bool links_only)
{
    struct crumb_waiting waiting = {0};
    for (size_t i = 0; i < replies->places->count * replies->classes->count; i++) {
        const struct crumb_place *place = &replies->places->at[i / replies->classes->count];
        const struct crumb_passage *passage = &replies->passages[i];
        double seconds = crumb_reply_after_search(&replies->at[i], passage->search_miss,
                                                  links_only ? 0 : passage->search_seconds)
                             .seconds;
        double joiners = passage->rate * seconds;
        double requests = passage->rate * place->routers * place->domains *
                          replies->classes->at[i % replies->classes->count].names;
        waiting.share +=
            requests * passage->forwarded * joiners / (1 + passage->forwarded * joiners);
        if (joiners > FEW_JOINERS)
            waiting.longest_seconds = fmax(waiting.longest_seconds, seconds);
    }
    waiting.share /= crumb_scenario_rate(replies->scenario);
    return waiting;
}

struct crumb_waiting crumb_replies_update(struct crumb_replies *replies, bool links_only)
{
    /* The replies of any origin but the first may come only one link further in a round. */
    uint32_t rounds = replies->places->origins > 1 ? crumb_longest_path(replies->scenario) : 1;
    for (uint32_t round = 0; round < rounds; round++) {
        for (uint32_t place = replies->places->count; place-- > 0;) {
            for (size_t i = 0; i < replies->classes->count; i++)
                replies->at[place * replies->classes->count + i] =
                    reply_to(replies, place, i, links_only);
        }
    }
    return estimate_waiting(replies, links_only);
}
