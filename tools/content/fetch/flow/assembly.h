/* Puts segments, which come in any order and may be of any size, into a reader's buffer in order.
 * Those that come early, or that the buffer has no room for, are held. */
#pragma once

#include "flow.h"

#include <crumb/wire/tlv.h>

/* A place in a file. */
struct crumb_position {
    uint64_t segment;
    uint64_t within; /* bytes from that segment's start */
};

struct crumb_assembly {
    struct crumb_position next; /* of the reader */
    uint64_t missing;           /* the first segment from there on that has not come */
    uint64_t end;               /* the first segment that is not wanted */
    uint64_t count;             /* of the file's segments; CRUMB_NEVER until it is known */
    unsigned span;              /* how far past the reader segments are wanted */
    bool has_any;

    /* Slots are numbered from 1. The last that was freed is used first, so that no more pages are
     * touched than segments have been held at once. */
    uint16_t slots[CRUMB_GET_SPAN]; /* by segment; 0 for one that is not held */
    uint16_t free_slots[CRUMB_GET_SPAN];
    unsigned free_count, used_count;
    uint16_t held_bytes[CRUMB_GET_SPAN];
    uint8_t held[CRUMB_GET_SPAN][CRUMB_MAX_PACKET_BYTES];
};

/* Drops what is held. The segments from `start` up to `end` are wanted next. */
void crumb_assembly_seek(struct crumb_assembly *assembly, struct crumb_position start,
                         uint64_t end);
struct crumb_wanted crumb_assembly_wanted(const struct crumb_assembly *assembly);
bool crumb_assembly_lacks(const struct crumb_assembly *assembly, uint64_t segment);
/* For a segment that it lacks. */
void crumb_assembly_add(struct crumb_assembly *assembly, uint64_t segment,
                        struct crumb_bytes content, struct crumb_writer *out);
/* Moves as much as is in order, and fits, to `out`. */
void crumb_assembly_drain(struct crumb_assembly *assembly, struct crumb_writer *out);

static inline bool crumb_assembly_is_done(const struct crumb_assembly *assembly)
{
    return assembly->next.segment >= CRUMB_MIN(assembly->end, assembly->count);
}
