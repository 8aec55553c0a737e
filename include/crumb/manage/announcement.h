/* The prefix announcement that the command rib/announce carries. */
#pragma once

#include <crumb/wire/packet.h>

struct crumb_announcement {
    struct crumb_bytes prefix;
    uint64_t expiration_ms;
    uint64_t not_before_ms, not_after_ms; /* times of day: 0 and CRUMB_NEVER if none are given */
};

/* `interest` is a whole Interest, with the announcement in its ApplicationParameters. */
bool crumb_announcement_parse(struct crumb_bytes interest, struct crumb_announcement *announcement);
