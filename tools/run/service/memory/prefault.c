#include "prefault.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

/* A table asks for memory when an eighth of it is still free. */
#define PAUSE_NS (10 * CRUMB_MS)

struct crumb_prefault {
    struct crumb_router *router;
    pthread_t thread;
    bool stopping;
};

static void *run(void *context)
{
    struct crumb_prefault *prefault = context;
    while (!CRUMB_PEEK(prefault->stopping)) {
        crumb_router_prefault(prefault->router);
        nanosleep(&(struct timespec){.tv_nsec = PAUSE_NS}, NULL);
    }
    return NULL;
}

struct crumb_prefault *crumb_prefault_start(struct crumb_router *router, struct crumb_error *error)
{
    struct crumb_prefault *prefault = calloc(1, sizeof(*prefault));
    if (prefault == NULL) {
        crumb_fail(error, "no memory for threads");
        return NULL;
    }
    prefault->router = router;
    crumb_router_prefault(router);
    const int failure = pthread_create(&prefault->thread, NULL, run, prefault);
    if (failure != 0) {
        crumb_fail(error, "cannot start a thread: %s; raise ulimit", strerror(failure));
        free(prefault);
        return NULL;
    }
    pthread_setname_np(prefault->thread, "crumb-prefault");
    return prefault;
}

void crumb_prefault_stop(struct crumb_prefault *prefault)
{
    if (prefault == NULL)
        return;
    CRUMB_POKE(prefault->stopping, true);
    pthread_join(prefault->thread, NULL);
    free(prefault);
}
