/* Runs a router on the real clock: a thread for each worker, and one for the control step. */
#pragma once

#include <crumb/router/router.h>

struct crumb_threads;

struct crumb_threads *crumb_threads_start(struct crumb_router *router,
                                          const struct crumb_config *config,
                                          struct crumb_error *error);

/* Work for the control thread, which calls `step` after each of its own until that returns true. */
struct crumb_job {
    bool (*step)(struct crumb_job *job, struct crumb_router *router, uint64_t now_ns);
};

/* Returns once the job is done. One thread may call. */
void crumb_threads_run(struct crumb_threads *threads, struct crumb_job *job);
/* Makes the threads sleep or poll as `config` says. */
void crumb_threads_follow(struct crumb_threads *threads, const struct crumb_config *config);

/* Returns once all have ended. */
void crumb_threads_stop(struct crumb_threads *threads);

/* How many threads never sleep, and so need a core each. */
unsigned crumb_threads_polling(const struct crumb_config *config);
