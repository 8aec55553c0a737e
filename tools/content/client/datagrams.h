/* A non-blocking UDP socket that is read and written in batches. Runs of equal datagrams pass the
 * kernel's stack as one, in both directions. A packet too long for its path leaves in fragments. */
#pragma once

#include <crumb/face/udp/transmit.h>

struct crumb_datagrams;

/* Binds to `address` or connects to it. Returns NULL with errno set. */
struct crumb_datagrams *crumb_datagrams_open(const struct crumb_address *address, bool listens);
void crumb_datagrams_close(struct crumb_datagrams *datagrams);
int crumb_datagrams_descriptor(const struct crumb_datagrams *datagrams);

/* Reads one batch. False, with errno set, if the kernel has heard that the peer is unreachable. */
bool crumb_datagrams_read(struct crumb_datagrams *datagrams);
/* The next of the batch, which stays valid until the next read. */
bool crumb_datagrams_next(struct crumb_datagrams *datagrams, struct crumb_bytes *datagram,
                          struct crumb_sender *sender);

void crumb_datagrams_queue(struct crumb_datagrams *datagrams, const struct crumb_sender *to,
                           struct crumb_bytes header, struct crumb_bytes payload);
/* What the kernel does not take is lost. Returns false as a read does. */
bool crumb_datagrams_flush(struct crumb_datagrams *datagrams);
