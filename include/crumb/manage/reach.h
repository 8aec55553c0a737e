/* From an address to the link that serves it. Control thread only. */
#pragma once

#include <crumb/face/link.h>

/* Gives the face of the first link that offers to reach `address`. */
static inline bool crumb_links_reach(const struct crumb_links *links,
                                     const struct crumb_address *address, struct crumb_face *face)
{
    for (unsigned i = 0; i < links->count; i++) {
        *face = (struct crumb_face){0};
        if (links->at[i]->ops->reach(links->at[i], address, face))
            return true;
    }
    return false;
}

/* Whether a packet sent to `address` arrives at this router. */
static inline bool crumb_links_own(const struct crumb_links *links,
                                   const struct crumb_address *address)
{
    for (unsigned i = 0; i < links->count; i++) {
        if (links->at[i]->ops->owns(links->at[i], address))
            return true;
    }
    return false;
}
