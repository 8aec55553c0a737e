/* What a domain search finds and how long it takes, when each peer lacks the content independently.
 * Every kind of walk comes down to how many different peers it gets to ask, which does not depend
 * on the name, so both answers are polynomials in the chance that one peer lacks the content. */
#pragma once

#include "tools/study/scenario/scenario.h"

struct crumb_search_term {
    double chance;   /* that a walk which finds nothing asks exactly this many peers */
    double seconds;  /* that it spends having asked exactly this many */
    double messages; /* that it sends having asked exactly this many */
    double lost;     /* walkers that end so, were they to find nothing */
};

struct crumb_search_model {
    struct crumb_search_term *terms; /* by number of peers, up to `most_asked` */
    uint32_t most_asked;
    uint32_t walkers;
    double mean_asked;
};

struct crumb_search_outcome {
    double miss;
    double seconds;
    double messages;
    double links; /* that Data crosses: from each peer that answers, or else from above */
};

/* The caller frees `model`, also after a failure. */
bool crumb_search_model_init(struct crumb_search_model *model, const struct crumb_tier *tier,
                             uint64_t link_delay_ns, struct crumb_error *error);
void crumb_search_model_free(struct crumb_search_model *model);

struct crumb_search_outcome crumb_search_model_at(const struct crumb_search_model *model,
                                                  double lacking);
