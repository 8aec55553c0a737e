/* Looking after open ports: their link state, their counts, and devices that need a new start. */
#pragma once

#include <crumb/face/link.h>
#include <crumb/face/port/status.h>

/* How often crumb_ports_watch is due. */
#define CRUMB_WATCH_NS (250 * CRUMB_MS)

/* Starts again a device that has reset, and logs that, changes of link state, and a device's drops.
 * It may block for as long as a reset takes. For the thread that opened the ports, because drivers
 * tie their timers to it. */
void crumb_ports_watch(const struct crumb_links *links, uint64_t now_ns);

/* Logs what each port has carried. */
void crumb_ports_log_totals(const struct crumb_links *links);

/* Fills in one for each port, at most CRUMB_MAX_PORTS, and returns their number. Any thread may
 * call, and never waits for a reset. */
unsigned crumb_ports_status(const struct crumb_links *links, struct crumb_port_status *statuses);

/* The link op `add_stats` of every port. */
void crumb_port_add_stats(struct crumb_link *link, struct crumb_stats *sum);
