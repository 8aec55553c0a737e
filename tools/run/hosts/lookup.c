#include "lookup.h"

#include <crumb/cli/clock.h>

#include <pthread.h>
#include <stdlib.h>

#define STACK_BYTES ((size_t)1 << 20)

struct crumb_lookup {
    pthread_t thread;
    bool half_released; /* by the thread or by its starter; the second frees it */
    struct crumb_address name;
    struct crumb_answer answer;
};

static void release(struct crumb_lookup *lookup)
{
    if (__atomic_exchange_n(&lookup->half_released, true, __ATOMIC_ACQ_REL))
        free(lookup);
}

static void *look_up(void *context)
{
    struct crumb_lookup *lookup = context;
    struct crumb_answer *answer = &lookup->answer;
    answer->count = crumb_address_resolve(&lookup->name, answer->ips, CRUMB_LENGTH(answer->ips),
                                          &answer->error);
    /* That is how a filtering name server says no. */
    if (answer->count > 0 && crumb_ip_is_any(&answer->ips[0])) {
        answer->count = 0;
        crumb_fail(&answer->error, "its address is %s", crumb_ip_format(&answer->ips[0]).text);
    }
    release(lookup);
    return NULL;
}

struct crumb_lookup *crumb_lookup_start(const struct crumb_address *name, struct crumb_error *error)
{
    struct crumb_lookup *lookup = calloc(1, sizeof(*lookup));
    if (lookup == NULL) {
        crumb_fail(error, "no memory for a look-up");
        return NULL;
    }
    lookup->name = *name;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int failure = pthread_create(&lookup->thread, &attributes, look_up, lookup);
    pthread_attr_destroy(&attributes);
    if (failure == 0)
        return lookup;
    crumb_fail(error, "cannot start a thread for a look-up: %s", strerror(failure));
    free(lookup);
    return NULL;
}

bool crumb_lookup_finish(struct crumb_lookup *lookup, uint64_t deadline_ns,
                         struct crumb_answer *answer)
{
    /* The join goes by the time of day. */
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    uint64_t now_ns = crumb_now_ns();
    uint64_t end_ns = (uint64_t)until.tv_nsec + deadline_ns - CRUMB_MIN(deadline_ns, now_ns);
    until.tv_sec += (time_t)(end_ns / CRUMB_SECOND);
    until.tv_nsec = (long)(end_ns % CRUMB_SECOND);
    if (pthread_timedjoin_np(lookup->thread, NULL, &until) != 0)
        return false;
    *answer = lookup->answer;
    release(lookup);
    return true;
}

void crumb_lookup_abandon(struct crumb_lookup *lookup)
{
    if (lookup == NULL)
        return;
    pthread_detach(lookup->thread);
    release(lookup);
}
