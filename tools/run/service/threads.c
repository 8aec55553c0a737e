#include "threads.h"
#include <crumb/cli/clock.h>
#include <crumb/cli/machine.h>
#include <crumb/config/value.h>

#include <rte_lcore.h>
#include <rte_pause.h>

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

/* About what a sleep and a wake cost: a busy thread then never pays for one, and an idle one pays
 * at most double. */
#define SPIN_NS (30 * CRUMB_US)

struct thread {
    struct crumb_threads *all;
    pthread_t id;
    unsigned number; /* a worker's, or CRUMB_CONTROL_THREAD */
    uint64_t spin_ns;
    bool registered;
};

struct crumb_threads {
    struct crumb_router *router;
    bool stopping;
    sem_t started;
    struct crumb_job *job; /* for the control thread, or NULL */
    sem_t job_done;
    unsigned count;
    struct thread at[CRUMB_MAX_WORKERS + 1];
};

static unsigned control(struct crumb_threads *threads, uint64_t now_ns)
{
    struct crumb_job *job = __atomic_load_n(&threads->job, __ATOMIC_ACQUIRE);
    unsigned done = crumb_router_control(threads->router, now_ns);
    if (job != NULL && job->step(job, threads->router, now_ns)) {
        CRUMB_POKE(threads->job, NULL);
        sem_post(&threads->job_done);
    }
    return done;
}

static void loop(const struct thread *thread)
{
    struct crumb_router *router = thread->all->router;
    uint64_t busy_ns = crumb_now_ns();
    while (!CRUMB_PEEK(thread->all->stopping)) {
        uint64_t now_ns = crumb_now_ns();
        unsigned done = thread->number == CRUMB_CONTROL_THREAD
                            ? control(thread->all, now_ns)
                            : crumb_router_work(router, thread->number, now_ns);
        if (done > 0)
            busy_ns = now_ns;
        else if (now_ns - busy_ns >= CRUMB_PEEK(thread->spin_ns))
            crumb_router_wait(router, thread->number, now_ns, now_ns - busy_ns);
        else
            rte_pause();
    }
}

static void *run_thread(void *context)
{
    struct thread *thread = context;
    /* An lcore id gives the thread its own cache in every pool. */
    thread->registered = rte_thread_register() == 0;
    sem_post(&thread->all->started);
    if (thread->registered) {
        loop(thread);
        rte_thread_unregister();
    }
    return NULL;
}

/* Waking a sleeper costs a worker a system call, so one that polls must not do it for each miss. */
static bool polls(const struct crumb_config *config, unsigned number)
{
    bool searches = config->peer_count > 0 && config->search.kind != CRUMB_SEARCH_NONE;
    return config->idle == CRUMB_IDLE_POLL && (number != CRUMB_CONTROL_THREAD || searches);
}

static uint64_t spin_ns_of(const struct crumb_config *config, unsigned number)
{
    if (polls(config, number))
        return CRUMB_NEVER;
    /* On one core, spinning only keeps away the work that it waits for. */
    return crumb_machine_cores() > 1 ? SPIN_NS : 0;
}

unsigned crumb_threads_polling(const struct crumb_config *config)
{
    return config->workers * polls(config, 0) + polls(config, CRUMB_CONTROL_THREAD);
}

/* A pinned worker's one core. The control thread keeps off those if any other is left. */
static bool choose_cpus(const struct crumb_config *config, unsigned number, cpu_set_t *cpus)
{
    if (config->core_count == 0)
        return false;
    CPU_ZERO(cpus);
    if (number != CRUMB_CONTROL_THREAD) {
        CPU_SET(config->cores[number], cpus);
        return true;
    }
    sched_getaffinity(0, sizeof(*cpus), cpus);
    for (unsigned i = 0; i < config->core_count; i++)
        CPU_CLR(config->cores[i], cpus);
    return CPU_COUNT(cpus) > 0;
}

static bool start_thread(struct crumb_threads *threads, const struct crumb_config *config,
                         unsigned number, struct crumb_error *error)
{
    struct thread *thread = &threads->at[threads->count];
    *thread =
        (struct thread){.all = threads, .number = number, .spin_ns = spin_ns_of(config, number)};

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    cpu_set_t cpus;
    bool pinned = choose_cpus(config, number, &cpus);
    if (pinned)
        pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);
    int failure = pthread_create(&thread->id, &attributes, run_thread, thread);
    pthread_attr_destroy(&attributes);
    if (failure == EINVAL && pinned && number != CRUMB_CONTROL_THREAD)
        return crumb_fail(error, "core %u does not exist or is not ours to use; change cores",
                          config->cores[number]);
    if (failure != 0)
        return crumb_fail(error, "cannot start a thread: %s; lower workers, or raise ulimit",
                          strerror(failure));
    threads->count++;
    struct crumb_string name = crumb_sprintf("crumb-worker%u", number);
    pthread_setname_np(thread->id, number == CRUMB_CONTROL_THREAD ? "crumb-control" : name.text);
    while (sem_wait(&threads->started) != 0) /* a signal came between */
        continue;
    return thread->registered ||
           crumb_fail(error, "DPDK has no lcore left for a thread; name fewer after --");
}

struct crumb_threads *crumb_threads_start(struct crumb_router *router,
                                          const struct crumb_config *config,
                                          struct crumb_error *error)
{
    struct crumb_threads *threads = calloc(1, sizeof(*threads));
    if (threads == NULL) {
        crumb_fail(error, "no memory for threads");
        return NULL;
    }
    threads->router = router;
    sem_init(&threads->started, 0, 0);
    sem_init(&threads->job_done, 0, 0);
    bool good = true;
    for (unsigned worker = 0; good && worker < config->workers; worker++)
        good = start_thread(threads, config, worker, error);
    if (good && start_thread(threads, config, CRUMB_CONTROL_THREAD, error))
        return threads;
    crumb_threads_stop(threads);
    return NULL;
}

void crumb_threads_run(struct crumb_threads *threads, struct crumb_job *job)
{
    __atomic_store_n(&threads->job, job, __ATOMIC_RELEASE);
    crumb_router_wake(threads->router);
    while (sem_wait(&threads->job_done) != 0)
        continue;
}

void crumb_threads_follow(struct crumb_threads *threads, const struct crumb_config *config)
{
    for (unsigned i = 0; i < threads->count; i++)
        CRUMB_POKE(threads->at[i].spin_ns, spin_ns_of(config, threads->at[i].number));
}

void crumb_threads_stop(struct crumb_threads *threads)
{
    if (threads == NULL)
        return;
    CRUMB_POKE(threads->stopping, true);
    crumb_router_wake(threads->router);
    for (unsigned i = 0; i < threads->count; i++)
        pthread_join(threads->at[i].id, NULL);
    sem_destroy(&threads->started);
    sem_destroy(&threads->job_done);
    free(threads);
}
