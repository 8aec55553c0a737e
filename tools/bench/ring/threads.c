/* Several drivers at once, each on a core of its own. */
#include "driver.h"

#include <pthread.h>
#include <stdlib.h>

struct shift {
    struct crumb_driver *driver;
    uint64_t time_ns;
    pthread_barrier_t *start;
    int cpu;
    double rate;
};

static void *work_shift(void *context)
{
    struct shift *shift = context;
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(shift->cpu, &cpus);
    pthread_setaffinity_np(pthread_self(), sizeof(cpus), &cpus);
    rte_thread_register();
    pthread_barrier_wait(shift->start);
    shift->rate = crumb_driver_run(shift->driver, shift->time_ns);
    rte_thread_unregister();
    return NULL;
}

double crumb_drivers_run(struct crumb_driver *drivers, unsigned count, uint64_t time_ns)
{
    struct shift shifts[CRUMB_BENCH_MAX_WORKERS];
    pthread_t threads[CRUMB_BENCH_MAX_WORKERS];
    pthread_barrier_t start;
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof(cpus), &cpus);
    pthread_barrier_init(&start, NULL, count);
    int cpu = -1;
    for (unsigned i = 0; i < count; i++) {
        do
            cpu = (cpu + 1) % CPU_SETSIZE;
        while (!CPU_ISSET(cpu, &cpus));
        shifts[i] = (struct shift){&drivers[i], time_ns, &start, cpu, 0};
        if (pthread_create(&threads[i], NULL, work_shift, &shifts[i]) != 0)
            abort(); /* those that have started would wait for ever */
    }
    double rate = 0;
    for (unsigned i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        rate += shifts[i].rate;
    }
    pthread_barrier_destroy(&start);
    return rate;
}
