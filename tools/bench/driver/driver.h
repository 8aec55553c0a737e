/* The timed loop of the cases on a port: generate a burst of frames, let the router or the
 * responder take a step, and drain and check what comes out. Interests that come out go to a
 * synthetic origin in the same loop. One driver runs on one core and has one queue of the device.
 */
#pragma once

#include "state.h"

/* Prepares all but the device, the pool, the router and the sequence. */
void crumb_driver_init(struct crumb_driver *driver, const struct crumb_traffic *traffic,
                       const struct crumb_framing *framing, uint32_t senders, bool walkers);

/* One turn with `count` requests, at most CRUMB_BURST. Returns the number of frames drained. */
unsigned crumb_driver_turn(struct crumb_driver *driver, unsigned count, uint64_t now_ns);

/* Full turns for `time_ns`. Returns the requests answered per second. */
double crumb_driver_run(struct crumb_driver *driver, uint64_t time_ns);

/* The same for several drivers, on a thread each. With `control_apart` the router's control step
 * has a thread too. Returns the sum of their rates. */
double crumb_drivers_run(struct crumb_driver *drivers, unsigned count, bool control_apart,
                         uint64_t time_ns);

void crumb_driver_release(struct crumb_driver *driver);
