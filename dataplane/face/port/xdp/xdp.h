/* The state of an `xdp:` port. xdp.c loads its program, and xsk.c moves frames over AF_XDP. */
#pragma once

#include <crumb/face/port/state.h>

#include <xdp/xsk.h>

/* Frames are copied to and from a socket's own memory, so the kernel never holds a packet buffer.
 */
struct crumb_xsk {
    CRUMB_ALIGNED struct xsk_ring_cons received;
    struct xsk_ring_prod fill;
    struct xsk_ring_prod sending;
    struct xsk_ring_cons sent;
    uint8_t *frames;
    struct xsk_umem *memory;
    struct xsk_socket *socket;
    unsigned spare_count;
    uint64_t spares[CRUMB_SEND_DESCRIPTORS]; /* frames to send from */
};

struct crumb_xdp {
    unsigned interface;
    unsigned queues;
    struct bpf_object *program;
    int attachment; /* the kernel detaches the program when this closes, however the process ends */
    int counts, neighbours;       /* the program's maps */
    int waits[CRUMB_MAX_WORKERS]; /* for each lcore, an epoll descriptor of its sockets */
    struct crumb_xsk sockets[];
};

/* Returns 0, or an error number. */
int crumb_xsk_open(struct crumb_xsk *xsk, const char *interface, unsigned queue);
void crumb_xsk_close(struct crumb_xsk *xsk);
