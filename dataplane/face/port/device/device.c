/* Pausing a port, and the bursts that do not go straight to a DPDK driver. */
#include <crumb/face/port/device.h>

#include "dataplane/face/port/xdp/xdp.h"
#include "spread.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LOOK_AGAIN_US 50
/* Far longer than a processor holds a store back. */
#define STORES_DRAIN_US 20000

/* Has the effect of a full fence in every thread of the process. */
static void fence_all_threads(void)
{
    if (syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) != 0 ||
        syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) != 0)
        usleep(STORES_DRAIN_US);
}

/* A worker writes its mark and then reads the detours; this does the reverse. With the fence
 * between the two, either the worker sees the pause or its mark is seen here. */
void crumb_device_pause(struct crumb_port *port)
{
    __atomic_fetch_or(&port->detours, CRUMB_DETOUR_PAUSED, __ATOMIC_SEQ_CST);
    fence_all_threads();
    for (unsigned i = 0; i < port->link.lcores; i++) {
        while (__atomic_load_n(&port->lcores[i].is_in_driver, __ATOMIC_ACQUIRE))
            usleep(LOOK_AGAIN_US);
    }
}

void crumb_device_resume(struct crumb_port *port)
{
    __atomic_fetch_and(&port->detours, ~CRUMB_DETOUR_PAUSED, __ATOMIC_RELEASE);
}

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
    if ((detours & CRUMB_DETOUR_PAUSED) != 0)
        return 0;
    return (detours & CRUMB_DETOUR_XDP) != 0 ? poll_sockets(port, lcore, buffers)
                                             : crumb_spread_receive(port, lcore, buffers);
}

unsigned crumb_detour_send(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct rte_mbuf **frames, unsigned count, unsigned detours)
{
    const uint16_t queue = (uint16_t)lcore->index;
    if ((detours & CRUMB_DETOUR_PAUSED) != 0)
        return 0;
    if ((detours & CRUMB_DETOUR_XDP) != 0)
        return crumb_xdp_send(port->xdp, queue, frames, count);
    if ((detours & CRUMB_DETOUR_PREPARE) != 0)
        count = rte_eth_tx_prepare(port->device, queue % port->queues, frames, (uint16_t)count);
    return (detours & CRUMB_DETOUR_SPREAD) != 0
               ? crumb_spread_send(port, lcore, frames, count)
               : rte_eth_tx_burst(port->device, queue, frames, (uint16_t)count);
}
