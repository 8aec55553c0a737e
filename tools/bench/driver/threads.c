/* Several drivers at once, each on a core of its own. */
#include "driver.h"

#include <crumb/cli/clock.h>

#include <pthread.h>
#include <stdlib.h>

struct thread {
    pthread_t id;
    struct crumb_driver *driver;
    uint64_t time_ns;
    pthread_barrier_t *start;
    int cpu;
    bool is_control; /* it runs the control step of the driver's router */
    double rate;
};

static void *run_thread(void *context)
{
    struct thread *thread = context;
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(thread->cpu, &cpus);
    pthread_setaffinity_np(pthread_self(), sizeof(cpus), &cpus);
    rte_thread_register();
    pthread_barrier_wait(thread->start);
    if (thread->is_control) {
        for (uint64_t now_ns = crumb_now_ns(), end_ns = now_ns + thread->time_ns; now_ns < end_ns;
             now_ns = crumb_now_ns())
            crumb_router_control(thread->driver->router, now_ns);
    } else {
        thread->rate = crumb_driver_run(thread->driver, thread->time_ns);
    }
    rte_thread_unregister();
    return NULL;
}

double crumb_drivers_run(struct crumb_driver *drivers, unsigned count, bool control_apart,
                         uint64_t time_ns)
{
    struct thread threads[CRUMB_BENCH_MAX_WORKERS + 1];
    const unsigned thread_count = count + control_apart;
    pthread_barrier_t start;
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof(cpus), &cpus);
    pthread_barrier_init(&start, NULL, thread_count);
    drivers[0].control_apart = control_apart;
    int cpu = -1;
    for (unsigned i = 0; i < thread_count; i++) {
        do
            cpu = (cpu + 1) % CPU_SETSIZE;
        while (!CPU_ISSET(cpu, &cpus));
        threads[i] = (struct thread){.driver = &drivers[i % count],
                                     .is_control = i == count,
                                     .time_ns = time_ns,
                                     .start = &start,
                                     .cpu = cpu};
        if (pthread_create(&threads[i].id, NULL, run_thread, &threads[i]) != 0)
            abort(); /* those that have started would wait for ever */
    }
    double rate = 0;
    for (unsigned i = 0; i < thread_count; i++) {
        pthread_join(threads[i].id, NULL);
        rate += threads[i].rate;
    }
    drivers[0].control_apart = false;
    pthread_barrier_destroy(&start);
    return rate;
}
