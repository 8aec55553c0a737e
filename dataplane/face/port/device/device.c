/* The bursts that do not go straight to a DPDK driver. */
#include <crumb/face/port/device.h>

/* From the next of the lcore's queues that has any. */
static unsigned poll_sockets(struct crumb_port *port, struct crumb_lcore *lcore,
                             struct rte_mbuf **buffers)
{
    struct crumb_port_lcore *own = &port->lcores[lcore->index];
    const unsigned first = own->queue;
    unsigned count;
    do {
        count = crumb_xdp_receive(port, lcore, own->queue, buffers);
        own->queue += port->link.lcores;
        own->queue = own->queue < port->queues ? own->queue : lcore->index;
    } while (count == 0 && own->queue != first);
    return count;
}

unsigned crumb_detour_receive(struct crumb_port *port, struct crumb_lcore *lcore,
                              struct rte_mbuf **buffers, unsigned detours)
{
    return (detours & CRUMB_DETOUR_PAUSED) != 0 ? 0 : poll_sockets(port, lcore, buffers);
}

unsigned crumb_detour_send(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct rte_mbuf **frames, unsigned count, unsigned detours)
{
    const uint16_t queue = (uint16_t)lcore->index;
    if ((detours & CRUMB_DETOUR_PAUSED) != 0)
        return 0;
    if ((detours & CRUMB_DETOUR_XDP) != 0)
        return crumb_xdp_send(port->xdp, queue, frames, count);
    return rte_eth_tx_burst(port->device, queue, frames,
                            rte_eth_tx_prepare(port->device, queue, frames, (uint16_t)count));
}
