/* How far a name may travel: "/localhost" and "/localhop" in NFD's scope control. */
#pragma once

#include <crumb/wire/checksum.h>

enum crumb_scope { CRUMB_SCOPE_GLOBAL, CRUMB_SCOPE_HOP, CRUMB_SCOPE_HOST };

static CRUMB_INLINE enum crumb_scope crumb_scope_of(struct crumb_bytes name)
{
    if (CRUMB_LIKELY(name.size < 10 || crumb_load32(name.at + 2) != crumb_load32("loca")))
        return CRUMB_SCOPE_GLOBAL;
    if (name.size >= 11 && memcmp(name.at, "\x08\x09localhost", 11) == 0)
        return CRUMB_SCOPE_HOST;
    return memcmp(name.at, "\x08\x08localhop", 10) == 0 ? CRUMB_SCOPE_HOP : CRUMB_SCOPE_GLOBAL;
}
