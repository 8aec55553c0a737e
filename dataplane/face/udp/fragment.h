/* Cutting a packet that is already in its envelope into NDNLPv2 fragments. */
#pragma once

#include <crumb/wire/tlv.h>

#include <sys/uio.h>

/* Enough for the longest packet in datagrams of 80 bytes. */
#define CRUMB_MOST_SENT_FRAGMENTS 160

/* Appends the fragments of `packet` to `out`, numbered from `*sequence` on, and points `fragments`
 * at them. They are as few as `mtu_bytes` allows, and as short as that number allows, so that they
 * also pass most tunnels that do not report their MTU. Returns their number, or 0 if the packet
 * cannot be cut so small or `out` has no room. */
unsigned crumb_write_fragments(struct crumb_writer *out, struct crumb_bytes packet,
                               size_t mtu_bytes, uint64_t *sequence,
                               struct iovec fragments[CRUMB_MOST_SENT_FRAGMENTS]);
