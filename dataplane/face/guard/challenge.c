#include <crumb/face/guard/challenge.h>

#define PROOF_SECONDS 30
#define RENEWAL_SECONDS 10 /* before a proof ends, so that a busy sender never feels the limit */
#define PROOF_WAYS 4
#define SECOND_BITS 32

/* A cookie holds in the period in which it was made, and in the next. */
#define COOKIE_PERIOD_NS (2 * CRUMB_SECOND)
#define COOKIE_BYTES 16
#define NAME_BYTES (sizeof(CRUMB_CHALLENGE_PREFIX) - 1 + 2 + COOKIE_BYTES)

/* Notices go to forged addresses too. So a face gets ten of each kind a second, and all the faces
 * of an address together get twenty, or up to 32 at once. */
#define FACE_NOTICE_NS (100 * CRUMB_MS)
#define NOTICE_NS (50 * CRUMB_MS)
#define NOTICES_AT_ONCE 32
#define MOST_NACKED_BYTES 1200

static uint64_t hash_of(const struct crumb_sources *sources, const struct crumb_face *face)
{
    return crumb_mix(crumb_face_keyed_hash(face, sources->key));
}

static uint64_t *proofs_for(const struct crumb_sources *sources, uint64_t hash)
{
    return &sources->proofs[hash % (CRUMB_GUARD_PROOFS / PROOF_WAYS) * PROOF_WAYS];
}

static bool is_proof_of(uint64_t proof, uint64_t hash)
{
    return (proof ^ hash) >> SECOND_BITS == 0;
}

/* For how much longer the face has no limit. */
static uint32_t proven_seconds(const struct crumb_sources *sources, uint64_t hash, uint64_t now_ns)
{
    const uint64_t *proofs = proofs_for(sources, hash);
    const uint32_t second = (uint32_t)(now_ns / CRUMB_SECOND);
    for (unsigned i = 0; i < PROOF_WAYS; i++) {
        const uint64_t proof = CRUMB_PEEK(proofs[i]);
        if (is_proof_of(proof, hash) && (uint32_t)proof > second)
            return (uint32_t)proof - second;
    }
    return 0;
}

static void write_name(const struct crumb_sources *sources, const struct crumb_face *face,
                       uint64_t period, uint8_t name[NAME_BYTES])
{
    /* The length is fixed, so a secret at the front makes the digest a MAC. */
    uint8_t input[sizeof(sources->secret) + sizeof(period) + offsetof(struct crumb_face, next_hop)];
    uint8_t *at = mempcpy(input, sources->secret, sizeof(sources->secret));
    memcpy(mempcpy(at, &period, sizeof(period)), face, offsetof(struct crumb_face, next_hop));
    uint8_t digest[CRUMB_DIGEST_BYTES];
    crumb_sha256((struct crumb_bytes){input, sizeof(input)}, digest);
    struct crumb_writer writer = crumb_writer_on(name, NAME_BYTES);
    crumb_write_bytes(&writer, crumb_text_bytes(CRUMB_CHALLENGE_PREFIX));
    crumb_write_tlv(&writer, CRUMB_TLV_GENERIC, (struct crumb_bytes){digest, COOKIE_BYTES});
}

static bool has_cookie(const struct crumb_sources *sources, const struct crumb_face *face,
                       struct crumb_bytes name, uint64_t period)
{
    uint8_t expected[NAME_BYTES];
    write_name(sources, face, period, expected);
    return crumb_bytes_equal(name, (struct crumb_bytes){expected, sizeof(expected)});
}

bool crumb_challenge_take_echo(const struct crumb_sources *sources, const struct crumb_face *face,
                               struct crumb_bytes name, uint64_t now_ns)
{
    const uint64_t period = now_ns / COOKIE_PERIOD_NS;
    if (!has_cookie(sources, face, name, period) && !has_cookie(sources, face, name, period - 1))
        return false;
    const uint64_t hash = hash_of(sources, face);
    uint64_t *proofs = proofs_for(sources, hash);
    unsigned way = 0;
    for (unsigned i = 1; i < PROOF_WAYS && !is_proof_of(CRUMB_PEEK(proofs[way]), hash); i++) {
        const uint64_t proof = CRUMB_PEEK(proofs[i]);
        if (is_proof_of(proof, hash) || (uint32_t)proof < (uint32_t)CRUMB_PEEK(proofs[way]))
            way = i;
    }
    CRUMB_POKE(proofs[way],
               hash >> SECOND_BITS << SECOND_BITS | (now_ns / CRUMB_SECOND + PROOF_SECONDS));
    return true;
}

static void add_notice(struct crumb_lcore *lcore, const struct crumb_face *face,
                       const struct crumb_envelope *envelope, struct crumb_bytes wire,
                       struct crumb_notices *notices)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(lcore->pool);
    if (buffer == NULL) {
        crumb_count(&lcore->stats, CRUMB_DROP_NO_BUFFER);
        return;
    }
    struct crumb_writer writer =
        crumb_writer_on(rte_pktmbuf_mtod(buffer, void *), rte_pktmbuf_tailroom(buffer));
    crumb_write_envelope(&writer, envelope, NULL, wire.size);
    crumb_write_bytes(&writer, wire);
    if (face->mtu_bytes != 0 && writer.size > face->mtu_bytes) {
        rte_pktmbuf_free(buffer);
        return;
    }
    rte_pktmbuf_append(buffer, (uint16_t)writer.size);
    crumb_metadata(buffer)->face = *face;
    crumb_metadata(buffer)->sum = 0;
    notices->buffers[notices->count++] = buffer;
}

static void add_challenge(const struct crumb_sources *sources, struct crumb_lcore *lcore,
                          const struct crumb_face *face, struct crumb_notices *notices)
{
    uint8_t name[NAME_BYTES], storage[2 * NAME_BYTES];
    write_name(sources, face, lcore->now_ns / COOKIE_PERIOD_NS, name);
    const struct crumb_interest_spec spec = {.name = {name, sizeof(name)},
                                             .nonce = (uint32_t)crumb_mix(lcore->now_ns)};
    struct crumb_writer interest = crumb_writer_on(storage, sizeof(storage));
    crumb_write_interest(&interest, &spec);
    add_notice(lcore, face, &(struct crumb_envelope){0}, crumb_written(&interest), notices);
    crumb_count(&lcore->stats, CRUMB_STAT_CHALLENGES);
}

/* `hash` stands for a face and a kind of notice. */
static bool may_notify(const struct crumb_sources *sources, uint64_t hash, const uint64_t *account,
                       uint64_t now_ns)
{
    uint64_t *told_ns = &sources->told_ns[hash % CRUMB_GUARD_PROOFS];
    uint64_t *notices_ns = &sources->notices_ns[(account - sources->paid_ns) % CRUMB_GUARD_PROOFS];
    if (now_ns < CRUMB_PEEK(*told_ns) ||
        !crumb_account_pays(notices_ns, true, NOTICE_NS, NOTICES_AT_ONCE * NOTICE_NS, now_ns))
        return false;
    CRUMB_POKE(*told_ns, now_ns + FACE_NOTICE_NS);
    return true;
}

bool crumb_challenge_admits(const struct crumb_sources *sources, struct crumb_lcore *lcore,
                            struct rte_mbuf *buffer, uint64_t *account, uint64_t packet_ns,
                            struct crumb_notices *notices)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    const uint64_t hash = hash_of(sources, face), now_ns = lcore->now_ns;
    const uint32_t proven = proven_seconds(sources, hash, now_ns);
    if (proven > RENEWAL_SECONDS)
        return true;
    const bool passes = proven > 0 || crumb_account_pays(account, sources->shared, packet_ns,
                                                         CRUMB_GUARD_BURST_NS, now_ns);
    struct crumb_packet packet;
    const bool is_refused = !passes && crumb_parse(crumb_buffer_bytes(buffer), &packet) == CRUMB_OK;
    if (is_refused && packet.kind == CRUMB_NACK && crumb_is_challenge(packet.name))
        return true; /* it draws no reply */
    if (may_notify(sources, hash, account, now_ns))
        add_challenge(sources, lcore, face, notices);
    if (is_refused && packet.kind == CRUMB_INTEREST && packet.wire.size <= MOST_NACKED_BYTES &&
        may_notify(sources, ~hash, account, now_ns)) {
        struct crumb_envelope envelope = crumb_reply_envelope(&packet.envelope);
        envelope.nack = CRUMB_NACK_CONGESTION;
        add_notice(lcore, face, &envelope, packet.wire, notices);
    }
    return passes;
}
