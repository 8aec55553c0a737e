/* Lets all workers serve one receive queue. RSS puts a neighbour's frames, and all frames without
 * IP, on one queue, and some devices have only one.
 *
 * Worker i is the owner of queue i. A worker with nothing to do takes a burst from any queue whose
 * last burst was full, so below that load nothing changes and frames stay in order. Each worker
 * reassembles for itself, so a helper passes fragments on to the owner. Workers beyond the number
 * of queues share the send queues. Nobody waits: a queue that is in use is skipped, or its frames
 * are left for the worker that is using it. */
#pragma once

#include <crumb/face/port/state.h>

/* Makes port->spread, for port->link.lcores workers. */
bool crumb_spread_start(struct crumb_port *port, struct crumb_error *error);
/* Frees it, if there is one, and the frames that it holds. */
void crumb_spread_free(struct crumb_port *port);

/* As rte_eth_rx_burst and rte_eth_tx_burst, on whichever queue is right. */
unsigned crumb_spread_receive(struct crumb_port *port, struct crumb_lcore *lcore,
                              struct rte_mbuf **buffers);
unsigned crumb_spread_send(struct crumb_port *port, struct crumb_lcore *lcore,
                           struct rte_mbuf **frames, unsigned count);

/* Whether a frame holds an IP or NDNLPv2 fragment. It may say yes of a frame that is not valid. */
bool crumb_frame_is_fragment(struct crumb_bytes frame);
