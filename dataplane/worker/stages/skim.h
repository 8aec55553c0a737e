/* Recognising the usual Interest at a glance: one of under 253 bytes, alone or with a PitToken,
 * whose name may travel anywhere and whose elements are all of the usual ones. It accepts nothing
 * that crumb_parse would not, except for the name, which it does not check. If the store has the
 * same bytes, they are a valid name. */
#pragma once

#include "dataplane/worker/worker.h"

#include <crumb/base/simd.h>

#define CRUMB_SKIMMED_TOKEN_AT 4 /* in an LpPacket */
#define CRUMB_SKIMMED_NAME_AT 4  /* in the Interest */

struct crumb_skimmed {
    const uint8_t *name;
    uint16_t name_size;
    bool can_be_prefix, must_be_fresh;
    uint8_t token_size; /* only from crumb_skim */
};

static CRUMB_INLINE struct crumb_bytes crumb_skimmed_name(const struct crumb_skimmed *interest)
{
    return (struct crumb_bytes){interest->name, interest->name_size};
}

/* Whether an element of `type` with a value of `size` bytes starts at `at`. */
static CRUMB_INLINE bool crumb_skim_starts(const uint8_t *at, uint8_t type, uint8_t size)
{
    return crumb_load16(at) == crumb_load16((const uint8_t[]){type, size});
}

/* All that follows the name. */
static CRUMB_INLINE bool crumb_skim_elements(const uint8_t *at, const uint8_t *end,
                                             struct crumb_skimmed *interest)
{
    interest->can_be_prefix = interest->must_be_fresh = false;
    if (CRUMB_UNLIKELY(!crumb_skim_starts(at, CRUMB_TLV_NONCE, 4))) {
        interest->can_be_prefix = crumb_skim_starts(at, CRUMB_TLV_CAN_BE_PREFIX, 0);
        at += interest->can_be_prefix ? 2 : 0;
        interest->must_be_fresh = crumb_skim_starts(at, CRUMB_TLV_MUST_BE_FRESH, 0);
        at += interest->must_be_fresh ? 2 : 0;
        if (!crumb_skim_starts(at, CRUMB_TLV_NONCE, 4))
            return false;
    }
    at += 6;
    if (CRUMB_LIKELY(at == end))
        return true;
    if (at < end && at[0] == CRUMB_TLV_LIFETIME && (at[1] == 1 || at[1] == 2 || at[1] == 4))
        at += 2 + at[1];
    if (at < end && crumb_skim_starts(at, CRUMB_TLV_HOP_LIMIT, 1) && at[2] != 0)
        at += 3;
    return at == end;
}

/* These two may read a few hundred bytes whatever the size is, which a buffer has. */

static CRUMB_INLINE bool crumb_skim_bare(struct crumb_bytes bytes, struct crumb_skimmed *interest)
{
    const uint8_t *at = bytes.at;
    const size_t length = at[1];
    const struct crumb_bytes name = {at + CRUMB_SKIMMED_NAME_AT, at[3]};
    /* A name that is too long leaves its elements no room. */
    if (CRUMB_UNLIKELY((crumb_load32(at) & crumb_load32("\xff\0\xff")) !=
                       crumb_load32((const uint8_t[]){CRUMB_TLV_INTEREST, 0, CRUMB_TLV_NAME, 0})) ||
        CRUMB_UNLIKELY(length + 2 > bytes.size) || CRUMB_UNLIKELY(length >= 253) ||
        CRUMB_UNLIKELY(name.size == 0) ||
        (CRUMB_UNLIKELY(crumb_may_be_scoped(name.at)) &&
         crumb_scope_of(name) != CRUMB_SCOPE_GLOBAL))
        return false;
    interest->name = name.at;
    interest->name_size = (uint16_t)name.size;
    return crumb_skim_elements(name.at + name.size, at + 2 + length, interest);
}

static CRUMB_INLINE bool crumb_skim(struct crumb_bytes bytes, struct crumb_skimmed *interest)
{
    const uint8_t *at = bytes.at;
    interest->token_size = 0;
    if (at[0] == CRUMB_LP_PACKET) {
        const size_t length = at[1], token_size = at[3];
        if (length + 2 > bytes.size || length >= 253 || at[2] != CRUMB_LP_TOKEN ||
            token_size == 0 || token_size > CRUMB_MAX_TOKEN_BYTES || token_size + 6 > length)
            return false;
        bytes = (struct crumb_bytes){at + CRUMB_SKIMMED_TOKEN_AT + token_size + 2,
                                     length - token_size - 4};
        if (!crumb_skim_starts(bytes.at - 2, CRUMB_LP_FRAGMENT, (uint8_t)bytes.size) ||
            bytes.at[1] != bytes.size - 2)
            return false;
        interest->token_size = (uint8_t)token_size;
    }
    return crumb_skim_bare(bytes, interest);
}
