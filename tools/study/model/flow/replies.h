/* What comes back to the requests that leave each place: how soon, and whether from a hit. Stores
 * depend on this where requests wait for one another, or under `placement: down`. It depends in
 * turn on the stores further up, so it is worked out from the origins down, between passes upward.
 */
#pragma once

#include "loads.h"
#include "tools/study/model/domain/domain.h"

/* What a place did with the requests for a class of names. The first two are shares of them. */
struct crumb_passage {
    double forwarded, aggregated;
    double search_miss, search_seconds;
    double rate; /* a second, at one router */
};

struct crumb_replies {
    const struct crumb_scenario *scenario;
    const struct crumb_places *places;
    const struct crumb_classes *classes;
    /* How much a new pass counts against the earlier ones. Below 1, it damps their swings. */
    double weight;
    bool has_history;
    struct crumb_passage *passages; /* by place and then class, and so is the next */
    struct crumb_reply *at;
    double *link_rates;
    double origin_seconds[CRUMB_MAX_ORIGINS];
};

/* Takes `replies` with its first four members. The caller frees it, also after a failure. */
bool crumb_replies_open(struct crumb_replies *replies);
void crumb_replies_free(struct crumb_replies *replies);

/* Notes a domain that has just been solved. */
void crumb_replies_note(struct crumb_replies *replies, uint32_t place,
                        const struct crumb_domain_model *domain,
                        const struct crumb_stream *arrivals);
/* Ends a pass, which came to these loads and this report. */
void crumb_replies_end_pass(struct crumb_replies *replies, const struct crumb_load_on_link *loads,
                            const struct crumb_report *report);

/* Roughly what the present replies would lead to, were it not yet counted. */
struct crumb_waiting {
    double share;           /* of all requests, that would wait for another */
    double longest_seconds; /* of the waits that matter */
};

/* Works out every reply. With `links_only`, searches and origins take no time. */
struct crumb_waiting crumb_replies_update(struct crumb_replies *replies, bool links_only);
