/* Puts segments, which come in any order and may be of any size, into the output in order. */
#pragma once

#include "output.h"
#include "tools/content/get/flow/flow.h"

struct crumb_assembly {
    struct crumb_output *output;
    uint64_t first; /* the first segment that is missing */
    uint64_t count; /* of the file's segments; CRUMB_NEVER until one of them tells */
    uint64_t size_bytes;
    /* Those that came early, by segment. A page is touched only when one does. */
    bool is_held[CRUMB_GET_SPAN];
    uint16_t held_bytes[CRUMB_GET_SPAN];
    uint8_t held[CRUMB_GET_SPAN][CRUMB_MAX_PACKET_BYTES];
};

/* Empties it, for another version. */
bool crumb_assembly_reset(struct crumb_assembly *assembly, struct crumb_error *error);
struct crumb_wanted crumb_assembly_wanted(const struct crumb_assembly *assembly);
bool crumb_assembly_lacks(const struct crumb_assembly *assembly, uint64_t segment);
/* For a segment that it lacks. */
bool crumb_assembly_add(struct crumb_assembly *assembly, uint64_t segment,
                        struct crumb_bytes content, struct crumb_error *error);
