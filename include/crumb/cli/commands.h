/* The commands of `crumb`. X(name, summary) stands for crumb_<name>_main, in a file of its own. */
#pragma once

#include <crumb/base/error.h>

// clang-format off
#define CRUMB_COMMANDS(X) \
    X(run, "Run a router") \
    X(publish, "Serve a folder or a web server's files under a name") \
    X(get, "Fetch a file or a folder by its name") \
    X(gateway, "Serve named files to HTTP clients") \
    X(purge, "Remove a prefix from routers' stores") \
    X(demo, "Measure a small network of real routers beside the prediction") \
    X(model, "Predict a scenario by formulas") \
    X(sim, "Measure a scenario by event simulation") \
    X(lab, "Measure a scenario on real routers, on a virtual clock") \
    X(curve, "Give a trace's hit rate at every store size") \
    X(bench, "Measure speed beside a baseline") \
    X(plan, "Find the settings and store sizes that reach a target") \
    X(stats, "Show a running router's figures") \
    /* in the order of --help */
// clang-format on

/* argv[0] is the command's name. After false, main prints `error` and exits with its code. */
#define CRUMB_DECLARE_COMMAND(name, summary)                                                       \
    bool crumb_##name##_main(int argc, char **argv, struct crumb_error *error);
CRUMB_COMMANDS(CRUMB_DECLARE_COMMAND)
