/* The process at the other end of a memif link: a router, or dpdk-testpmd. */
#pragma once

#include <crumb/base/error.h>

#include <sys/types.h>

struct crumb_peer_process {
    pid_t pid; /* 0 if none runs */
    int log;   /* what it has printed */
};

/* Starts `arguments`, which is looked for on the PATH. `input` becomes its descriptor 3, unless it
 * is -1. It ends if this process does. */
bool crumb_peer_start(struct crumb_peer_process *peer, const char *const *arguments, int input,
                      struct crumb_error *error);
/* Waits until it has printed `text`. If it ends or takes too long, the error has its last words. */
bool crumb_peer_await(struct crumb_peer_process *peer, const char *text, struct crumb_error *error);
void crumb_peer_stop(struct crumb_peer_process *peer);
