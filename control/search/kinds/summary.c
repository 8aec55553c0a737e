/* Summaries: each router sends its peers a Bloom filter of its store, and a miss asks only those
 * whose filter has the name.
 *
 * All of a name's bits are in one piece, so a piece stands alone: a lost one leaves its names as
 * they were, and spoils no other. A filter is salted by its sender, and says with what.
 *
 * A piece is the content of the Data /localhop/crumb/summary: a salt (8 bytes), the number of
 * pieces (2), its own index (2), the milliseconds that it is good for (4), and 1,024 bytes of
 * filter. The store's hash has a key of its own at each router, so filters use another: XXH3-64 of
 * the name's components, exclusive-or the salt, seeds SplitMix64. The upper 32 bits of its first
 * output, scaled, pick the piece, and those of the next seven pick the bits. */
#include "kinds.h"

#include <stdlib.h>

#define BITS_PER_NAME 7
#define PIECE_BITS (8 * CRUMB_SUMMARY_PIECE_BYTES)
/* The salt, the number of pieces, this one's index, and the milliseconds that it is good for. */
#define HEADER_BYTES (8 + 2 + 2 + 4)
#define PERIODS_GOOD 3
/* A router sends one packet in this time, and so gets about one from all its peers together. */
#define PACKET_GAP_NS (20 * CRUMB_US)

struct filter {
    uint8_t *bits;
    uint64_t salt;
    uint64_t good_until_ns;
    uint32_t pieces;
};

struct crumb_summaries {
    struct filter own;
    uint64_t round_ns; /* when this round of scanning and sending began */
    uint64_t due_ns;
    uint64_t cursor;
    bool scanned;
    uint32_t pieces_sent;
    struct filter peers[];
};

struct crumb_summaries *crumb_summaries_create(struct crumb_searcher *searcher, uint64_t now_ns)
{
    struct crumb_summaries *summaries =
        calloc(1, sizeof(*summaries) + searcher->peer_count * sizeof(struct filter));
    if (summaries == NULL)
        return NULL;
    struct filter *own = &summaries->own;
    own->pieces = (uint32_t)((searcher->config.size_bytes - 1) / CRUMB_SUMMARY_PIECE_BYTES + 1);
    own->salt = crumb_random_next(&searcher->random);
    own->bits = calloc(own->pieces, CRUMB_SUMMARY_PIECE_BYTES);
    if (own->bits == NULL) {
        free(summaries);
        return NULL;
    }
    /* Routers that start together do not all send at once. */
    double offset_ns = crumb_random_unit(&searcher->random) * (double)searcher->config.period_ns;
    summaries->round_ns = summaries->due_ns = now_ns + (uint64_t)offset_ns;
    return summaries;
}

void crumb_summaries_free(struct crumb_summaries *summaries, uint32_t peer_count)
{
    if (summaries == NULL)
        return;
    for (uint32_t peer = 0; peer < peer_count; peer++)
        free(summaries->peers[peer].bits);
    free(summaries->own.bits);
    free(summaries);
}

/* Whether all of the name's bits were set. With `add`, they are afterwards. */
static bool probe(const struct filter *filter, uint64_t name, bool add)
{
    struct crumb_random bits = {name ^ filter->salt};
    uint8_t *piece = filter->bits +
                     (size_t)crumb_random_below(&bits, filter->pieces) * CRUMB_SUMMARY_PIECE_BYTES;
    bool present = true;
    for (unsigned i = 0; i < BITS_PER_NAME && (present || add); i++) {
        uint32_t bit = crumb_random_below(&bits, PIECE_BITS);
        present &= piece[bit / 8] >> bit % 8 & 1;
        if (add)
            piece[bit / 8] |= 1U << bit % 8;
    }
    return present;
}

void crumb_summary_add(struct crumb_searcher *searcher, uint64_t name)
{
    probe(&searcher->summaries->own, name, true);
}

uint64_t crumb_summary_due(const struct crumb_searcher *searcher)
{
    return searcher->summaries != NULL ? searcher->summaries->due_ns : CRUMB_NEVER;
}

/* Sends the next piece, and clears it for the next round. */
static void share_piece(struct crumb_search_turn *turn, struct crumb_summaries *summaries)
{
    const struct filter *own = &summaries->own;
    uint8_t *bits = own->bits + (size_t)summaries->pieces_sent * CRUMB_SUMMARY_PIECE_BYTES;
    uint8_t storage[HEADER_BYTES + CRUMB_SUMMARY_PIECE_BYTES];
    struct crumb_writer piece = crumb_writer_on(storage, sizeof(storage));
    crumb_write_fixed(&piece, own->salt, 8);
    crumb_write_fixed(&piece, own->pieces, 2);
    crumb_write_fixed(&piece, summaries->pieces_sent++, 2);
    crumb_write_fixed(&piece, PERIODS_GOOD * turn->searcher->config.period_ns / CRUMB_MS, 4);
    crumb_write_bytes(&piece, (struct crumb_bytes){bits, CRUMB_SUMMARY_PIECE_BYTES});
    memset(bits, 0, CRUMB_SUMMARY_PIECE_BYTES);
    turn->host->share(turn, crumb_written(&piece));
}

void crumb_summary_work(struct crumb_search_turn *turn)
{
    const struct crumb_searcher *searcher = turn->searcher;
    struct crumb_summaries *summaries = searcher->summaries;
    if (!summaries->scanned) {
        summaries->scanned = !turn->host->scan(turn, &summaries->cursor);
        return;
    }
    share_piece(turn, summaries);
    summaries->due_ns = turn->now_ns + searcher->peer_count * PACKET_GAP_NS;
    if (summaries->pieces_sent < summaries->own.pieces)
        return;
    summaries->round_ns =
        CRUMB_MAX(summaries->round_ns + searcher->config.period_ns, summaries->due_ns);
    summaries->due_ns = summaries->round_ns;
    summaries->scanned = false;
    summaries->cursor = summaries->pieces_sent = 0;
}

static uint64_t take_number(struct crumb_bytes *rest, size_t width)
{
    uint64_t number = 0;
    crumb_tlv_integer((struct crumb_bytes){rest->at, width}, &number);
    *rest = (struct crumb_bytes){rest->at + width, rest->size - width};
    return number;
}

enum crumb_search_verdict crumb_summary_take(struct crumb_search_turn *turn,
                                             struct crumb_walker *message)
{
    (void)message;
    struct crumb_bytes rest = turn->piece;
    if (rest.size != HEADER_BYTES + CRUMB_SUMMARY_PIECE_BYTES)
        return CRUMB_SEARCH_BAD_PIECE;
    uint64_t salt = take_number(&rest, 8);
    uint32_t pieces = (uint32_t)take_number(&rest, 2);
    size_t index = take_number(&rest, 2);
    uint64_t good_ms = take_number(&rest, 4);
    if (index >= pieces || pieces > CRUMB_MAX_SUMMARY_BYTES / CRUMB_SUMMARY_PIECE_BYTES)
        return CRUMB_SEARCH_BAD_PIECE;
    if (turn->searcher->summaries == NULL)
        return CRUMB_SEARCH_GOES_ON; /* this router searches another way */

    struct filter *filter =
        &turn->searcher->summaries->peers[crumb_searcher_find(turn->searcher, turn->from)];
    if (filter->pieces != pieces || filter->salt != salt) { /* the peer is new, or has restarted */
        free(filter->bits);
        *filter = (struct filter){.bits = calloc(pieces, CRUMB_SUMMARY_PIECE_BYTES), .salt = salt};
        if (filter->bits == NULL)
            return CRUMB_SEARCH_GOES_ON; /* it is not asked until there is memory */
        filter->pieces = pieces;
    }
    memcpy(filter->bits + index * CRUMB_SUMMARY_PIECE_BYTES, rest.at, rest.size);
    filter->good_until_ns = turn->now_ns + good_ms * CRUMB_MS;
    return CRUMB_SEARCH_GOES_ON;
}

enum crumb_search_verdict crumb_summary_start(struct crumb_search_turn *turn)
{
    const struct crumb_searcher *searcher = turn->searcher;
    struct crumb_search_record *record = crumb_search_record_start(turn);
    record->tries = searcher->config.hops;
    for (uint32_t peer = 0; peer < searcher->peer_count; peer++) {
        const struct filter *filter = &searcher->summaries->peers[peer];
        if (filter->good_until_ns > turn->now_ns && searcher->peers[peer] != turn->from &&
            probe(filter, turn->name, false))
            crumb_peers_add(&record->leads, peer);
    }
    return crumb_fetch(turn, record);
}
