/* Checks the digests of many packets at once. On x86-64, Intel's multi-buffer library hashes up to
 * 16 side by side, in a third of the time that SHA-256 instructions take for one after another. */
#pragma once

#include <crumb/wire/packet.h>

/* Zero to begin with. */
struct crumb_digests {
    void *engine; /* made when first needed */
};

/* `holds` says of each packet whether it is Data whose signature is its digest. */
void crumb_digests_check(struct crumb_digests *digests, const struct crumb_packet *packets,
                         unsigned count, bool *holds);
void crumb_digests_clear(struct crumb_digests *digests);
