/* Lifting the rate limit for senders that are who they say. The limit is there because a UDP source
 * can be forged. So a face whose address has used half of its allowance is sent a small Interest
 * with a cookie, which any forwarder returns in a Nack. That shows that the face wants the replies,
 * and it has no limit for a while. Any worker may call. */
#pragma once

#include <crumb/face/guard/sources.h>
#include <crumb/face/link.h>
#include <crumb/wire/packet.h>

/* The components of /localhop/crumb/echo. A challenge has one more, its cookie. */
#define CRUMB_CHALLENGE_PREFIX                                                                     \
    "\x08\x08localhop\x08\x05"                                                                     \
    "crumb\x08\x04"                                                                                \
    "echo"

static inline bool crumb_is_challenge(struct crumb_bytes name)
{
    return crumb_bytes_start_with(name, crumb_text_bytes(CRUMB_CHALLENGE_PREFIX));
}

/* What the guard has to say to the senders of one burst: finished packets, for the caller to send.
 */
struct crumb_notices {
    unsigned count;
    struct rte_mbuf *buffers[2 * CRUMB_BURST];
};

/* Whether a packet passes whose source has used half of `account`, in which it costs `packet_ns`.
 * Now and then it adds a challenge to `notices`, and a Congestion Nack for a request that fails. */
bool crumb_challenge_admits(const struct crumb_sources *sources, struct crumb_lcore *lcore,
                            struct rte_mbuf *buffer, uint64_t *account, uint64_t packet_ns,
                            struct crumb_notices *notices);

/* For a Nack of a challenge. Returns whether it proves `face`. */
bool crumb_challenge_take_echo(const struct crumb_sources *sources, const struct crumb_face *face,
                               struct crumb_bytes name, uint64_t now_ns);
