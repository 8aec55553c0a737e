/* How the replies from above change the fate of a name at a router: later requests wait for the one
 * that is under way, and under `placement: down` only some replies are kept. */
#pragma once

#include "search.h"
#include "tools/study/model/time/recovery.h"

/* The requests for one name that enter or leave a domain. */
struct crumb_stream {
    double rate;
    /* The rate of pairs of requests at each lag, less that of a Poisson stream. Independent streams
     * merge by adding these, and a share s of a stream has s^2 of them. */
    double pairs[CRUMB_LAGS];
};

/* What a request gets back. */
struct crumb_reply {
    double seconds, squared; /* the mean of its wait, and of the square of that */
    double from_hit;         /* the chance that the Data is marked as a hit */
};

/* What becomes of one name. Chances are of the requests that enter. */
struct crumb_fate {
    double rho;
    double stored; /* the share of the time that a router holds it */
    double local_hit;
    double aggregated;
    struct crumb_search_outcome search; /* after a miss that is not aggregated */
    struct crumb_reply fetch;           /* for such a miss; no time unless waiting is counted */
    double offered;                     /* the chance that its Data is offered to the store */
};

static inline double crumb_fate_forwarded(const struct crumb_fate *fate)
{
    return fmax(1 - fate->local_hit - fate->aggregated, 0);
}

/* What a miss gets back, if it first searches and only then goes up for `above`. */
struct crumb_reply crumb_reply_after_search(const struct crumb_reply *above, double search_miss,
                                            double search_seconds);

/* The mean wait of a request that joins at a random moment, which is likelier in a long fetch. */
static inline double crumb_reply_rest(const struct crumb_reply *fetch)
{
    return fetch->seconds > 0 ? fetch->squared / (2 * fetch->seconds) : 0;
}

/* One router's view of a name. */
struct crumb_outlook {
    const struct crumb_stream *stream; /* that enters its domain */
    double rate;                       /* of its own requests */
    const struct crumb_lags *lags;     /* NULL takes the stream for a Poisson one */
    /* Content lasts as long after its Data comes, however late that is. Otherwise it lasts as long
     * after the requests for it. */
    bool ages_from_data;
};

/* Takes a fate whose `fetch` and `offered` are set, but whose hits are those of a store that is
 * offered all Data at once, and corrects them. `after_miss` is that store's, and is not read if
 * there are no lags or content ages from its Data. */
void crumb_fate_wait(struct crumb_fate *fate, const struct crumb_outlook *outlook,
                     const double *after_miss);
/* Makes `after_miss` the chance, over its long-run value, that a later request is forwarded too. */
void crumb_fate_shape(const struct crumb_fate *fate, const struct crumb_outlook *outlook,
                      double *after_miss);
