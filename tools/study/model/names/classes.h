/* The names of a scenario, in classes that every router treats alike. */
#pragma once

#include "tools/study/scenario/scenario.h"

struct crumb_name_class {
    double names;
    double share;    /* of all requests, for each of its names */
    uint32_t pinned; /* a bit for each tier whose static policy keeps them */
    uint32_t origin;
};

struct crumb_classes {
    struct crumb_name_class *at;
    size_t count;
    size_t room;
};

/* Popularities within a class differ by about `spread` of themselves. The caller frees `at`, also
 * after a failure. */
bool crumb_classes_make(struct crumb_classes *classes, const struct crumb_scenario *scenario,
                        double spread, struct crumb_error *error);
