#include "thread.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/eventfd.h>

#define WARNING_NS (60 * CRUMB_SECOND)

bool crumb_disk_thread_start(struct crumb_disk *disk, struct crumb_disk_thread *thread,
                             const char *name, void *(*run)(void *disk), struct crumb_error *error)
{
    /* With SIGXFSZ among them, a limit on the size of files is one more failed write. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int failure = pthread_create(&thread->id, NULL, run, disk);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure != 0)
        return crumb_fail(error, "cannot start a thread for the disk: %s; raise ulimit",
                          strerror(failure));
    thread->running = true;
    pthread_setname_np(thread->id, name);
    cpu_set_t allowed, taken;
    sched_getaffinity(0, sizeof(allowed), &allowed);
    CPU_AND(&taken, &allowed, &disk->taken_cores);
    CPU_XOR(&allowed, &allowed, &taken);
    if (CPU_COUNT(&allowed) > 0)
        pthread_setaffinity_np(thread->id, sizeof(allowed), &allowed);
    return true;
}

bool crumb_disk_thread_join(struct crumb_disk_thread *thread, uint64_t deadline_ns)
{
    if (!thread->running)
        return true;
    thread->running = false;
    eventfd_write(thread->event_fd, 1);
    uint64_t left_ns = deadline_ns - CRUMB_MIN(deadline_ns, crumb_clock_ns(CLOCK_MONOTONIC));
    uint64_t wall_ns = crumb_clock_ns(CLOCK_REALTIME) + left_ns;
    const struct timespec until = {(time_t)(wall_ns / CRUMB_SECOND),
                                   (long)(wall_ns % CRUMB_SECOND)};
    if (pthread_timedjoin_np(thread->id, NULL, &until) == 0)
        return true;
    pthread_detach(thread->id);
    return false;
}

void crumb_disk_thread_wake(struct crumb_disk_thread *thread)
{
    /* With the fence in crumb_disk_thread_sleep: either it sees the work, or this sees it asleep.
     */
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (CRUMB_PEEK(thread->sleeping) &&
        __atomic_exchange_n(&thread->sleeping, false, __ATOMIC_RELAXED))
        eventfd_write(thread->event_fd, 1);
}

void crumb_disk_thread_sleep(struct crumb_disk *disk, struct crumb_disk_thread *thread,
                             bool (*has_work)(struct crumb_disk *disk), int other_fd, int most_ms)
{
    struct pollfd waits[] = {{thread->event_fd, POLLIN, 0}, {other_fd, POLLIN, 0}};
    CRUMB_POKE(thread->sleeping, true);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (!has_work(disk) && poll(waits, CRUMB_LENGTH(waits), most_ms) > 0 && waits[0].revents != 0)
        eventfd_read(thread->event_fd, &(eventfd_t){0});
    CRUMB_POKE(thread->sleeping, false);
}

void crumb_disk_thread_warn(const struct crumb_disk *disk, struct crumb_disk_thread *thread,
                            enum crumb_stat stat, const char *what, int number)
{
    if (stat != CRUMB_OK)
        crumb_count(&thread->stats, stat);
    uint64_t now_ns = crumb_clock_ns(CLOCK_MONOTONIC);
    if (disk->options.warn == NULL ||
        (thread->warned_ns != 0 && now_ns - thread->warned_ns < WARNING_NS))
        return;
    thread->warned_ns = now_ns;
    char reason[128], text[CRUMB_MAX_PATH_BYTES + 512];
    snprintf(text, sizeof(text), "the disk store in %s %s%s%s; those objects are fetched again",
             disk->path, what, number != 0 ? ": " : "",
             number != 0 ? strerror_r(number, reason, sizeof(reason)) : "");
    disk->options.warn(text);
}
