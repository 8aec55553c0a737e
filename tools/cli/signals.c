#include <crumb/cli/clock.h>
#include <crumb/cli/signals.h>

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

void crumb_signals_hold_hangup(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

static enum crumb_signal wait_for(sigset_t signals, uint64_t most_ns)
{
    uint64_t start_ns = crumb_now_ns();
    for (;;) {
        uint64_t waited_ns = crumb_now_ns() - start_ns;
        uint64_t left_ns = most_ns - CRUMB_MIN(most_ns, waited_ns);
        struct timespec left = {(time_t)(left_ns / CRUMB_SECOND), (long)(left_ns % CRUMB_SECOND)};
        int number = sigtimedwait(&signals, NULL, most_ns == CRUMB_NEVER ? NULL : &left);
        if (number > 0)
            return number == SIGHUP ? CRUMB_SIGNAL_HANGUP : CRUMB_SIGNAL_END;
        if (errno != EINTR)
            return CRUMB_SIGNAL_NONE;
    }
}

bool crumb_signals_wait(uint64_t most_ns)
{
    return wait_for(ending_signals(), most_ns) == CRUMB_SIGNAL_END;
}

enum crumb_signal crumb_signals_next(uint64_t most_ns)
{
    if (crumb_signals_wait(0)) /* the kernel would hand over SIGHUP first */
        return CRUMB_SIGNAL_END;
    sigset_t signals = ending_signals();
    sigaddset(&signals, SIGHUP);
    return wait_for(signals, most_ns);
}

int crumb_signals_descriptor(void)
{
    sigset_t signals = ending_signals();
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

int crumb_signals_descriptor_with_hangup(void)
{
    sigset_t signals = ending_signals();
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
        sigaddset(&signals, SIGHUP);
    return signalfd(-1, &signals, SFD_CLOEXEC);
}
