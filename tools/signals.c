#include "signals.h"

#include "clock.h"

#include <errno.h>
#include <signal.h>
#include <sys/signalfd.h>

static sigset_t ending_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    return signals;
}

void crumb_signals_hold(void)
{
    sigset_t signals = ending_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
}

bool crumb_signals_wait(uint64_t most_ns)
{
    sigset_t signals = ending_signals();
    uint64_t start_ns = crumb_now_ns();
    for (;;) {
        uint64_t waited_ns = crumb_now_ns() - start_ns;
        uint64_t left_ns = most_ns - CRUMB_MIN(most_ns, waited_ns);
        struct timespec left = {(time_t)(left_ns / CRUMB_SECOND), (long)(left_ns % CRUMB_SECOND)};
        if (sigtimedwait(&signals, NULL, most_ns == CRUMB_NEVER ? NULL : &left) > 0)
            return true;
        if (errno != EINTR)
            return false;
    }
}

int crumb_signals_descriptor(void)
{
    sigset_t signals = ending_signals();
    return signalfd(-1, &signals, SFD_CLOEXEC);
}
