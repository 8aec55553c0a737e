/* An AF_XDP socket, on one queue of an interface. Frames are copied to and from its own memory, so
 * the kernel never holds a packet buffer. */
#pragma once

#include <crumb/face/port/state.h>

#include <xdp/xsk.h>

struct crumb_xsk {
    CRUMB_ALIGNED struct xsk_ring_cons received;
    struct xsk_ring_prod fill;
    struct xsk_ring_prod sending;
    struct xsk_ring_cons sent;
    uint8_t *frames;
    struct xsk_umem *memory;
    struct xsk_socket *socket;
    uint64_t packets_received, bytes_received, packets_sent, bytes_sent;
    unsigned spare_count;
    uint64_t spares[CRUMB_SEND_DESCRIPTORS]; /* frames to send from */
};

/* Returns 0, or an error number. */
int crumb_xsk_open(struct crumb_xsk *xsk, const char *interface, unsigned queue);
void crumb_xsk_close(struct crumb_xsk *xsk);

/* As rte_eth_rx_burst and rte_eth_tx_burst, for one thread. */
unsigned crumb_xsk_receive(struct crumb_xsk *xsk, struct rte_mempool *pool,
                           struct crumb_lcore *lcore, struct rte_mbuf **buffers);
unsigned crumb_xsk_send(struct crumb_xsk *xsk, struct rte_mbuf **buffers, unsigned count);

/* Any thread may call, while the socket is neither being opened nor closed. */
void crumb_xsk_add_counts(const struct crumb_xsk *xsk, struct crumb_port_counts *counts);
