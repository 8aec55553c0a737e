/* One worker's NDNLPv2 reassembly. Pieces are copied in, so it holds no packet buffers. */
#pragma once

#include <crumb/base/net/face.h>
#include <crumb/wire/packet.h>

struct crumb_memory;
struct crumb_partials;

struct crumb_reassembly {
    struct crumb_partials *partials;
    unsigned capacity;
    unsigned active; /* packets of which some fragments have come */
};

/* It has CRUMB_REASSEMBLIES entries for each 4096 `breadcrumbs`, so a lab's routers stay small. */
void crumb_reassembly_place(struct crumb_reassembly *reassembly, uint32_t breadcrumbs,
                            struct crumb_memory *memory);
/* One outside a router, to be released with free. NULL if there is no memory. */
struct crumb_reassembly *crumb_reassembly_create(void);

/* Takes in one fragment. If it was the last, writes the packet in the first fragment's envelope to
 * `whole` and returns true. When all entries are busy, the one that has waited longest for a
 * fragment gives way, since under loss it is the one that will never be complete; a face that has
 * half of them gives up its own. Drops are counted in `stats`. */
bool crumb_reassemble(struct crumb_reassembly *reassembly, const struct crumb_face *face,
                      const struct crumb_packet *fragment, uint64_t now_ns,
                      struct crumb_writer *whole, struct crumb_stats *stats);

void crumb_reassembly_expire(struct crumb_reassembly *reassembly, uint64_t now_ns,
                             struct crumb_stats *stats);
