/* The Data that links carry, and the time that they take. A link with a bandwidth is an M/D/1
 * queue.
 */
#pragma once

#include "places.h"
#include "tools/study/scenario/report.h"

/* Of the links of one feed. A table of these is indexed by crumb_feed.link. */
struct crumb_load_on_link {
    double rate;  /* Data a second on each */
    double share; /* Data on all of them, for each user request */
};

/* From sending a request over a link of the feed to having all its Data, if that is ready. */
double crumb_feed_seconds(const struct crumb_scenario *scenario, const struct crumb_feed *feed,
                          double rate);

/* Adds the time on links to the report, and fills in its busiest and fullest links. */
void crumb_loads_report(const struct crumb_scenario *scenario, const struct crumb_places *places,
                        const struct crumb_load_on_link *loads, struct crumb_report *report);
