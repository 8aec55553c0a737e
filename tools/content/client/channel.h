/* An application's way to a router or to its consumers: whole packets over a UDP socket or a
 * stream. Nothing here blocks, and a channel that has broken is dialed again by the next send. */
#pragma once

#include "datagrams.h"

#include <crumb/wire/packet.h>

#include <poll.h>

#define CRUMB_DEFAULT_ROUTER "udp://127.0.0.1:6363"
#define CRUMB_CHANNEL_BATCH 16

struct crumb_channel {
    struct crumb_address address;
    int failure; /* an errno, from when the channel broke until its owner clears this */
    struct crumb_datagrams *datagrams;
    struct crumb_connection *connection;
    struct crumb_reassembly *reassembly;
    unsigned reassembled; /* packets so far, which take turns in `wholes` */
    uint8_t wholes[CRUMB_CHANNEL_BATCH][CRUMB_MAX_PACKET_BYTES + CRUMB_MAX_ENVELOPE_BYTES];
};

/* Reads the address that was given after `flag`. */
bool crumb_channel_address(const char *flag, const char *text, struct crumb_address *address,
                           struct crumb_error *error);
/* Readies a zeroed channel for such an address. */
bool crumb_channel_aim(struct crumb_channel *channel, const char *flag, const char *text,
                       struct crumb_error *error);
bool crumb_channel_listen(struct crumb_channel *channel, struct crumb_error *error);
void crumb_channel_close(struct crumb_channel *channel);

struct pollfd crumb_channel_watch(const struct crumb_channel *channel);

/* How many of the largest packets can be on their way here without overflowing a buffer. */
unsigned crumb_channel_capacity(struct crumb_channel *channel);

/* Reads what has come; crumb_channel_next then gives its Interests, Data and Nacks. Each is valid
 * until the next call of either. A stream gives none while its replies cannot be written. */
void crumb_channel_read(struct crumb_channel *channel);
bool crumb_channel_next(struct crumb_channel *channel, uint64_t now_ns, struct crumb_packet *packet,
                        struct crumb_sender *sender);

/* Up to `most` of the next, and up to CRUMB_CHANNEL_BATCH, which are valid at once. */
unsigned crumb_channel_next_batch(struct crumb_channel *channel, uint64_t now_ns,
                                  struct crumb_packet *packets, unsigned most);

/* Queues a packet. `to` is NULL on a channel that does not listen. */
void crumb_channel_send(struct crumb_channel *channel, const struct crumb_sender *to,
                        const struct crumb_envelope *envelope, struct crumb_bytes wire);
void crumb_channel_flush(struct crumb_channel *channel);

/* The time-out for poll that ends at `due_ns`, or in a second if that is sooner. */
static inline int crumb_poll_ms(uint64_t due_ns, uint64_t now_ns)
{
    uint64_t left_ns = CRUMB_MIN(due_ns - CRUMB_MIN(due_ns, now_ns), CRUMB_SECOND);
    return (int)((left_ns + CRUMB_MS - 1) / CRUMB_MS);
}
