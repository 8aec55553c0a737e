/* Runs a router on the real clock: a thread for each worker, and one for the control step. */
#pragma once

#include <crumb/router.h>

struct crumb_threads;

struct crumb_threads *crumb_threads_start(struct crumb_router *router,
                                          const struct crumb_config *config,
                                          struct crumb_error *error);
/* Returns once all have ended. */
void crumb_threads_stop(struct crumb_threads *threads);

/* How many threads never sleep, and so need a core each. */
unsigned crumb_threads_polling(const struct crumb_config *config);
