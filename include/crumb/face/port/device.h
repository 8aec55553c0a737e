/* Moving bursts of frames to and from a port's device, whichever kind it is.
 *
 * A worker marks itself while it is inside a driver, so that another thread can pause the port and
 * then stop, reset or disconnect the device. The marks are plain stores: the thread that pauses
 * pays for the memory barrier on the workers' behalf. */
#pragma once

#include <crumb/face/port/state.h>

/* The reasons, in a port's `detours`, not to call the DPDK driver directly. */
enum crumb_detour {
    CRUMB_DETOUR_PAUSED = 1 << 0,
    CRUMB_DETOUR_XDP = 1 << 1,
    CRUMB_DETOUR_PREPARE = 1 << 2, /* the driver must see offloaded frames before it sends them */
    CRUMB_DETOUR_SPREAD = 1 << 3,
};

/* Returns once no worker is in the driver. From then on the port receives nothing and drops what it
 * is asked to send, until it is resumed. Not for a worker to call. */
void crumb_device_pause(struct crumb_port *port);
void crumb_device_resume(struct crumb_port *port);

unsigned crumb_detour_receive(struct crumb_port *port, struct crumb_lcore *lcore,
                              struct rte_mbuf **buffers, unsigned detours);
unsigned crumb_detour_send(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct rte_mbuf **frames, unsigned count, unsigned detours);

/* Returns the port's detours. */
static CRUMB_INLINE unsigned crumb_device_enter(struct crumb_port *port, unsigned lcore)
{
    __atomic_store_n(&port->lcores[lcore].is_in_driver, true, __ATOMIC_RELEASE);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return __atomic_load_n(&port->detours, __ATOMIC_ACQUIRE);
}

static CRUMB_INLINE void crumb_device_leave(struct crumb_port *port, unsigned lcore)
{
    __atomic_store_n(&port->lcores[lcore].is_in_driver, false, __ATOMIC_RELEASE);
}

/* Fills `buffers` with up to CRUMB_BURST frames, which the caller then owns. */
static CRUMB_INLINE unsigned
crumb_device_receive(struct crumb_port *port, struct crumb_lcore *lcore, struct rte_mbuf **buffers)
{
    const unsigned index = lcore->index;
    const unsigned detours = crumb_device_enter(port, index) & ~CRUMB_DETOUR_PREPARE;
    const unsigned count =
        CRUMB_LIKELY(detours == 0)
            ? rte_eth_rx_burst(port->device, (uint16_t)index, buffers, CRUMB_BURST)
            : crumb_detour_receive(port, lcore, buffers, detours);
    crumb_device_leave(port, index);
    return count;
}

/* Takes all the frames. Those that the device does not accept are freed and counted as drops. */
static CRUMB_INLINE void crumb_device_send(struct crumb_port *port, struct crumb_lcore *lcore,
                                           struct rte_mbuf **frames, unsigned count)
{
    const unsigned index = lcore->index;
    const unsigned detours = crumb_device_enter(port, index);
    const unsigned sent =
        CRUMB_LIKELY(detours == 0)
            ? rte_eth_tx_burst(port->device, (uint16_t)index, frames, (uint16_t)count)
            : crumb_detour_send(port, lcore, frames, count, detours);
    crumb_device_leave(port, index);
    if (CRUMB_UNLIKELY(sent < count)) {
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
        crumb_add(&lcore->stats, CRUMB_DROP_SEND_FAILED, count - sent);
    }
}
