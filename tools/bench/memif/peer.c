#include "peer.h"

#include <crumb/cli/clock.h>
#include <crumb/config/value.h>

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define PATIENCE_NS (120 * CRUMB_SECOND)
#define LOG_BYTES 16384
#define QUOTED_BYTES 200

static _Noreturn void become(const char *const *arguments, int input, int log)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    if (input >= 0)
        fcntl(dup2(input, 3), F_SETFD, 0);
    execvp(arguments[0], (char *const *)arguments);
    dprintf(STDERR_FILENO, "cannot run %s: %s", arguments[0], strerror(errno));
    _exit(1);
}

bool crumb_peer_start(struct crumb_peer_process *peer, const char *const *arguments, int input,
                      struct crumb_error *error)
{
    const int log = memfd_create("log", MFD_CLOEXEC);
    const pid_t pid = log >= 0 ? fork() : -1;
    if (pid == 0)
        become(arguments, input, log);
    if (pid < 0) {
        crumb_fail(error, "cannot start %s: %s", arguments[0], strerror(errno));
        if (log >= 0)
            close(log);
        return false;
    }
    *peer = (struct crumb_peer_process){pid, log};
    return true;
}

bool crumb_peer_await(struct crumb_peer_process *peer, const char *text, struct crumb_error *error)
{
    const uint64_t end_ns = crumb_now_ns() + PATIENCE_NS;
    for (;;) {
        siginfo_t ended = {0};
        waitid(P_PID, (id_t)peer->pid, &ended, WEXITED | WNOHANG | WNOWAIT);
        char log[LOG_BYTES];
        const ssize_t got = pread(peer->log, log, sizeof(log), 0);
        const size_t size = got > 0 ? (size_t)got : 0, quoted = CRUMB_MIN(size, QUOTED_BYTES);
        if (memmem(log, size, text, strlen(text)) != NULL)
            return true;
        if (ended.si_pid != 0 || crumb_now_ns() > end_ns)
            return crumb_fail(
                error, "the process behind memif did not start: %s",
                crumb_escape_terminal(
                    (struct crumb_bytes){(const uint8_t *)log + size - quoted, quoted})
                    .text);
        usleep(10000);
    }
}

void crumb_peer_stop(struct crumb_peer_process *peer)
{
    if (peer->pid == 0)
        return;
    kill(peer->pid, SIGKILL); /* it has no state, and an abstract socket leaves no file */
    waitpid(peer->pid, NULL, 0);
    close(peer->log);
    peer->pid = 0;
}
