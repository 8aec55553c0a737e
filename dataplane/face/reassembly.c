#include <crumb/base/memory/mapping.h>
#include <crumb/face/reassembly.h>
#include <crumb/wire/walker.h>

#include <stdlib.h>

struct crumb_pieces {
    uint32_t received;
    uint32_t size;
    struct {
        uint16_t at, size; /* in `bytes`; size 0 until it has come */
    } places[CRUMB_MAX_FRAGMENTS];
    struct crumb_envelope envelope;
    uint8_t token[CRUMB_MAX_TOKEN_BYTES];
    uint8_t walker[CRUMB_MAX_WALKER_BYTES];
    uint8_t bytes[CRUMB_MAX_PACKET_BYTES]; /* in order of arrival */
};

void crumb_reassembly_place(struct crumb_reassembly *reassembly, struct crumb_memory *memory)
{
    *reassembly = (struct crumb_reassembly){
        .pieces = crumb_memory_take(memory, CRUMB_REASSEMBLIES, sizeof(struct crumb_pieces)),
    };
}

struct crumb_reassembly *crumb_reassembly_create(void)
{
    struct crumb_reassembly *reassembly =
        calloc(1, sizeof(*reassembly) + CRUMB_REASSEMBLIES * sizeof(struct crumb_pieces));
    if (reassembly != NULL)
        reassembly->pieces = (struct crumb_pieces *)(reassembly + 1);
    return reassembly;
}

static void release(struct crumb_reassembly *reassembly, unsigned index)
{
    reassembly->partials[index] = (struct crumb_partial){0};
    reassembly->active--;
}

void crumb_reassembly_expire(struct crumb_reassembly *reassembly, uint64_t now_ns,
                             struct crumb_stats *stats)
{
    for (unsigned i = 0; i < CRUMB_REASSEMBLIES && reassembly->active > 0; i++) {
        if (reassembly->partials[i].count != 0 && reassembly->partials[i].expires_ns <= now_ns) {
            release(reassembly, i);
            crumb_count(stats, CRUMB_DROP_REASSEMBLY_TIMEOUT);
        }
    }
}

static unsigned entry_for(struct crumb_reassembly *reassembly, const struct crumb_face *face,
                          const struct crumb_fragment *fragment, uint64_t now_ns,
                          struct crumb_stats *stats)
{
    struct crumb_partial *partials = reassembly->partials;
    uint64_t first_sequence = fragment->sequence - fragment->index;
    unsigned oldest = 0; /* a free entry expired at time 0 */
    unsigned own = 0;
    unsigned own_oldest = 0;
    for (unsigned i = 0; i < CRUMB_REASSEMBLIES; i++) {
        if (partials[i].expires_ns > now_ns && crumb_face_equal(&partials[i].face, face)) {
            if (partials[i].first_sequence == first_sequence)
                return i;
            if (own++ == 0 || partials[i].expires_ns < partials[own_oldest].expires_ns)
                own_oldest = i;
        }
        if (partials[i].expires_ns < partials[oldest].expires_ns)
            oldest = i;
    }
    if (partials[oldest].expires_ns > now_ns && own >= CRUMB_REASSEMBLIES / 2)
        oldest = own_oldest;
    if (partials[oldest].count == 0)
        reassembly->active++;
    else
        crumb_count(stats, partials[oldest].expires_ns > now_ns ? CRUMB_DROP_REASSEMBLY_FULL
                                                                : CRUMB_DROP_REASSEMBLY_TIMEOUT);
    partials[oldest] = (struct crumb_partial){
        *face, first_sequence, now_ns + CRUMB_REASSEMBLY_MS * CRUMB_MS, fragment->count};
    memset(&reassembly->pieces[oldest], 0, offsetof(struct crumb_pieces, token));
    return oldest;
}

static void keep_envelope(struct crumb_pieces *pieces, const struct crumb_envelope *envelope)
{
    pieces->envelope = *envelope;
    if (envelope->token_size != 0)
        pieces->envelope.token = memcpy(pieces->token, envelope->token, envelope->token_size);
    if (envelope->walker_size != 0)
        pieces->envelope.walker = memcpy(pieces->walker, envelope->walker, envelope->walker_size);
}

/* Always inside an LpPacket, so that the payload cannot pass itself off as one. */
static void write_whole(const struct crumb_pieces *pieces, uint32_t count,
                        struct crumb_writer *whole)
{
    const struct crumb_fragment only = {.count = 1};
    crumb_write_envelope(whole, &pieces->envelope, &only, pieces->size);
    for (uint32_t i = 0; i < count; i++)
        crumb_write_bytes(whole, (struct crumb_bytes){pieces->bytes + pieces->places[i].at,
                                                      pieces->places[i].size});
}

bool crumb_reassemble(struct crumb_reassembly *reassembly, const struct crumb_face *face,
                      const struct crumb_packet *fragment, uint64_t now_ns,
                      struct crumb_writer *whole, struct crumb_stats *stats)
{
    unsigned entry = entry_for(reassembly, face, &fragment->fragment, now_ns, stats);
    struct crumb_pieces *pieces = &reassembly->pieces[entry];
    uint32_t count = reassembly->partials[entry].count;
    uint32_t index = fragment->fragment.index;
    if (fragment->fragment.count != count || pieces->places[index].size != 0) {
        crumb_count(stats, CRUMB_DROP_BAD_FRAGMENT);
        return false;
    }
    if (fragment->wire.size > sizeof(pieces->bytes) - pieces->size) {
        crumb_count(stats, CRUMB_DROP_OVERSIZED);
        release(reassembly, entry);
        return false;
    }
    if (index == 0)
        keep_envelope(pieces, &fragment->envelope);
    memcpy(pieces->bytes + pieces->size, fragment->wire.at, fragment->wire.size);
    pieces->places[index].at = (uint16_t)pieces->size;
    pieces->places[index].size = (uint16_t)fragment->wire.size;
    pieces->size += (uint32_t)fragment->wire.size;
    if (++pieces->received < count)
        return false;
    write_whole(pieces, count, whole);
    release(reassembly, entry);
    return true;
}
