/* Finds what a design would cost: by formulas where they hold, and otherwise by simulation. */
#pragma once

#include "design.h"
#include "tools/study/plan/result.h"

/* What a design costs, and more, while its origin is overloaded. */
#define CRUMB_OVERLOAD_SECONDS 1e9

struct crumb_judge {
    struct crumb_brief brief;
    void (*progress)(void *context);
    void *context;
    struct crumb_plan *plan; /* holds what was last tried */
    struct crumb_error *error;
    bool failed;
    bool exact;        /* otherwise the quick estimate will do, unless there is a trace */
    bool beyond_model; /* the model has refused a design, so exact answers are simulated */
};

/* The share of misses, or the mean time. After a failure every design costs the same, so that a
 * search runs out by itself. */
double crumb_judge_try(struct crumb_judge *judge, const struct crumb_design *design);
/* Fills only the plan's scenario and prediction, by the quick estimate. */
void crumb_judge_estimate(struct crumb_judge *judge, const struct crumb_design *design);

/* The cost that the target allows. 0 if it has no figure. */
double crumb_judge_target(const struct crumb_judge *judge);
